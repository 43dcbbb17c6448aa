"""A monitor's brightness. It may keep that in a memory that wears, and has buttons of its own."""

from collections.abc import Callable, Sequence
from typing import cast

from bridge.chips.driver import ROUNDING, DeviceKind, Options
from bridge.chips.registers import Port
from bridge.common import values
from bridge.common.errors import BridgeError, InvalidValue
from bridge.features.monitors.ddc import advice, edid
from bridge.features.monitors.ddc.brightness import (
    Reading,
    Unbelievable,
    Unsteady,
    code_ladder,
)
from bridge.features.monitors.ddc.wire import (
    ADDRESS,
    BRIGHTNESS_CODES,
    LinkFault,
    MessagePort,
    Wire,
)

USUAL_MAXIMUM = 100
FRAME_S = 0.51  # between the frames of a fade, so that one of up to a second is a jump

_MOST_READINGS = 4


def _feature(value: object) -> int:
    code = values.byte(value)
    if code not in BRIGHTNESS_CODES:
        raise InvalidValue(f"{code:#04x} is no code for brightness; use 0x10, 0x13 or 0x6b")
    return code


class Monitor(DeviceKind):
    """A monitor or an HDMI panel, through DDC/CI's Get and Set. It runs on the bus's thread."""

    NAME = "monitor"
    PART_NUMBER = NAME
    TITLE = "A monitor or HDMI panel that speaks DDC/CI"
    ADDRESSES = (ADDRESS,)
    OPTIONS = {
        "edid": edid.identity,
        "serial_number": values.integer(0, 2**32 - 1),
        "feature": _feature,
        "readable": values.boolean,
        "reapply": values.boolean,
    }
    DEFAULT_CURVE = "linear"
    IS_MONITOR = True

    def __init__(self, port: Port, before_message: Callable[[], None] = lambda: None) -> None:
        """Prepare to talk to the monitor at this port.

        `before_message` may raise, to keep a message from being sent.
        """
        self.doubted: list[Reading] = []  # the replies that the last `read` did not believe
        self._port = cast(MessagePort, port)
        self._before_message = before_message
        self._wire: Wire | None = None

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        if ceiling + ROUNDING < 1 / USUAL_MAXIMUM:
            raise InvalidValue("max_output: a monitor's dimmest lit setting is 1%")
        return code_ladder(USUAL_MAXIMUM)

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable", True))

    def read(self, options: Options, expected: int | None) -> Reading:
        """Return a reading that is within the maximum, and is `expected` or comes twice running.

        Raises Unbelievable if the monitor answers, but with no such reading.
        """
        wire = self._wire_for(options)
        self.doubted = []
        for _ in range(_MOST_READINGS):
            reading = wire.get()
            repeated = self.doubted[-1:] == [reading]
            possible = reading.value <= reading.maximum
            if possible and (repeated or reading.value == expected):
                self.doubted = [doubted for doubted in self.doubted if doubted != reading]
                return reading
            if repeated:
                words = f"the monitor reads {reading.value} of {reading.maximum}"
                raise Unbelievable(f"{words}; set readable = false", reading.maximum)
            self.doubted.append(reading)
        words = "the monitor's readings differ each time"
        raise Unsteady(f"{words}; set readable = false", reading.maximum)

    def write(self, options: Options, code: int) -> None:
        """Set this code, whatever the monitor holds."""
        self._wire_for(options).set(code)

    def _wire_for(self, options: Options) -> Wire:
        feature = options.get("feature", BRIGHTNESS_CODES[0])
        if not self._wire or self._wire.code != feature:
            self._wire = Wire(self._port, feature, self._before_message)
        return self._wire


def with_advice(error: BridgeError, bus: str) -> BridgeError:
    """Return an error with any further cure that a bus of this name suggests."""
    if isinstance(error, LinkFault):
        return LinkFault(f"{error}; {advice.for_bus(bus)}")
    return error
