"""Why a transfer failed, in words. The meanings are those of the kernel's I2C fault-codes page."""

import errno

from bridge.common.errors import BridgeError

NO_ANSWER = (errno.ENXIO, errno.ENODEV, errno.EREMOTEIO)

_WIRING = "check its wiring, pull-up resistors and speed"
_CAUSES = {
    errno.EAGAIN: "lost arbitration at {}; another master uses this bus, or it is noisy",
    errno.EBUSY: "the bus was busy for too long at {}; another master or a stuck chip holds it",
    errno.ETIMEDOUT: f"the bus timed out at {{}}; {_WIRING}",
    errno.EPROTO: f"the answer from {{}} broke the SMBus protocol; {_WIRING}",
    errno.EBADMSG: f"the answer from {{}} had a bad checksum; {_WIRING}",
    errno.EIO: f"transfer to {{}} failed: Input/output error; {_WIRING}",
    errno.EOPNOTSUPP: "the adapter lacks the kind of transfer that {} needs; use another adapter",
    errno.ESHUTDOWN: "the adapter was suspended at a transfer to {}; wait for it to resume",
    **dict.fromkeys(NO_ANSWER, "no answer at {}; check the chip's power, bus and address"),
}


def cause(error: Exception, address: int) -> str:
    """Describe an error: its cause, then a semicolon and what to do."""
    if isinstance(error, BridgeError):
        return str(error)
    if isinstance(error, OSError) and error.errno in _CAUSES:
        return _CAUSES[error.errno].format(f"{address:#04x}")
    what = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
    return f"a fault in software, not in the hardware ({what}); please report it, with the log"
