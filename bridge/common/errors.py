"""Errors that are meant for the user: one line, with the cause and where possible the cure."""


class BridgeError(Exception):
    """The base class of our errors. Commands print the message, and exit without a traceback."""


class InvalidValue(BridgeError):
    """A setting or an argument that cannot be used."""


class ChipError(BridgeError):
    """The chip or its bus did not do what was asked."""


class Refused(ChipError):
    """What answers is known to be some other device, so nothing was written."""


class Unsupported(BridgeError):
    """This backlight has no such feature."""


class Unplugged(ChipError):
    """The monitor left its connector before a request could be made."""
