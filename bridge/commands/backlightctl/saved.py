"""The levels that `backlightctl -s` saves and `-r` restores."""

import os
import stat

from bridge.common.errors import BridgeError

_AUTOMATIC = " automatic"


def _path(name: str) -> str:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    folder = f"{runtime}/backlightctl" if runtime else f"/tmp/backlightctl-{os.geteuid()}"
    os.makedirs(folder, 0o700, exist_ok=True)
    found = os.lstat(folder)
    # sudo may keep the user's XDG_RUNTIME_DIR; in /tmp, anybody could have made the folder.
    if not runtime and (found.st_uid != os.geteuid() or not stat.S_ISDIR(found.st_mode)):
        raise BridgeError(f"{folder} is not ours; remove it, or set XDG_RUNTIME_DIR")
    return f"{folder}/{name}"


def save(name: str, level: int, automatic: bool = False) -> None:
    """Save a level, and whether it follows the room."""
    descriptor = os.open(_path(name), os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW, 0o600)
    with open(descriptor, "w") as file:
        file.write(f"{level}{_AUTOMATIC}" if automatic else str(level))


def read(name: str) -> tuple[int, bool]:
    """Return the saved level, and whether it followed the room."""
    try:
        with open(_path(name)) as file:
            level, automatic, _ = file.read(40).partition(_AUTOMATIC)
        return max(0, int(level)), bool(automatic)
    except (FileNotFoundError, ValueError):
        raise BridgeError(f"no level is saved for {name}; save one with -s first") from None
