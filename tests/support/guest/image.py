"""Builds the guest's disk images: `python -m tests.support.guest.image FLAVOUR [SUITE]`."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SUITE = os.environ.get("SUITE") or "trixie"

KERNEL = """
    systemd-sysv udev dbus login mount passwd procps openssh-server iproute2 linux-image-amd64
    linux-headers-amd64 initramfs-tools kmod dkms make xz-utils python3
"""
# What a product's image has before our recipes: neither Python nor a system bus.
BARE = "systemd-sysv udev mount openssh-server iproute2 linux-image-amd64 initramfs-tools kmod"
SYSTEM = f"""{KERNEL}
    dbus-user-session libpam-systemd polkitd kbd sudo pipx python3-installer python3-smbus2
    python3-pyudev python3-evdev python3-jeepney python3-dbus-next python3-dbus-fast
    python3-argcomplete python3-argparse-manpage i2c-tools brightnessctl bash-completion zsh fish
    iio-sensor-proxy mosquitto mosquitto-clients jq i3blocks systemd-container ddcutil
    python3-paho-mqtt libinput-tools inotify-tools python3-astral tzdata python3-tomlkit
"""
DESKTOPS = """
    gnome-shell gnome-session gnome-settings-daemon upower pkexec fonts-cantarell
    adwaita-icon-theme librsvg2-common powerdevil kwin-wayland qt6-wayland plasma-workspace
    libkscreen-bin sway swayidle libgl1-mesa-dri
"""
OTHER_DESKTOPS = """
    sway waybar swayosd fonts-dejavu-core adwaita-icon-theme librsvg2-common upower pkexec
    labwc wlopm
    xserver-xorg-core xserver-xorg-input-libinput xinit xdotool dconf-service
    xfce4-power-manager mate-power-manager cinnamon-settings-daemon
    lxqt-powermanagement lxqt-config lxqt-globalkeys liblxqt-backlight-helper
"""
PACKAGES = {
    "kernel": KERNEL.split(),
    "bare": BARE.split(),
    "base": SYSTEM.split(),
    "desktop": (SYSTEM + DESKTOPS).split(),
    "others": (SYSTEM + OTHER_DESKTOPS).split(),
    "secure": f"{SYSTEM} ovmf shim-signed grub-efi-amd64-signed mokutil openssl".split(),
}
# What a machine with Secure Boot starts from, and where that is in the flavour "secure".
FIRMWARE = {
    "code.fd": "usr/share/OVMF/OVMF_CODE_4M.secboot.fd",
    "variables.fd": "usr/share/OVMF/OVMF_VARS_4M.ms.fd",
    "esp/EFI/BOOT/BOOTX64.EFI": "usr/lib/shim/shimx64.efi.signed",
    "esp/EFI/BOOT/mmx64.efi": "usr/lib/shim/mmx64.efi.signed",
    "esp/EFI/BOOT/grubx64.efi": "usr/lib/grub/x86_64-efi-signed/grubx64.efi.signed",
}

# Emulation is slow, so the guest keeps only these modules, and does without these units.
MODULES = "virtio_blk virtio_net ext4 autofs4 bochs evdev uinput i2c-dev i2c-stub i2c-piix4 tsl4531"
MASKED = """
    apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer e2scrub_reap
    fstrim.timer man-db.timer dev-hugepages.mount dev-mqueue.mount sys-kernel-debug.mount ldconfig
    modprobe@configfs modprobe@efi_pstore modprobe@fuse systemd-binfmt systemd-random-seed
    systemd-sysusers systemd-journal-catalog-update systemd-hwdb-update getty-static
