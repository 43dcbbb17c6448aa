"""A monitor's brightness. It may keep that in a memory that wears, and has buttons of its own."""

from collections.abc import Sequence
from typing import cast

from bridge.chips.driver import ROUNDING, Clock, Options, Pace, Power, boot_clock
from bridge.chips.registers import Port
from bridge.common import values
from bridge.common.errors import BridgeError, InvalidValue
from bridge.features.monitors.ddc import advice, edid
from bridge.features.monitors.ddc.paced import PacedDriver, Reading, code_ladder, lowest_lit_code
from bridge.features.monitors.ddc.wire import (
    ADDRESS,
    BRIGHTNESS_CODES,
    WAIT_S,
    LinkFault,
    MessagePort,
    Wire,
)

USUAL_MAXIMUM = 100
HELD = "code"  # in `memory`: what it held when we last wrote or read


def _feature(value: object) -> int:
    code = values.byte(value)
    if code not in BRIGHTNESS_CODES:
        raise InvalidValue(f"{code:#04x} is no code for brightness; use 0x10, 0x13 or 0x6b")
    return code


class Monitor(PacedDriver):
    """A monitor or an HDMI panel, through DDC/CI's Get and Set of its brightness."""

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
    ON_DISPLAY = True
    PACE = Pace(
        rest_s=0.5 - WAIT_S,
        settle_s=1.5,  # some undo a Set a second later
        silence_s=10,
        retries_s=(0.5, 1, 1.5, 2, 4, 8, 15, 30),
        rewrites=2,
        sensor_writes_a_day=100,
    )

    frame_s = 0.51  # so that a fade of up to a second is a jump

    def __init__(
        self, port: Port, options: Options, ceiling: float, clock: Clock = boot_clock
    ) -> None:
        self._port = cast(MessagePort, port)
        self._notes: list[str] = []
        super().__init__(port, options, ceiling, clock)

    def configure(self, options: Options, ceiling: float) -> None:
        super().configure(options, ceiling)
        feature = options.get("feature", BRIGHTNESS_CODES[0])
        self._wire = Wire(self._port, feature, lambda: self.before_message())

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        if ceiling + ROUNDING < 1 / USUAL_MAXIMUM:
            raise InvalidValue("max_output: a monitor's dimmest lit setting is 1%")
        return code_ladder(USUAL_MAXIMUM)

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable", True))

    def get_code(self) -> Reading:
        return self._wire.get()

    def set_code(self, code: int) -> None:
        self._wire.set(code)

    def describe(self, code: int, maximum: int, lit: bool) -> list[str]:
        notes = [f"its brightness is {code} of {maximum}"]
        if not lit:
            notes.append("off is only its dimmest, since some never wake from standby")
        if not self.readable(self.options):
            notes.append("the level is remembered, not read")
        return notes

    def advised(self, error: BridgeError, bus: str) -> BridgeError:
        if isinstance(error, LinkFault):
            return LinkFault(f"{error}; {advice.for_bus(bus)}")
        return error

    def inspect(self) -> float | None:
        if not self.readable(self.options):
            return None
        held = self.memory.get(HELD)
        code, maximum = self.confirmed_reading(held)
        if maximum != len(self.lights) - 1:
            self.lights = code_ladder(maximum)
        self.moved = code != held
        self.memory[HELD] = code
        self._notes = self.describe(code, maximum, lit=True)
        return code / maximum

    def apply(self, setting: int, power: Power) -> None:
        maximum = len(self.lights) - 1
        lit = power is Power.ON
        code = max(setting, lowest_lit_code(maximum, self.ceiling)) if lit else 0
        if self.rewrite or code != self.memory.get(HELD):
            self.set_code(code)
            self.memory[HELD] = code
            self.rewrite = False
            self.writes += 1
        self._notes = self.describe(code, maximum, lit)

    def notes(self) -> list[str]:
        return self._notes
