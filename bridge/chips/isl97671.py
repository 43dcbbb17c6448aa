"""Intersil ISL97671: a six-string LED driver.

The register layout is from its sister parts; docs/chips/isl97671.md names them.
"""

from collections.abc import Sequence
from enum import IntFlag

from bridge.chips.driver import THIS_BOOT, Driver, Options, Power
from bridge.chips.registers import Access, Mismatch, Register, Registers
from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.common.faults import Fault

BRIGHTNESS = 0x00
CONTROL = 0x01
STATUS = 0x02
IDENTIFICATION = 0x03

BL_CTL = 0x01
PWM_SEL = 0x02
PWM_MD = 0x04
FOUND = f"{THIS_BOOT}control"
MODES = {"bus": PWM_MD, "pin": PWM_SEL, "product": 0}


class Status(IntFlag):
    """The bits of the register STATUS."""

    FAULT = 0x01
    THRM_SHDN = 0x02
    OV_CURR = 0x04
    BL_STAT = 0x08
    ONE_CH_SD = 0x10
    TWO_CH_SD = 0x20


STOPPING = Status.THRM_SHDN | Status.OV_CURR | Status.TWO_CH_SD
_UNUSED_STATUS_BITS = 0xC0
_RECOGNISED = "recognised"


class ISL97671(Driver):
    """The ISL97671's driver. One register holds the level, another the switch. Code 0 is dark."""

    NAME = "isl97671"
    TITLE = "Intersil ISL97671, a driver for six LED strings"
    PART_NUMBER = r"isl97671a?(irz?(-t(k|7a)?)?)?"
    ADDRESSES = (0x2C,)
    REGISTERS = (
        Register(BRIGHTNESS, "BRIGHTNESS", fields={"BRT": 0xFF}),
        Register(
            CONTROL,
            "CONTROL",
            fields={"PWM_MD": PWM_MD, "PWM_SEL": PWM_SEL, "BL_CTL": BL_CTL},
            mask=0x07,
        ),
        Register(STATUS, "STATUS", fields={str(bit.name): bit for bit in Status}),
        Register(IDENTIFICATION, "ID", Access.READ, {"LED": 0x80, "MAKER": 0x78, "REV": 0x07}),
    )
    OPTIONS = {"mode": values.one_of(*MODES)}

    @classmethod
    def ladder(cls, options: Options, ceiling: float) -> Sequence[float]:
        if options.get("mode") == "pin" and ceiling < 1:
            raise InvalidValue('mode: "pin" cannot keep to max_output; use "product"')
        return [code / 0xFF for code in range(1, 0x100)]

    @classmethod
    def recognise(cls, registers: Registers) -> str | None:
        level, control, status, identity = map(registers.read, range(4))
        if (level, control, status) == (0xFF, 0, 0):
            return f"power-up values; ID register {identity:#04x}"
        lit = control & BL_CTL and status & Status.BL_STAT
        if lit and not status & _UNUSED_STATUS_BITS:
            return f"running values; ID register {identity:#04x}"
        return None

    @property
    def identifies(self) -> bool:
        return True

    def doubt(self) -> str | None:
        found = bytes(map(self.registers.read_whole, (BRIGHTNESS, CONTROL, STATUS)))
        level, control, status = map(self.registers.get, (BRIGHTNESS, CONTROL, STATUS))
        enabled = bool(control & BL_CTL)
        lit = bool(status & Status.BL_STAT)
        stopped_by_fault = enabled and status & Status.FAULT and status & STOPPING
        consistent = enabled == lit or stopped_by_fault
        all_zero = not level and not control
        # How the status follows our writes is unconfirmed, and must not cost a known chip's light.
        as_we_left_it = _RECOGNISED in self.memory and found[CONTROL] & ~BL_CTL in MODES.values()
        if (consistent or as_we_left_it) and not all_zero and not status & _UNUSED_STATUS_BITS:
            self.memory[_RECOGNISED] = 1
            return None
        return f"0x00 to 0x02 read {found.hex(' ')}"

    def inspect(self) -> float | None:
        control = self.registers.get(CONTROL)
        # A board that multiplies by its pin keeps doing so. One that uses the pin alone is moved
        # to the bus, or no level would have any effect.
        if "mode" not in self.options:
            self.memory.setdefault("product_mode", int(control == BL_CTL))
        self.memory.setdefault(FOUND, control)
        found = "product" if self.memory.get("product_mode") else "bus"
        self._mode = MODES[self.options.get("mode", found)]
        if control & BL_CTL and not control & PWM_SEL:
            return self.registers.get(BRIGHTNESS) / 0xFF or None
        return None

    def apply(self, setting: int, power: Power) -> None:
        registers = self.registers
        mode = self._mode
        code = setting + 1
        if power is not Power.ON or not registers.get(CONTROL) & BL_CTL:
            registers.update(CONTROL, mode)
        if mode != PWM_SEL:
            try:
                registers.update(BRIGHTNESS, code)
            except Mismatch:
                if not registers.get(CONTROL) & PWM_SEL:
                    raise
                # It takes no level while the pin dims it. A blink is better than a flash.
                stays_lit = power is Power.ON and registers.get(BRIGHTNESS) <= code
                registers.update(CONTROL, (mode | BL_CTL) if stays_lit else mode)
                registers.update(BRIGHTNESS, code)
        if power is Power.ON:
            registers.update(CONTROL, mode | BL_CTL)

    def faults(self, lit: bool) -> list[Fault]:
        if not lit:
            return []
        status = self.registers.read(STATUS)
        faults: list[Fault] = []
        if status & Status.THRM_SHDN:
            faults.append(Fault("thermal-shutdown", "thermal shutdown"))
        if status & Status.OV_CURR:
            faults.append(Fault("input-overcurrent", "input overcurrent"))
        if status & Status.TWO_CH_SD:
            faults.append(Fault("strings-dead", "two or more LED strings are dead"))
        elif status & Status.ONE_CH_SD:
            faults.append(Fault("string-dead", "one LED string is dead"))
        if status & Status.FAULT and not faults:
            faults.append(Fault("unspecified", "unspecified fault"))
        return faults

    def clear_faults(self) -> None:
        """Clear the latched bit 0. The other fault bits last as long as their causes."""
        self.registers.write(STATUS, 0, check=False)

    @property
    def owes_registers(self) -> bool:
        """Whether the firmware's PWM pin mode must be restored, and `max_output` allows that."""
        found = self.memory.get(FOUND, 0)
        return bool(found & PWM_SEL and found & BL_CTL) and self.ceiling >= 1

    def hand_back(self) -> None:
        self.registers.write(CONTROL, self.memory[FOUND], check=False)

    def notes(self) -> list[str]:
        return ["the PWM pin alone sets the light"] if self._mode == PWM_SEL else []
