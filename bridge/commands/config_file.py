"""The configuration file, as the commands that change it read, lock and write it."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from bridge.common import names, textfile
from bridge.common.errors import BridgeError, InvalidValue
from bridge.config import config, live_config


def _is_current(descriptor: int, lock: Path) -> bool:
    """Whether this is still the lock's file. Its last holder may have removed it meanwhile."""
    try:
        return os.path.samestat(os.fstat(descriptor), lock.stat())
    except FileNotFoundError:
        return False


@contextlib.contextmanager
def _errors_about(path: Path) -> Iterator[None]:
    """Report a failure under the file's own name, and not that of a lock or a scratch file."""
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError) and os.geteuid():
            raise BridgeError(f"changing {path.name} needs root; use sudo") from None
        raise BridgeError(f"{path} cannot be changed: {error.strerror}") from None


def require_writable(path: Path) -> None:
    """Raise BridgeError now if the file cannot be changed, before anything is asked or tried."""
    folder = next(folder for folder in path.parents if folder.exists())
    if os.geteuid() and not os.access(folder, os.W_OK):
        raise BridgeError(f"changing {path.name} needs root; use sudo")


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make other commands on this file wait, from before it is read until the service has it.

    The lock is a private file, since any user could hold one on the folder for ever.
    """
    lock = path.with_name(f".{path.name}.lock")
    while True:
        with _errors_about(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(lock, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        with open(descriptor, "wb") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not _is_current(file.fileno(), lock):
                continue
            try:
                yield
            finally:
                lock.unlink()
            return


def read(path: Path) -> bytes:
    """Return the file's bytes, which are none if it is absent."""
    is_the_systems = path == Path(names.CONFIG_FILE).resolve()
    # An edit would be reloaded, and so replace the only good copy.
    emptied = live_config.emptied(path, Path(names.STATE_DIR)) if is_the_systems else None
    if emptied:
        raise BridgeError(emptied)
    try:
        return textfile.read_bytes(path) if path.exists() else b""
    except InvalidValue as error:
        raise BridgeError(f"{path} {error}") from None


def read_sound(path: Path) -> bytes:
    """Like `read`, but raise BridgeError if the file has a mistake outside its entries."""
    content = read(path)
    found = parse(path, content)
    if not found.sound:
        raise BridgeError(f"{path}: {found.problems[0]}; correct that first")
    return content


def parse(path: Path, content: bytes) -> config.Config:
    """Return the configuration that this content would be at this path."""
    return config.parse(content, config.chip_folders_of(path))


def write(path: Path, content: bytes) -> None:
    """Replace the file. It is never left empty, which the service takes for a power cut's work."""
    with _errors_about(path):
        textfile.replace(path, content or b"\n")