"""

# Written before any package is unpacked.
FILES = {
    "usr/src/twin-buses/Kbuild": "obj-m := twin_buses.o ddc_monitor.o laptop_panel.o\n",
    "usr/src/twin-buses/laptop_panel.c": Path(__file__).with_name("laptop_panel.c").read_text(),
    "usr/src/twin-buses/ddc_monitor.c": Path(__file__).with_name("ddc_monitor.c").read_text(),
    "usr/src/twin-buses/twin_buses.c": Path(__file__).with_name("twin_buses.c").read_text(),
    "etc/hostname": "guest\n",
    "etc/hosts": "127.0.0.1 localhost guest\n",
    "etc/initramfs-tools/conf.d/small": "MODULES=list\n",
    "usr/share/initramfs-tools/modules.d/disk": "virtio_pci\nvirtio_blk\next4\ncrc32c_generic\n",
    "etc/systemd/system/ssh.service.d/network.conf": (
        "[Service]\nExecStartPre=\nExecStartPre=sh -c 'modprobe virtio_net; "
        "ip address replace 10.0.2.15/24 dev eth0; ip link set eth0 up'\n"
    ),
    "etc/systemd/system/getty@tty1.service.d/seated.conf": (
        "[Service]\nExecStart=\nExecStart=-/sbin/agetty --autologin desk %I linux\n"
    ),
}
# `desk` is logged in at seat0; `away` and `other` start with no session.
SET_UP = f"""
    for user in desk away other; do useradd --create-home --shell /bin/bash $user; done
    cp -r /root/.ssh /home/away && chown -R away: /home/away/.ssh
    make -s -C /lib/modules/*/build M=/usr/src/twin-buses modules
    systemctl -q mask {" ".join(MASKED.split())}
    systemctl -q disable mosquitto 2>/dev/null || true
    rm /usr/lib/systemd/system-generators/*
    kernel=$(ls /lib/modules)
    modprobe -S $kernel --show-depends -a {MODULES} | grep -o "/.*\\.xz" | sort -u | xargs -r unxz
    find /lib/modules/$kernel/kernel -name "*.ko.xz" -delete
    depmod $kernel
"""


def require(**package_of_program):
    missing = {name for program, name in package_of_program.items() if not shutil.which(program)}
    if missing:
        sys.exit(f"the guest needs these Debian packages: {' '.join(sorted(missing))}")


def apt_options():
    """mmdebstrap ignores the host's apt settings, so its rule on index dates is passed on."""
    query = ["apt-config", "dump", "--format", "%v", "Acquire::Check-Valid-Until"]
    rule = subprocess.check_output(query, text=True) or "true"
    return [f'--aptopt=Acquire::Check-Valid-Until "{rule}"']


def cached(name, recipe, make):
    """The folder that `make(scratch)` returns, made again only if its recipe has changed."""
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "backlight-bridge")
    folder = cache / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}"
    if not folder.exists():
        if os.geteuid() != 0:
            sys.exit("building the guest image needs root; run the same command with sudo")
        require(mmdebstrap="mmdebstrap", mke2fs="e2fsprogs", ssh="openssh-client")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            Path(scratch).chmod(0o755)
            make(Path(scratch)).rename(folder)
    return folder


def run(*command):
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL)


def bootstrap(suite, root, packages, *options):
    include = f"--include={','.join(packages)}"
    run("mmdebstrap", "--quiet", "--variant=apt", *apt_options(), include, *options, suite, root)


def set_up(flavour):
    return SET_UP.replace(MODULES, f"{MODULES} efivarfs") if flavour == "secure" else SET_UP


def image(flavour, suite=SUITE):
    recipe = PACKAGES[flavour], FILES, set_up(flavour)
    return cached(f"{suite}-{flavour}", recipe, lambda scratch: build(flavour, suite, scratch))


def build(flavour, suite, scratch, script=None):
    """A `script` runs on this machine, with the tree in $IMAGE, in place of the usual set-up."""
    hook = f"chroot \"$1\" sh -ec '{set_up(flavour)}'"
    if script:
        hook = f'IMAGE="$1" sh -e {script}'
    overlay, root, result = scratch / "overlay", scratch / "root", scratch / "result"
    result.mkdir()
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", result / "key")
    keys = {"root/.ssh/authorized_keys": (result / "key.pub").read_text()}
    for name, text in (FILES | keys).items():
        (overlay / name).parent.mkdir(parents=True, exist_ok=True)
        (overlay / name).write_text(text)
    bootstrap(
        suite,
        root,
        PACKAGES[flavour],
        f"--setup-hook=sync-in {overlay} /",
        f"--customize-hook=sync-in {overlay} /",
        f"--customize-hook={hook}",
    )
    shutil.copy(*root.glob("boot/vmlinuz-*"), result / "kernel")
    shutil.copy(*root.glob("boot/initrd.img-*"), result / "initrd")
    if flavour == "secure":
        for name, source in FIRMWARE.items():
            (result / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / source, result / name)
    run("mke2fs", "-q", "-t", "ext4", "-d", root, result / "disk", "7G")
    return result


if __name__ == "__main__":
    print(image(*sys.argv[1:]))
