"""Which desktop runs, seen from outside its session."""

import contextlib
import os
import pwd
import re
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from bridge.linux.udev import attribute

_IDLERS = {
    "gsd-power": "GNOME",
    "org_kde_powerdevil": "Plasma",
    "csd-power": "Cinnamon",
    **{name: name for name in ("swayidle", "hypridle", "xfce4-power-manager", "cosmic-idle")},
    **{name: name for name in ("mate-power-manager", "lxqt-powermanagement")},
}
_COMPOSITORS = {"gnome-shell": "GNOME", "kwin_wayland": "Plasma"}
WITHOUT_SLIDER = "sway", "Hyprland", "niri", "river", "labwc"  # they leave that to other programs
_OTHERS = {
    "cinnamon": "Cinnamon",
    "xfce4-session": "Xfce",
    "lxqt-session": "LXQt",
    "mate-session": "MATE",
    "cosmic-comp": "COSMIC",
    **{name: name for name in WITHOUT_SLIDER},
}


class Desktop(NamedTuple):
    """A running desktop, with what decides how it finds backlights."""

    name: str
    version: int = 0  # of GNOME
    wayland: bool = True
    attended: bool = False  # our extension or agent runs in it
    release: tuple[int, ...] = ()  # of Plasma, where that is known

    def __str__(self) -> str:
        return f"{self.name} {self.version}" if self.version else self.name


def _processes() -> dict[Path, list[str]]:
    folders = Path("/proc").glob("[0-9]*")
    return {folder: attribute(folder / "cmdline").split("\0") for folder in folders}


def commands() -> list[list[str]]:
    """Return every process's command line."""
    return list(_processes().values())


def _output(*command: str, **options: Any) -> str:
    try:
        return str(
            subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True, **options)
        )
    except (OSError, subprocess.SubprocessError):
        return ""


def gnome_version() -> int:
    """Return GNOME Shell's major version, or 0 if it is not installed."""
    found = re.search(r"\d+", _output("gnome-shell", "--version"))
    return int(found[0]) if found else 0


def plasma_release() -> tuple[int, ...]:
    """Return KWin's major and minor version, or () if it is not installed."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    found = re.search(
        r"(\d+)\.(\d+)", _output("kwin_wayland", "--version", env=environment, timeout=60)
    )
    return (int(found[1]), int(found[2])) if found else ()


def desktop(running: list[list[str]], agent: str = "") -> Desktop | None:
    """Tell the desktop from these command lines. `agent` is the one whose agent is active."""
    # GDM's own shell may be there beside any desktop.
    programs = {os.path.basename(command[0]) for command in running}
    if programs & {"kwin_wayland", "kwin_x11"} and agent != "GNOME":
        has_agent = any("plasma-agent" in command for command in running)
        wayland = "kwin_wayland" in programs
        return Desktop("Plasma", 0, wayland, has_agent, plasma_release() if wayland else ())
    for program, name in _OTHERS.items():
        if program in programs and not agent:
            return Desktop(name)
    if "gnome-shell" in programs:
        return Desktop("GNOME", gnome_version(), attended=agent == "GNOME")
    return None


def idler(running: list[list[str]]) -> str | None:
    """Return the name of a running program that can dim or blank an idle screen."""
    programs = {os.path.basename(command[0]) for command in running}
    return next((name for program, name in _IDLERS.items() if program in programs), None)


def powerdevil_has_ddc() -> bool | None:
    """Whether PowerDevil may use DDC/CI, or None if it does not run."""
    for folder, command in _processes().items():
        if os.path.basename(command[0]) == "org_kde_powerdevil":
            switched_off = re.search(r"POWERDEVIL_NO_DDCUTIL=[1-9]", attribute(folder / "environ"))
            libraries = attribute(folder / "maps")
            return not switched_off and (not libraries or "libddcutil" in libraries)
    return None


def adapts_by_itself() -> str | None:
    """Return the desktop whose own automatic brightness is on, if we may read its settings."""
    for folder, command in _processes().items():
        program = os.path.basename(command[0])
        with contextlib.suppress(OSError, KeyError):
            if program in _COMPOSITORS and _adapts(program, folder.stat().st_uid):
                return _COMPOSITORS[program]
    return None


def _adapts(program: str, uid: int) -> bool:
    user = pwd.getpwuid(uid)
    if program == "kwin_wayland":
        outputs = attribute(Path(user.pw_dir, ".config/kwinoutputconfig.json"))
        return bool(re.search(r'"automaticBrightness":\s*true', outputs))
    return _gsetting(uid, "org.gnome.settings-daemon.plugins.power", "ambient-enabled") == "true"


def _gsetting(uid: int, schema: str, key: str) -> str:
    home = pwd.getpwuid(uid).pw_dir
    environment = {"HOME": home, "PATH": os.defpath, "XDG_RUNTIME_DIR": f"/run/user/{uid}"}
    return _output("gsettings", "get", schema, key, user=uid, env=environment).strip()


def drives_monitors(running: list[list[str]]) -> str | None:
    """Return the name of a running desktop or shell that speaks DDC/CI itself at the keys."""
    programs = {os.path.basename(command[0]) for command in running}
    if "cosmic-comp" in programs:
        return "COSMIC"
    if "dms" in programs:
        return "DankMaterialShell"
    # Omarchy has no program of its own, but starts others with paths in its folder.
    from_omarchy = any("/omarchy/" in word for command in running for word in command)
    return "Omarchy" if from_omarchy and "Hyprland" in programs else None


def mate_sets_level_at_login() -> bool:
    """Whether MATE's power manager runs with `backlight-enable`. False if that cannot be read."""
    for folder, command in _processes().items():
        if os.path.basename(command[0]) == "mate-power-manager":
            with contextlib.suppress(OSError, KeyError):
                uid = folder.stat().st_uid
                return _gsetting(uid, "org.mate.power-manager", "backlight-enable") == "true"
    return False
