"""The DS3882's registers (Table 1)."""

from enum import IntFlag

from bridge.chips.registers import Access, Register

SR1, SR2, BPWM, BLC = range(0xE0, 0xE4)
CONFIGURATION = range(0xF0, 0xF8)
SSP1, SSP2, SSP3, SSP4, CR1, CR2, EMIC, LCOC = CONFIGURATION
USER = range(0xF8, 0x100)


class Status(IntFlag):
    """The bits of SR1 and SR2. _L is latched, and _RT is real-time."""

    FAULT_RT = 0x01
    FAULT_L = 0x02
    STO_L = 0x04
    OV_L = 0x08
    LOUT_L = 0x10
    LOC_L = 0x20
    SVML_RT = 0x40  # these two only in SR1
    SVMH_RT = 0x80


# BLC
LC = 0x1F  # 0 is full current, 31 is 35%
CHANNEL_DISABLE = {1: 0x20, 2: 0x40}
LAMPS_OFF = 0x60
SEEB = 0x80  # while 0, writes to F0h-FFh program the EEPROM

# CR1
DPSS = 0x08  # a receiver: the duty comes from the PSYNC pin, and BPWM does nothing
FRS = 0x40
DPD = 0x80

# CR2
UMWP = 0x01  # 1 permits writes, despite the name
POSCR = 0x06
PDNE = 0x80

# LCOC
LCOE = 0x08

_STATUS = {str(bit.name): int(bit) for bit in Status}
_SHADOWED = Access.READ | Access.GUARDED
_RAMP = {"MDC_LATE": 0x70, "MDC_EARLY": 0x07}
_CR1_BITS = ("LOCE", "POSCS", "LFSS", "DPSS", "RGSO", "ARD", "FRS", "DPD")

REGISTERS = (
    Register(SR1, "SR1", Access.READ, _STATUS),
    Register(SR2, "SR2", Access.READ, dict(list(_STATUS.items())[:6]), mask=0x3F),
    Register(BPWM, "BPWM", fields={"PWM": 0x7F}, mask=0x7F),
    Register(BLC, "BLC", fields={"SEEB": SEEB, "CH2D": 0x40, "CH1D": 0x20, "LC": LC}),
    Register(SSP1, "SSP1", _SHADOWED, {"LST1": 0x80, "LST0": 0x08, **_RAMP}),
    *(Register(at, f"SSP{at - SSP1 + 1}", _SHADOWED, _RAMP, 0x77) for at in (SSP2, SSP3, SSP4)),
    Register(CR1, "CR1", _SHADOWED, {name: 1 << bit for bit, name in enumerate(_CR1_BITS)}),
    Register(
        CR2, "CR2", _SHADOWED, {"PDNE": PDNE, "LSR": 0x18, "POSCR": POSCR, "UMWP": UMWP}, 0x9F
    ),
    Register(EMIC, "EMIC", _SHADOWED, {"FS": 0xE0, "STEPE": 0x10, "SSM": 0x04, "SS": 0x03}, 0xF7),
    Register(LCOC, "LCOC", _SHADOWED, {"TO": 0xF0, "LCOE": LCOE, "LCO": 0x07}),
    *(Register(at, f"USER{at - USER[0]}", _SHADOWED) for at in USER),
)
