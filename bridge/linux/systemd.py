"""The service manager's protocol: readiness, the watchdog, and its store of open files."""

import asyncio
import contextlib
import os
import socket
import subprocess

FIRST_PASSED_DESCRIPTOR = 3


def supervised() -> bool:
    """Whether systemd has started us."""
    return "NOTIFY_SOCKET" in os.environ


def boot_id() -> str:
    """Return this boot's ID. The unit passes it too, since its sandbox hides /proc/sys."""
    with contextlib.suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip().replace("-", "")
    return os.environ.get("BOOT_ID", "")


def shutting_down() -> bool:
    """Whether the whole machine stops, and not only the service. Blocks for a moment."""
    try:
        answer = subprocess.run(
            ["systemctl", "is-system-running"], capture_output=True, check=False, timeout=20
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.stdout.strip() == b"stopping"


def notify(message: str, descriptor: int | None = None) -> None:
    """Send systemd a message, as sd_notify(3) does."""
    if not supervised():
        return
    address = os.environ["NOTIFY_SOCKET"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel, contextlib.suppress(OSError):
        channel.connect(f"\0{address[1:]}" if address.startswith("@") else address)
        socket.send_fds(channel, [message.encode()], [] if descriptor is None else [descriptor])


def stored_descriptors() -> dict[str, int]:
    """Return the descriptors that an earlier run of the service stored, by name."""
    if os.environ.get("LISTEN_PID") != str(os.getpid()):
        return {}
    names = os.environ.get("LISTEN_FDNAMES", "").split(":")
    return {name: FIRST_PASSED_DESCRIPTOR + index for index, name in enumerate(names) if name}


def feed_watchdog(loop: asyncio.AbstractEventLoop) -> None:
    """Feed systemd's watchdog from the event loop, so that a stuck loop causes a restart."""
    microseconds = int(os.environ.get("WATCHDOG_USEC", "0"))
    if microseconds:
        notify("WATCHDOG=1")
        loop.call_later(microseconds / 2e6, feed_watchdog, loop)
