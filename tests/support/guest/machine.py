"""A guest with backlight-bridge on it, and the ways in which tests look at it."""

import contextlib
import re
import shlex
from pathlib import Path

from bridge.common import names

PROJECT = Path(__file__).parents[3]
INSIDE = "/srv/inside"
VENV = "/opt/backlight-bridge"
STUB = "SMBus stub driver"
LOAD_STUB = "modprobe i2c-stub chip_addr=0x1f,0x29,0x2c,0x2d,0x2f,0x50,0x51,0x60,0x6f"
_KINDS = {"BYTE_DATA": "", "WORD_DATA": " word", "BYTE": " alone", "I2C_BLOCK_DATA": " block"}
TRACING = "/sys/kernel/tracing"
RELOAD = f"busctl --timeout=120 call {names.BUS_NAME} {names.ROOT_PATH} {names.BRIDGE} Reload"
APPLY = f"cat >{names.CONFIG_FILE}; {RELOAD}"
FIND_BUS = "cd /sys/bus/i2c/devices; grep -l '^{}' i2c-*/name | cut -c5- | cut -d/ -f1"
NO_MODULE = "/etc/modprobe.d/no.conf"
SECOND_CARD = "0000:00:08.0 >/sys/bus/pci/drivers/bochs-drm"
AS_DESK = "systemd-run -q -M desk@ --user --wait -P"
ON_A_TERMINAL = "python3 -c 'import pty, sys; sys.exit(pty.spawn(sys.argv[1:]) != 0)'"

# With this entry a level is its own register value, less one. The stub does not read like the chip.
PANEL = f"""
[backlight.panel]
chip = "isl97671"
bus = "{STUB}"
confirmed = true
curve = "linear"
max_brightness = 254
step = 10
"""
STEP = 25


def set_brightness(name, level, destination=names.BUS_NAME):
    call = f"{destination} {names.SESSION_PATH} {names.SESSION} SetBrightness"
    return f"busctl call {call} ssu backlight {name} {level}"


def get_property(name, member):
    where = f"{names.BUS_NAME} {names.object_path(name)} {names.BACKLIGHT}"
    return f"busctl get-property {where} {member} | cut -d' ' -f2-"


class Keyboard:
    def __init__(self, process):
        self._process = process
        self.nodes = process.stdout.readline().split()

    def send(self, key, *values):
        print(f"KEY_{key}", *values, file=self._process.stdin)
        assert self._process.stdout.readline() == "done\n"

    def tap(self, key="BRIGHTNESSUP"):
        self.send(key, 1, 0)


