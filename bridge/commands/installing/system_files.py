"""Every file that an installation puts on the system, for `install`, packages and `doctor`."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from bridge import __version__
from bridge.common import data, names

RULES = "70-backlight-bridge.rules"
POLICY = f"{names.BUS_NAME}.conf"
AGENT_UNIT = names.AGENT_UNIT
GNOME_UNIT = "backlight-bridge-gnome.service"
COLDPLUG_UNIT = "backlight-bridge-coldplug.service"
MQTT_UNITS = "backlight-bridge-mqtt.path", names.MQTT_UNIT
MODULE = "ubacklight"
MODULE_SOURCE = Path(f"/usr/src/{MODULE}-{__version__}")
MODULE_SOURCES = "dkms.conf", "Kbuild", f"{MODULE}.c", f"{MODULE}.h"
KERNEL_HOOKS = [Path(f"/etc/kernel/{kind}.d/{MODULE}") for kind in ("postinst", "header_postinst")]
PROGRAMS = {"backlightctl": 1, "backlight-bridge": 8}  # and their manual sections


class Layout(NamedTuple):
    """Where the files go: for a package, or for a local installation."""

    prefix: Path
    rules: Path
    policy: Path
    zsh: Path
    fish: Path

    @property
    def units(self) -> Path:
        return self.prefix / "lib/systemd/system"

    @property
    def links(self) -> tuple[Path, ...]:
        """The links that enable units. Each leads to the unit of its name, one folder up."""
        return (
            self.units / "multi-user.target.wants" / COLDPLUG_UNIT,
            *(self.units / "multi-user.target.wants" / unit for unit in MQTT_UNITS),
            self.prefix / "lib/systemd/user/plasma-workspace.target.wants" / AGENT_UNIT,
            self.prefix / "lib/systemd/user/gnome-session.target.wants" / GNOME_UNIT,
        )

    @property
    def users(self) -> Path:
        return self.prefix / "lib/sysusers.d/backlight-bridge.conf"

    @property
    def powerdevil(self) -> Path:
        return self.prefix / "lib/systemd/user/plasma-powerdevil.service.d/backlight-bridge.conf"

    @property
    def extension(self) -> Path:
        return self.prefix / "share/gnome-shell/extensions" / names.EXTENSION


# The bus daemon, older udevs and fish do not look in /usr/local.
LOCAL = Layout(
    Path("/usr/local"),
    Path("/etc/udev/rules.d"),
    Path("/etc/dbus-1/system.d"),
    Path("/usr/local/share/zsh/site-functions"),
    Path("/etc/fish/completions"),
)
PACKAGED = Layout(
    Path("/usr"),
    Path("/usr/lib/udev/rules.d"),
    Path("/usr/share/dbus-1/system.d"),
    Path("/usr/share/zsh/vendor-completions"),
    Path("/usr/share/fish/vendor_completions.d"),
)
INTERPRETER_CHECK = LOCAL.units / f"{names.UNIT}.d/python.conf"


def _shipped(name: str, command: str = "") -> str:
    text = (data.FOLDER / name).read_text()
    return text.replace("@COMMAND@", command).replace("@VERSION@", __version__)


def service_files(layout: Layout, command: str) -> dict[Path, str]:
    """Return the text of each unit, rule and policy, by path. `command` runs the program."""
    share = layout.prefix / "share/dbus-1"
    places = {
        layout.rules / RULES: f"udev/{RULES}",
        layout.policy / POLICY: f"dbus/{POLICY}",
        share / f"system-services/{names.BUS_NAME}.service": f"dbus/{names.BUS_NAME}.service",
        share / f"interfaces/{names.BUS_NAME}.xml": f"dbus/{names.BUS_NAME}.xml",
        layout.units / names.UNIT: f"systemd/{names.UNIT}",
        layout.units / COLDPLUG_UNIT: f"systemd/{COLDPLUG_UNIT}",
        layout.prefix / "lib/systemd/user" / AGENT_UNIT: f"systemd/{AGENT_UNIT}",
        layout.prefix / "lib/systemd/user" / GNOME_UNIT: f"systemd/{GNOME_UNIT}",
        layout.prefix / "lib/systemd/user" / names.STANDBY_UNIT: f"systemd/{names.STANDBY_UNIT}",
        layout.powerdevil: "systemd/powerdevil.conf",
        layout.users: "systemd/sysusers.conf",
        **{layout.units / unit: f"systemd/{unit}" for unit in MQTT_UNITS},
    }
    for file in (data.FOLDER / "gnome/extension").iterdir():
        places[layout.extension / file.name] = f"gnome/extension/{file.name}"
    return {path: _shipped(name, command) for path, name in places.items()}


def interpreter_check(interpreter: str) -> dict[Path, str]:
    """Return the drop-in that explains a Python upgrade that has broken the installation."""
    return {INTERPRETER_CHECK: _shipped("systemd/python.conf", interpreter)}


def _manual_path(layout: Layout, program: str) -> Path:
    section = PROGRAMS[program]
    return layout.prefix / f"share/man/man{section}/{program}.{section}"


def _completion_paths(layout: Layout, program: str) -> dict[str, Path]:
    return {
        "bash": layout.prefix / "share/bash-completion/completions" / program,
        "zsh": layout.zsh / f"_{program}",
        "fish": layout.fish / f"{program}.fish",
    }


def help_paths(layout: Layout) -> list[Path]:
    """Return where the manual pages and completions go."""
    paths = [_manual_path(layout, program) for program in PROGRAMS]
    for program in PROGRAMS:
        paths += _completion_paths(layout, program).values()
    return paths


def help_files(layout: Layout) -> dict[Path, str]:
    """Return the manual pages and completions, as far as their libraries are installed."""
    files = {}
    if find_spec("argparse_manpage"):
        from bridge.commands.installing.manual import manual_page

        for program, section in PROGRAMS.items():
            files[_manual_path(layout, program)] = manual_page(program, section)
    if find_spec("argcomplete"):
        from argcomplete.shell_integration import shellcode

        for program in PROGRAMS:
            for shell, path in _completion_paths(layout, program).items():
                files[path] = shellcode([program], shell=shell)
    return files


def module_files(with_hooks: bool) -> dict[Path, str]:
    """Return the kernel module's source for DKMS, and the hooks that rebuild it."""
    files = {MODULE_SOURCE / name: _shipped(f"kernel/{name}") for name in MODULE_SOURCES}
    if with_hooks:
        files |= dict.fromkeys(KERNEL_HOOKS, _shipped("kernel/kernel-hook"))
    return files


def with_sudo(arguments: str) -> str:
    """Return a command to paste. Debian testing's sudo does not search /usr/local/bin."""
    local = Path("/usr/local/bin/backlight-bridge")
    return f"sudo {local if local.exists() else local.name} {arguments}"
