"""Where a process comes from, for the history."""

import contextlib
from typing import NamedTuple


class Origin(NamedTuple):
    """A process's parent program and systemd unit. Each is empty if it is not known."""

    parent: str = ""  # the name of the program that started it
    unit: str = ""


def _text(pid: int | str, name: str) -> str:
    with contextlib.suppress(OSError), open(f"/proc/{pid}/{name}", "rb") as file:
        return file.read().decode(errors="replace").strip()
    return ""


def name_of(pid: int | str) -> str:
    """Return a process's name, unless it has ended."""
    return _text(pid, "comm")


def origin_of(pid: int | str) -> Origin:
    """Return a process's origin, as /proc shows it. ProtectProc= hides nothing from group root."""
    after_name = _text(pid, "stat").rpartition(")")[2].split()
    parent = name_of(after_name[1]) if after_name else ""
    groups = _text(pid, "cgroup").replace("\n", "/").split("/")
    units = [group for group in groups if group.endswith((".service", ".scope"))]
    return Origin(parent, units[-1] if units else "")
