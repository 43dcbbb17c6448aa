"""Each catalogue chip as its source describes it: from writes to light.

Nothing here is taken from our files, so that a wrong description cannot pass on both sides.
A power-up value that no source gives is the one that makes our work hardest.
"""

import time

from bridge.sim.chip import SimulatedChip

DECODERS = {}


class Decoder(SimulatedChip):
    POWER_UP = {}  # every register that may be written
    READ_ONLY = {}
    BOARD = {}  # register -> (mask, a board maker's value), which must stay or return
    BESIDE = {}  # likewise, but another program's, so they need not outlast a reset
    FAULTS = {}  # (register, bits) -> a word of the report
    READABLE = True

    def __init_subclass__(cls, name):
        DECODERS[name] = cls

    def reset(self):
        self.r = self.POWER_UP | self.READ_ONLY

    def fit(self):
        for at, (mask, value) in (self.BOARD | self.BESIDE).items():
            self.r[at] = self.r[at] & ~mask | value

    @property
    def board(self):
        return {at: (mask, self.r[at] & mask) for at, (mask, _) in self.BOARD.items()}

    def read(self, register):
        if register not in (self.r if self.READABLE else self.READ_ONLY):
            self.violations.append(f"read of {register:#04x}")
        return self.r.get(register, 0xFF)

    def write(self, register, value):
        if register not in self.POWER_UP:
            self.violations.append(f"write to {register:#04x}")
        elif self.takes(register, value):
            self.r[register] = value

    def takes(self, register, value):
        return True


def span(first, last, value):
    return dict.fromkeys(range(first, last + 1), value)


class LP8550(Decoder, name="lp8550"):
    POWER_UP = {0: 0xFF, 1: 0x00} | span(0xA0, 0xA7, 0xFF)
    READ_ONLY = {2: 0, 3: 0xFC}
    BOARD = span(0xA0, 0xA7, (0xFF, 0x41))
    FAULTS = {(2, 0x40): "0x02 reads 0x40"}
    pin_duty = 0.1

    @property
    def light(self):
        if self.r[1] >> 1 & 3 != 2:
            return self.pin_duty
        return (self.r[1] & 1) * self.r[0] / 255


class LP8556(LP8550, name="lp8556"):
    POWER_UP = LP8550.POWER_UP | span(0xA0, 0xAF, 0xFF)
    BOARD = span(0xA0, 0xAF, (0xFF, 0x41))
    READ_ONLY = FAULTS = {}

    def takes(self, register, value):
        if register == 1 and value & ~self.r[1] & 1 and not self.r[1] & 0x80:
            self.r |= span(0xA0, 0xAF, 0xFF)
            self.violations.append("left low power, and reloaded the default current")
        return True


class LP8557(Decoder, name="lp8557"):
    POWER_UP = {0x00: 0x01, 0x04: 0xFF, 0x10: 0x00} | span(0x11, 0x1E, 0x07)
    BOARD = {0x10: (0xFC, 0x84)} | span(0x11, 0x1E, (0xFF, 0x03))

    def takes(self, register, value):
        return register < 0x10 or not self.r[0] & 1

    @property
    def light(self):
        return (self.r[0] & 1) * (self.r[4] / 255 if self.r[0x10] & 3 == 1 else 0.1)


class Waveshare(Decoder, name="waveshare-dsi"):
    POWER_UP = dict.fromkeys((0xAA, 0xAB, 0xAC, 0xAD, 0xC0, 0xC2), 0)
    READABLE = False

    def reset(self):
        super().reset()
        self.latched = 0

    def takes(self, register, value):
        if (register, value) == (0xAA, 1):
            self.latched = 0xFF - self.r[0xAB]
        return True

    @property
    def light(self):
        return all(self.r[at] == 1 for at in (0xC0, 0xC2, 0xAC, 0xAD)) * self.latched / 255


class WaveshareTouch(Decoder, name="waveshare-dsi-touch"):
    POWER_UP = {0x96: 0}  # 0x95 is the panel's, so a write to it is a violation
    READABLE = False

    @property
    def light(self):
        return self.r[0x96] / 255


class CH7511B(Decoder, name="ch7511b"):
    POWER_UP = {0x7F: 0, 0x6E: 2}

    def takes(self, register, value):
        self.violations += ["a code above 17"] * (register == 0x6E and value > 17)
        return register == 0x7F or self.r[0x7F] == 0xED

    @property
    def light(self):
        return self.r[0x6E] and 0.3 + 0.7 * (self.r[0x6E] - 1) / 16


class PiDisplay(Decoder, name="pi-display"):
    POWER_UP = {0x86: 0}
    READ_ONLY = {0x80: 0xC3}
    READABLE = False

    @property
    def light(self):
        return self.r[0x86] / 255


class PiDisplay2(Decoder, name="pi-display-2"):
    POWER_UP = {3: 0}
    READABLE = False

    @property
    def light(self):
        return (self.r[3] >> 7) * (self.r[3] & 31) / 31


class PicoCalc(Decoder, name="picocalc"):
    POWER_UP = {0x85: 32}
    READABLE = False  # by bytes

    def read_word(self, register):
        self.violations += [f"read of {register:#04x}"] * (register != 5)
        return int.from_bytes(bytes([register, self.r[0x85]]), "little")

    @property
    def light(self):
        return self.r[0x85] / 240


class PiTopHub(Decoder, name="pi-top-hub2"):
    POWER_UP = {0xD1: 0x82}
    BESIDE = {0xD1: (0x60, 0x40)}

    def takes(self, register, value):
        self.violations += ["a code above 16"] * (value & 31 > 16)
        return True

    @property
    def light(self):
        return (self.r[0xD1] >> 7) * (self.r[0xD1] & 31) / 16


