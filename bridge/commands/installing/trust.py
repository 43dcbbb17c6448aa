"""Checks that only root can change the code that a root service would run."""

import grp
import json
import os
import pwd
import stat
import subprocess
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import bridge
from bridge.common.errors import BridgeError

CURE = "install it for the whole system, as the README shows (`sudo pipx install --global .`)"
HIDDEN_BY_SANDBOX = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")

_WHERE = "import bridge, json, sys; print(json.dumps([bridge.__file__, *sys.path]))"


@cache
def _has_users(gid: int) -> bool:
    """Whether any user is in this group.

    Debian gives /usr/local to the group staff, which is usually empty.
    """
    try:
        members = set(grp.getgrgid(gid).gr_mem)
    except KeyError:
        return True
    return any(
        user.pw_uid and (user.pw_gid == gid or user.pw_name in members) for user in pwd.getpwall()
    )


def _is_open(path: Path) -> bool:
    found = path.lstat()
    if stat.S_ISLNK(found.st_mode):
        return False  # its folder decides
    by_group = found.st_mode & stat.S_IWGRP and _has_users(found.st_gid)
    return bool(found.st_uid or by_group or found.st_mode & stat.S_IWOTH)


def _on_the_way(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield a path, its parent folders, and the same for each symbolic link's target."""
    for step in (*reversed(path.parents), path):
        if step not in seen and os.path.lexists(step):
            seen.add(step)
            yield step
            if step.is_symlink():
                yield from _on_the_way(step.parent.resolve() / step.readlink(), seen)


def first_open_path(files: Iterable[Path], trees: Iterable[Path]) -> Path | None:
    """Return the first path among these that somebody other than root can change."""
    seen: set[Path] = set()
    trees = list(trees)
    inside = (
        Path(folder, name)
        for tree in trees
        for folder, folders, names in os.walk(tree)
        for name in folders + names
    )
    for paths in ([*files, *trees], inside):
        for path in paths:
            for step in _on_the_way(path, seen):
                if _is_open(step):
                    return step
    return None


def require_root_only() -> None:
    """Raise BridgeError unless the service would run this copy, and only root can change it."""
    # The service runs isolated: without PYTHONPATH, the user's site or the working directory.
    answer = subprocess.run([sys.executable, "-I", "-c", _WHERE], capture_output=True, check=False)
    found = [Path(path) for path in json.loads(answer.stdout)] if answer.returncode == 0 else []
    if not found or not found[0].samefile(bridge.__file__):
        raise BridgeError(f"this copy is not installed where the service would find it; {CURE}")
    files = [Path(sys.executable), Path(sys.prefix, "pyvenv.cfg")]
    trees = [found[0].parent, *found[1:]]
    open_path = first_open_path(files, trees)
    if open_path:
        raise BridgeError(
            f"{open_path} can be changed by an ordinary user, and would run as root; {CURE}"
        )
    for path in (*files, *trees):
        if any(path.resolve().is_relative_to(folder) for folder in HIDDEN_BY_SANDBOX):
            raise BridgeError(f"the service's sandbox hides {path}; {CURE}")
