"""The DS3882's settings in the datasheet's units, and the bits that they stand for."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bridge.chips.driver import Options
from bridge.chips.ds3882.layout import CR1, CR2, DPD, DPSS, EMIC, FRS, POSCR, SSP1
from bridge.common import values
from bridge.common.errors import InvalidValue


class Choice(NamedTuple):
    """A key whose values each stand for some bits of one register."""

    register: int
    mask: int
    bits: Mapping[Any, int]

    def parser(self) -> values.Parser[Any]:
        switch = all(isinstance(value, bool) for value in self.bits)
        return values.boolean if switch else values.one_of(*self.bits)


def _counted(register: int, mask: int, *choices: object) -> Choice:
    """Declare a field whose codes count up from 0 through the choices."""
    lowest_bit = mask & -mask
    return Choice(register, mask, {value: code * lowest_bit for code, value in enumerate(choices)})


BURST_RANGES_HZ = ("22.5-55", "45-110", "90-220", "180-440")
SOFT_START_PERCENT = (0, 3, 6, 9, 13, 16, 19, "last")  # Table 5b
# FS2:0 with STEPE set and spread spectrum, which would override it, cleared (Table 8).
_STEPS = {step: n << 5 | 0x10 for n, step in enumerate((1, 2, 3, 4, -1, -2, -3, -4))}

CHOICES = {
    "strike_timeout_cycles": Choice(SSP1, 0x88, {32768: 0x00, 65536: 0x08, 98304: 0x80}),
    "overcurrent_detection": _counted(CR1, 0x01, False, True),
    "burst_clock": _counted(CR1, 0x02, "resistor", "external"),
    "lamp_clock": _counted(CR1, 0x04, "internal", "external"),
    "burst_source": _counted(CR1, DPSS, "internal", "external"),
    "psync_output": _counted(CR1, 0x10, "burst", "ramp"),
    "auto_retry": _counted(CR1, 0x20, True, False),
    "fault_response": _counted(CR1, FRS, "lamp", "both"),
    "burst_dimming": _counted(CR1, DPD, True, False),
    # Table 7. The datasheet's worked example swaps the two bits, and is not followed.
    "burst_range_hz": _counted(CR2, POSCR, *BURST_RANGES_HZ),
    "sample_cycles": _counted(CR2, 0x18, 4, 8, 16, 32),
    "spread_percent": _counted(EMIC, 0x03, 0, 1.5, 3, 6),
    "spread_profile": _counted(EMIC, 0x04, "triangular", "pseudorandom"),
    "spread_rate": _counted(EMIC, 0xE0, 4, 2, 1, "1/2", "1/4", "1/8", "1/16", "1/32"),
}

OPTIONS: dict[str, values.Parser[Any]] = {
    "lamps": values.members(2),
    "soft_start": values.list_of(values.one_of(*SOFT_START_PERCENT), 8, 8),
    **{key: choice.parser() for key, choice in CHOICES.items()},
    "frequency_step_percent": values.one_of(*range(-4, 5)),
    "power_down_in_sleep": values.boolean,
    "overdrive_percent": values.one_of(*(12.5 * n for n in range(1, 9))),
    "overdrive_minutes": values.duration(values.TimeUnit.MINUTES, 0.1, 30),
    "lamp_khz": values.number(40, 100),
}


def receives(options: Options) -> bool:
    """Whether these options make the chip take its duty from another chip."""
    return options.get("burst_source") == "external"


def fields(options: Options) -> Iterator[tuple[int, int, int]]:
    """Yield the register, the mask and the bits of each setting that the user gave."""
    for key, choice in CHOICES.items():
        if key in options:
            yield choice.register, choice.mask, choice.bits[options[key]]
    for index, percent in enumerate(options.get("soft_start", ())):
        shift = index % 2 * 4
        yield SSP1 + index // 2, 0x07 << shift, SOFT_START_PERCENT.index(percent) << shift
    step = options.get("frequency_step_percent")
    if step:
        if options.get("spread_percent") or "spread_rate" in options:
            raise InvalidValue(
                "frequency_step_percent: the chip cannot step and spread at once; remove one"
            )
        yield EMIC, 0xF3, _STEPS[step]
    elif step == 0:
        yield EMIC, 0x10, 0