class SGM37604A(Decoder, name="sgm37604a"):
    POWER_UP = {0x10: 0x1F, 0x11: 0x25, 0x19: 0xFF, 0x1A: 0x0F, 0x1B: 0x00}
    READ_ONLY = {0x1F: 0}
    BOARD = {0x10: (0x1E, 0x06), 0x1B: (0xFF, 0x02)}
    FAULTS = {(0x1F, 0x02): "0x1f reads 0x02"}

    def takes(self, register, value):
        return register != 0x11 or self.r[0x10] == 0x01

    @property
    def light(self):
        lit = self.r[0x10] & 1 and self.r[0x10] & 0x1E
        code = self.r[0x19] * 16 + self.r[0x1A] % 16
        return bool(lit) * (0.1 if self.r[0x11] & 0x70 else code / 4095)


class LM3630A(Decoder, name="lm3630a"):
    POWER_UP = {0: 0xC0, 1: 0x1B, 2: 0x38, 3: 0xFF, 4: 0xFF, 5: 0x1F, 6: 0x1F}
    READ_ONLY = {0x0B: 0}
    BOARD = {0: (0x06, 0x04), 2: (0xFF, 0x18), 5: (0xFF, 0x0A), 6: (0xFF, 0x0C)}
    FAULTS = {(0x0B, 0x20): "0x0b reads 0x20"}
    ready_at = 0

    def takes(self, register, value):
        if register == 0 and self.r[0] & ~value & 0x80:
            self.ready_at = time.monotonic() + 0.002
        return register not in (3, 4) or (self.r[0] < 0x80 and time.monotonic() >= self.ready_at)

    def bank(self, code, on, linear):
        gated = self.r[1] & {0x04: 1, 0x02: 2}[on]  # by a pin that is idle
        if self.r[0] & 0x80 or not self.r[0] & on or not code or gated:
            return 0
        return code / 255 if self.r[0] & linear else 0.975 ** (255 - code)

    @property
    def light(self):
        return max(self.bank(self.r[3], 0x04, 0x10), self.bank(self.r[4], 0x02, 0x08))


class KTZ8866(Decoder, name="ktz8866"):
    LIMITS = {2: 0xFA, 3: 0x8D, 0x10: 0x06, 0x11: 0x37, 0x14: 0x44, 0x15: 0xF8}
    POWER_UP = {4: 7, 5: 0xFF, 8: 0x00} | LIMITS
    BOARD = {8: (0x3F, 0x0F)} | {at: (0xFF, value // 2) for at, value in LIMITS.items()}

    def takes(self, register, value):
        lights = register == 8 and value & 0x40 and value & 0x3F
        if lights and any(self.r[at] == self.LIMITS[at] for at in (2, 0x11, 0x15)):
            self.violations.append("lit without the board's limits")
        return True

    @property
    def light(self):
        return bool(self.r[8] & 0x40 and self.r[8] & 0x3F) * (self.r[5] * 8 + self.r[4] % 8) / 2047


class MP3309C(Decoder, name="mp3309c"):
    POWER_UP = {0: 0x7C, 1: 0x28}
    BOARD = {1: (0x38, 0x10)}
    FAULTS = {(1, 4): "shorted", (1, 2): "open", (1, 1): "overtemperature"}

    @property
    def light(self):
        code = sum(1 << n for n, bit in enumerate((0x40, 0x20, 0x10, 8, 4)) if self.r[0] & bit)
        return (self.r[0] >> 7) * code / 31


class MAX25014(Decoder, name="max25014"):
    POWER_UP = {2: 0x1B, 3: 0x08, 4: 0xFF, 5: 0xFF, 0x0C: 0xFF, 0x12: 0x10, 0x13: 0}
    READ_ONLY = dict.fromkeys((0x1B, 0x1C, 0x1D), 0) | {0x1F: 0x04}  # "was reset" is no fault
    BOARD = {2: (0x1F, 0x05), 0x13: (0x0F, 0x0C)}
    FAULTS = {(0x1B, 2): "open", (0x1C, 1): "ground", (0x1D, 8): "LED is", (0x1F, 1): "thermal"}

    def takes(self, register, value):
        return register != 0x13 or not self.r[2] & 0x20

    @property
    def light(self):
        on_time = self.r[4] * 1024 + self.r[5] * 4 + self.r[0x0C] % 4
        on_time *= on_time >= 1307
        by_bus = self.r[3] == 4 and not self.r[0x12] & 0x70
        return bool(self.r[2] & 0x20) * (min(on_time / 130720, 1) if by_bus else 1)


class PCA9685(Decoder, name="pca9685"):
    POWER_UP = {0: 0x11, 1: 0x04, 6: 0, 7: 0, 8: 0, 9: 0x10}
    BOARD = {1: (0x14, 0x00)}
    BESIDE = {0: (0x0F, 0x09)}

    @property
    def light(self):
        if self.r[0] & 0x10 or self.r[9] & 0x10:
            return 0
        if self.r[7] & 0x10:
            return 1
        rises, falls = (self.r[at] + self.r[at + 1] % 16 * 256 for at in (6, 8))
        return (falls - rises) % 4096 / 4095


class MCP4725(Decoder, name="mcp4725"):
    READABLE = False

    def reset(self):
        self.r, self.light = {}, 0.1

    light = 0

    def write(self, register, value):
        if register > 0x0F:
            self.violations.append("EEPROM" if 0x60 <= register <= 0x7F else "not a fast write")
        self.light = (register % 16 * 256 + value) / 4095


class MCP4018(Decoder, name="mcp4018"):
    READABLE = False
    light = 0

    def reset(self):
        self.r, self.light = {}, 0x3F / 127

    def send(self, value):
        self.violations += ["a code above 127"] * (value > 127)
        self.light = value / 127
