"""A monitor's brightness. It may keep that in a memory that wears, and has buttons of its own."""

from collections.abc import Sequence
from typing import cast

from bridge import values
from bridge.chips.computed import Computed
from bridge.chips.driver import ROUNDING, Clock, Driver, Options, Pace, Power, boot_clock
from bridge.chips.monitor import edid
from bridge.chips.monitor.wire import ADDRESS, BRIGHTNESS_CODES, WAIT_S, MessagePort, Wire
from bridge.chips.registers import Port
from bridge.errors import InvalidValue

USUAL_MAXIMUM = 100
HELD = "code"  # in `memory`: what it held when we last wrote or read


def _feature(value: object) -> int:
    if (code := values.byte(value)) not in BRIGHTNESS_CODES:
        raise InvalidValue(f"{code:#04x} is no code for brightness; use 0x10, 0x13 or 0x6b")
    return code


def _ladder(maximum: int) -> Sequence[float]:
    """With code 0, so that N% is N% in the monitor's menu. `apply` lights it with code 1."""
    return Computed(range(maximum + 1), lambda code: code / maximum)


class Monitor(Driver):
    NAME = PART_NUMBER = "monitor"
    TITLE = "A monitor or HDMI panel that speaks DDC/CI"
    ADDRESSES = (ADDRESS,)
    OPTIONS = {"edid": edid.identity, "feature": _feature, "readable": values.boolean}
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
        self._wire = Wire(self._port, options.get("feature", BRIGHTNESS_CODES[0]))

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        if ceiling + ROUNDING < 1 / USUAL_MAXIMUM:
            raise InvalidValue("max_output: a monitor's dimmest lit setting is 1%")
        return _ladder(USUAL_MAXIMUM)

    @classmethod
    def readable(cls, options: Options) -> bool:
        return bool(options.get("readable", True))

    def inspect(self) -> float | None:
        if not self.readable(self.options):
            return None
        code, maximum = self._wire.get()
        if maximum != len(self.lights) - 1:
            self.lights = _ladder(maximum)
        self.moved, self.memory[HELD] = code != self.memory.get(HELD), code
        self._notes = [f"its brightness is {code} of {maximum}"]
        return min(code / maximum, 1)

    def apply(self, setting: int, power: Power) -> None:
        lowest = int(self.lights[1] <= self.ceiling + ROUNDING)
        code = max(setting, lowest) if power is Power.ON else 0
        if self.rewrite or code != self.memory.get(HELD):
            self._wire.set(code)
            self.memory[HELD], self.rewrite = code, False
            self.writes += 1
        self._notes = [f"its brightness is {code} of {len(self.lights) - 1}"]
        if power is not Power.ON:
            self._notes.append("off is only its dimmest, since some never wake from standby")
        if not self.readable(self.options):
            self._notes.append("the level is remembered, not read")

    def notes(self) -> list[str]:
        return self._notes
