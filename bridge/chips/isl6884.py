"""Intersil ISL6884: eight PWM outputs that dim CCFL inverters, with an offset for each."""

from bisect import bisect_right
from collections.abc import Sequence

from bridge.chips.driver import ROUNDING, Driver, Options, Power
from bridge.chips.registers import Access, Register, Registers
from bridge.common import values

# Table 1. Note 3 of the electrical table has the enables one address higher, and is not followed.
BRT_M = 0x00
BRT_OS = range(0x01, 0x09)
MSTR_EN = 0x2A
CH_EN = 0x2B
FLT_TOUT = 0x2C
CM = 0x2D
I2C_SUH_PRES = 0x2E
PWM_SYNC_SEL = 0x38

SYNC_MODES = {"internal": 0, "auto": 1, "external": 2}
OFFSET_BITS = 0x3F

# The electrical table gives 4% at 00h, 50% at 7Fh and 100% at FFh.
DUTY = [0.04 + 0.46 * code / 0x7F if code < 0x80 else (code + 1) / 0x100 for code in range(0x100)]


def _highest_code(ceiling: float) -> int:
    return bisect_right(DUTY, ceiling + ROUNDING) - 1


def _signed(offset: int) -> int:
    """Decode six bits of two's complement."""
    return offset - 0x40 if offset & 0x20 else offset


def _brightest_channel(offsets: Sequence[int], ceiling: float) -> list[float]:
    """Return the light of the brightest channel for each usable code.

    The list ends where a code plus an offset would pass FFh, as the sum may wrap around.
    """
    return DUTY[max(0, *offsets) : _highest_code(ceiling) + 1]


class ISL6884(Driver):
    """The ISL6884's driver. A setting is the code in BRT_M, which dims all eight channels."""

    NAME = "isl6884"
    TITLE = "Intersil ISL6884, a dimmer for eight CCFL inverters"
    PART_NUMBER = r"isl6884(iaz?(-t)?)?"
    ADDRESSES = (0x6F,)
    REGISTERS = (
        Register(BRT_M, "BRT_M", fields={"BRT_M": 0xFF}),
        *(
            Register(at, f"BRT_OS{at}", fields={"SIGN": 0x20, "LOW": 0x1F}, mask=OFFSET_BITS)
            for at in BRT_OS
        ),
        Register(MSTR_EN, "MSTR_EN", fields={"MSTR_EN": 0x01}, mask=0x01),
        Register(CH_EN, "CH_EN", fields={f"CH{bit + 1}": 1 << bit for bit in range(8)}),
        Register(FLT_TOUT, "FLT_TOUT", fields={"FLT_TOUT": 0xFF}),
        Register(CM, "CM", Access.READ, {"CM": 0x03}),
        Register(I2C_SUH_PRES, "I2C_SUH_PRES", Access.READ, {"PRESET": 0x3F}),
        Register(PWM_SYNC_SEL, "PWM_SYNC_SEL", fields={"SYNC": 0x03}, mask=0x03),
    )
    OPTIONS = {
        "offsets": values.list_of(values.integer(-32, 31), 8, 8),
        "channels": values.members(8),
        "fault_timeout": values.byte,
        "sync": values.one_of(*SYNC_MODES),
    }

    _found: dict[int, int] | None = None  # the board's own set-up, to put back after a reset

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        return _brightest_channel(options.get("offsets", [0]), ceiling)

    @classmethod
    def recognise(cls, registers: Registers) -> str | None:
        found = bytes(map(registers.read_whole, range(MSTR_EN, I2C_SUH_PRES + 1)))
        return f"0x2a to 0x2e read {found.hex(' ')}" if found[3:] == b"\x01\x06" else None

    @property
    def identifies(self) -> bool:
        return True

    def doubt(self) -> str | None:
        return None if self.recognise(self.registers) else "0x2d and 0x2e do not read 01 06"

    def inspect(self) -> float | None:
        get = self.registers.get
        if self._found is None:
            self._found = {at: get(at) for at in (*BRT_OS, CH_EN, FLT_TOUT, PWM_SYNC_SEL)}
        found = self._found
        options = self.options

        offsets = options.get("offsets") or [_signed(found[at]) for at in BRT_OS]
        # The board's own offsets give way where they alone would pass the limit.
        offsets = [min(offset, _highest_code(self.ceiling)) for offset in offsets]
        self.lights = _brightest_channel(offsets, self.ceiling)
        self._offsets = {at: offsets[at - BRT_OS[0]] & OFFSET_BITS for at in BRT_OS}
        channels = sum(1 << (channel - 1) for channel in options.get("channels", ()))
        self._set_up = {
            FLT_TOUT: options.get("fault_timeout", found[FLT_TOUT]),
            PWM_SYNC_SEL: SYNC_MODES.get(options.get("sync", ""), found[PWM_SYNC_SEL]),
            CH_EN: channels or found[CH_EN] or 0xFF,
        }
        if get(MSTR_EN) and get(CH_EN):
            return self.lights[min(get(BRT_M), len(self.lights) - 1)]
        return None

    def apply(self, setting: int, power: Power) -> None:
        registers = self.registers
        if not registers.careful:  # only the level has changed
            registers.update(BRT_M, setting)
            return
        if power is not Power.ON:
            registers.update(MSTR_EN, 0)
        # A new offset must not meet the old level, nor an old offset the new one.
        registers.update(BRT_M, min(setting, registers.get(BRT_M)))
        for at, offset in self._offsets.items():
            registers.update(at, offset)
        registers.update(BRT_M, setting)
        for at, value in self._set_up.items():
            registers.update(at, value)
        if power is Power.ON:
            registers.update(MSTR_EN, 1)

    def notes(self) -> list[str]:
        return ["this chip's faults are not readable"]
