"""A throwaway Debian machine under QEMU, reached by ssh on the loopback address."""

import contextlib
import json
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support.guest.image import SUITE, image, require
from tests.support.waiting import until

PATIENCE_S = 600  # emulation is some 25 times slower than the host
# Code at a fixed address is translated once, not once for each process.
FOR_SPEED = "norandmaps mitigations=off init_on_alloc=0 lsm=capability audit=0 cryptomgr.notests"
VIDEO_MB = 64  # with the default of 16, KWin at times has no room to blank the display


class Guest:
    def __init__(self, folder, scratch, port):
        self._folder, self._scratch, self._port = folder, scratch, port
        self.off = False

    def ssh(self, user="root"):
        options = {
            "StrictHostKeyChecking": "no",
            "UserKnownHostsFile": "/dev/null",
            "IdentitiesOnly": "yes",
            "BatchMode": "yes",
            "ConnectTimeout": 20,
            "LogLevel": "ERROR",
        }
        if user == "root":
            options |= {"ControlMaster": "auto", "ControlPersist": "yes"}
            options["ControlPath"] = self._scratch / "ssh"
        flags = [f"-o{key}={value}" for key, value in options.items()]
        identity = ["-F", "/dev/null", "-i", self._folder / "key", "-p", str(self._port)]
        return ["ssh", *identity, *flags, f"{user}@127.0.0.1"]

    def attempt(self, script, stdin=b"", user="root"):
        command = [*self.ssh(user), f"set -e; {script}"]
        result = subprocess.run(command, input=stdin, capture_output=True, timeout=PATIENCE_S)
        result.stdout, result.stderr = result.stdout.decode(), result.stderr.decode()
        return result

    def run(self, script, stdin=b""):
        result = self.attempt(script, stdin)
        assert result.returncode == 0, f"{script}\n{result.stdout}\n{result.stderr}"
        return result.stdout.strip()

    def succeeds(self, script):
        return self.attempt(script).returncode == 0

    def until(self, script, expected=None, timeout=120):
        """Waits until the script succeeds, and prints `expected` if that is given."""
        began = time.monotonic()
        while True:
            result = self.attempt(script)
            output = result.stdout.strip()
            if result.returncode == 0 and (expected is None or output == str(expected)):
                return output
            waited = time.monotonic() - began
            assert waited < timeout, f"{script}: {output!r} {result.stderr}"
            time.sleep(min(waited, 2))  # asking takes the guest's one CPU from what we wait for

    def write(self, path, content):
        data = content if isinstance(content, bytes) else content.encode()
        self.run(f"mkdir -p {Path(path).parent}; cat >{shlex.quote(str(path))}", data)

    def send(self, folder, *files):
        for file in files:
            self.write(f"{folder}/{file.name}", file.read_bytes())

    def spawn(self, script):
        """A program that talks in lines, and ends when its input does."""
        pipe = subprocess.PIPE
        return subprocess.Popen(
            [*self.ssh(), script], stdin=pipe, stdout=pipe, text=True, bufsize=1
        )

    def wait_for_boot(self):
        self.until("systemctl is-system-running --wait >/dev/null || true", timeout=PATIENCE_S)

    def reboot(self, in_firmware=lambda: None):
        boot = self.run("cat /proc/sys/kernel/random/boot_id")
        self.run("systemctl reboot --when=+1s")
        self.hang_up()
        in_firmware()
        rebooted = f"! grep -q {boot} /proc/sys/kernel/random/boot_id"

        def is_back():
            back = self.succeeds(rebooted)
            self.hang_up()  # a shared connection would outlive the machine, and hang
            return back

        until(is_back, PATIENCE_S, 10)
        self.wait_for_boot()

    def power_off(self):
        """Returns what the console has shown."""
        self.run("systemctl poweroff --when=+1s")
        self.hang_up()
        self.off, console = True, self._scratch / "console"
        until(lambda: b"reboot: Power down" in console.read_bytes(), PATIENCE_S, 1)
        return console.read_text(errors="replace")

    def hang_up(self):
        subprocess.run([*self.ssh(), "-O", "exit"], capture_output=True)

    def console(self):
        return (self._scratch / "console").read_text(errors="replace")

    def press(self, *keys):
        """On the machine's own keyboard, by QEMU's names."""
        for key in keys:
            self._tell_qemu("send-key", {"keys": [{"type": "qcode", "data": key}]})
            time.sleep(0.5)

    def screenshot(self, path):
        self._tell_qemu("screendump", {"filename": str(path), "format": "png"})

    def _tell_qemu(self, command, arguments):
        with socket.socket(socket.AF_UNIX) as monitor, monitor.makefile("rw") as lines:
            monitor.connect(str(self._scratch / "monitor"))
            for name, given in (("qmp_capabilities", {}), (command, arguments)):
                print(json.dumps({"execute": name, "arguments": given}), file=lines, flush=True)
                replies = map(json.loads, lines)
                reply = next(one for one in replies if {"return", "error"} & one.keys())
                assert "return" in reply, reply


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _kvm_works():
    """Some virtual machines have the node without the processor's support, and guests crash."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return os.access("/dev/kvm", os.W_OK) and ("vmx" in flags or "svm" in flags)


def _through_secure_boot(folder, scratch, command_line):
    """QEMU's arguments for a start through OVMF, with Microsoft's keys, shim and GRUB."""
    esp = shutil.copytree(folder / "esp", scratch / "esp")
    for name in ("kernel", "initrd"):
        shutil.copy(folder / name, esp)
    (esp / "EFI/debian").mkdir()
    menu = f"linux /kernel {command_line}\ninitrd /initrd\nboot\n"
    (esp / "EFI/debian/grub.cfg").write_text(menu)
    variables = shutil.copy(folder / "variables.fd", scratch)
    return [
        *("-machine", "q35,smm=on", "-global", "driver=cfi.pflash01,property=secure,value=on"),
        *("-drive", f"if=pflash,format=raw,readonly=on,file={folder}/code.fd"),
        *("-drive", f"if=pflash,format=raw,file={variables}"),
        *("-drive", f"if=virtio,format=raw,readonly=on,file=fat:{esp}"),
    ]


@contextlib.contextmanager
def booted(flavour, suite=SUITE, displays=1, folder=None):
    require(**{"qemu-system-x86_64": "qemu-system-x86", "ssh": "openssh-client"})
    folder, port = folder or image(flavour, suite), _free_port()
    with tempfile.TemporaryDirectory(prefix="guest-") as name:
        scratch = Path(name)
        # One older CPU: QEMU 7.2's emulation of newer ones, and of several, is not dependable.
        options = {
            "accel": "kvm" if _kvm_works() else "tcg",
            "cpu": "Nehalem",
            "m": "3G",
            "display": "none",
            "vga": "std",
            "global": f"VGA.vgamem_mb={VIDEO_MB}",
            "serial": f"file:{scratch}/console",
            "qmp": f"unix:{scratch}/monitor,server,nowait",
            "kernel": folder / "kernel",
            "initrd": folder / "initrd",
            "append": f"root=/dev/vda rw console=ttyS0 net.ifnames=0 quiet {FOR_SPEED}",
            "drive": f"file={folder}/disk,format=raw,if=virtio,snapshot=on",
            "nic": f"user,model=virtio-net-pci,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:22",
        }
        firmware = []
        if flavour == "secure":
            del options["kernel"], options["initrd"]
            command_line = options.pop("append").replace("lsm=capability", "lsm=lockdown")
            firmware = _through_secure_boot(folder, scratch, command_line)
        words = [word for key, value in options.items() for word in (f"-{key}", str(value))]
        words += firmware
        words += ["-device", f"bochs-display,addr=8,vgamem={VIDEO_MB}M"] * (displays - 1)
        qemu = subprocess.Popen(["qemu-system-x86_64", *words], stdin=subprocess.DEVNULL)
        guest = Guest(folder, scratch, port)
        try:
            guest.wait_for_boot()
            yield guest
        except BaseException:
            print((scratch / "console").read_text(errors="replace")[-4000:])
            raise
        finally:
            guest.hang_up()
            qemu.kill()
            qemu.wait()