class Machine:
    def __init__(self, guest):
        self.guest = guest
        self.run, self.attempt, self.until = guest.run, guest.attempt, guest.until
        guest.send(INSIDE, *(PROJECT / "tests/support/guest/inside").glob("*.*"))

    def install_wheel(self):
        """Its dependencies are Debian's own, since the guest has no network."""
        [wheel] = (PROJECT / "dist").glob("*.whl")
        self.guest.send("/srv", wheel)
        self.run(
            f"python3 -m venv --without-pip --system-site-packages {VENV};"
            f"{VENV}/bin/python -m installer --compile-bytecode 0 /srv/{wheel.name}"
        )

    def bus(self, name=STUB):
        return int(self.run(FIND_BUS.format(name)).split()[0])

    def configure(self, text):
        self.run(APPLY, text.encode())

    def prepare(self, text=PANEL):
        """A known starting point, whatever an earlier test left."""
        loaded = "[ -d /sys/module/i2c_dev -a -d /sys/module/i2c_stub -a -d /sys/module/uinput ]"
        load = f"{loaded} || {{ {LOAD_STUB}; modprobe -a i2c-dev uinput; }}"
        where = f"{names.BUS_NAME} {names.object_path('panel')} {names.BACKLIGHT}"
        lit = f"busctl call {where} SetPower b true; {set_brightness('panel', 100)}"
        script = f"{load}; {APPLY}; {lit}; {FIND_BUS.format(STUB)}"
        self.stub = int(self.run(script, text.encode()))

    def drive_a_chip_that_its_pin_dimmed(self, name="pinned"):
        """An LP8550 at 0x2d, which was found holding 0x30 and 0x00."""
        chip = f"i2cset -y {self.stub} 0x2d"
        self.run(f"{chip} 0 0x30; {chip} 1 0x00; {chip} 2 0")
        entry = f'[backlight.{name}]\nchip = "lp8550"\nbus = "{STUB}"\naddress = 0x2d\nforce = true'
        self.configure(PANEL + entry)
        self.run(f"{set_brightness(name, 1000)}; systemctl restart {names.UNIT}")
        assert self.pinned_chip() == [0xFF, 0x05]

    def pinned_chip(self):
        return [self.register(0x2D, register) for register in (0, 1)]

    def register(self, address=0x2C, register=0, bus=None):
        bus = self.stub if bus is None else bus
        return int(self.run(f"i2cget -y {bus} {address} {register}"), 16)

    def await_register(self, value, address=0x2C, register=0, bus=None):
        self.until(
            f"i2cget -y {self.stub if bus is None else bus} {address} {register}", f"{value:#04x}"
        )

    def await_level(self, level):
        self.await_register(level + 1)

    def pid(self):
        return self.run(f"systemctl show -P MainPID {names.UNIT}")

    @contextlib.contextmanager
    def traced(self):
        """Afterwards the list holds (kind, bus, address, register, value) as the kernel saw it."""
        transfers = []
        self.run(f"cd {TRACING}; echo >trace; echo 1 >events/smbus/enable")
        yield transfers
        trace = self.run(f"cd {TRACING}; echo 0 >events/smbus/enable; cat trace")
        pattern = r"smbus_(read|write): i2c-(\d+) a=(\w+) f=\w+ c=(\w+) (\w+)(?: l=\d+ \[([\w-]*))?"
        for kind, bus, address, command, protocol, data in re.findall(pattern, trace):
            kind += _KINDS[protocol]
            value = int.from_bytes(bytes.fromhex(data.replace("-", "")), "little") if data else None
            transfers.append((kind, int(bus), int(address, 16), int(command, 16), value))

    @contextlib.contextmanager
    def keyboard(self, twins=1, kind=""):
        with self.guest.spawn(f"python3 {INSIDE}/keyboard.py {twins} {kind}") as process:
            keyboard, pid = Keyboard(process), self.pid()
            for node in keyboard.nodes:  # it is being watched, so its masks are set
                number = f"$(ls -l /proc/{pid}/fd | sed -n 's|.* \\([0-9]*\\) -> {node}$|\\1|p')"
                self.until(f'n={number}; grep -q "^tfd: *${{n:?}} " /proc/{pid}/fdinfo/*')
            yield keyboard

    @contextlib.contextmanager
    def session(
        self, user, terminal, command="sleep infinity", kind="tty", environment=(), service="login"
    ):
        """A real logind session in the foreground. Terminals up to 6 are the gettys'."""
        unit = f"session-on-{terminal}"
        variables = (f"XDG_SESSION_TYPE={kind}", *environment)
        self.run(
            f"chvt {terminal}; systemd-run -q --collect -u {unit} --uid {user} "
            f"-p PAMName={service} -p TTYPath=/dev/tty{terminal} "
            "-p StandardInput=tty -p StandardOutput=journal "
            f"{' '.join(f'-E {shlex.quote(one)}' for one in variables)} {command}"
        )
        identifier = self.await_foreground(terminal)
        try:
            yield identifier
        finally:
            self.run(
                f"loginctl kill-session -s KILL {identifier} || true;"
                f"systemctl stop {unit} || true; chvt 1"
            )
            self.await_foreground(1)

    @contextlib.contextmanager
    def without_module(self):
        self.run(f"systemctl stop {names.UNIT}; echo install ubacklight /bin/false >{NO_MODULE}")
        self.until("modprobe -r ubacklight")
        try:
            yield
        finally:
            self.run(f"rm {NO_MODULE}; systemctl restart {names.UNIT}")

    @contextlib.contextmanager
    def background(self, name, script):
        self.guest.write(f"/srv/{name}", script)
        self.run(f"systemd-run -q --collect -u {name} sh /srv/{name}")
        try:
            yield
        finally:
            print(self.attempt(f"systemctl stop {name}; journalctl -n 20 -u {name}").stdout)

    def await_foreground(self, terminal):
        return self.until(
            "id=$(loginctl show-seat seat0 -P ActiveSession);"
            f'test "$(loginctl show-session $id -P VTNr)" = {terminal}; echo $id'
        )

    def switch_to(self, terminal):
        self.run(f"chvt {terminal}")
        self.await_foreground(terminal)
