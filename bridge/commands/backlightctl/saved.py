"""The levels that `backlightctl -s` saves and `-r` restores."""

import os
import stat

from bridge.errors import BridgeError


def _path(name: str) -> str:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    folder = f"{runtime}/backlightctl" if runtime else f"/tmp/backlightctl-{os.geteuid()}"
    os.makedirs(folder, 0o700, exist_ok=True)
    found = os.lstat(folder)
    # sudo may keep the user's XDG_RUNTIME_DIR; in /tmp, anybody could have made the folder.
    if not runtime and (found.st_uid != os.geteuid() or not stat.S_ISDIR(found.st_mode)):
        raise BridgeError(f"{folder} is not ours; remove it, or set XDG_RUNTIME_DIR")
    return f"{folder}/{name}"


def save(name: str, level: int) -> None:
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW
    with open(os.open(_path(name), flags, 0o600), "w") as file:
        file.write(str(level))


def restore(name: str) -> int:
    try:
        with open(_path(name)) as file:
            return max(0, int(file.read(20)))
    except (FileNotFoundError, ValueError):
        raise BridgeError(f"no level is saved for {name}; save one with -s first") from None
