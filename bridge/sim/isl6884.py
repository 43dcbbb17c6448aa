"""An ISL6884, from Table 1 and the electrical table of its datasheet."""

from bridge.sim.chip import SimulatedChip

# address: (power-up value, implemented bits)
_TABLE = {
    0x00: (0x3F, 0xFF),
    **dict.fromkeys(range(0x01, 0x09), (0x00, 0x3F)),
    0x2A: (0x00, 0x01),
    0x2B: (0x00, 0xFF),
    0x2C: (0x80, 0xFF),
    0x2D: (0x01, 0x03),
    0x38: (0x01, 0x03),
}
_CAUTIONED = dict(
    zip((*range(0x2E, 0x38), 0x39, 0x3A), bytes.fromhex("0604120b0000e738ff090000"), strict=True)
)


class SimulatedISL6884(SimulatedChip):
    """A simulated ISL6884, whose light is the duty of its brightest channel."""

    external_sync = False  # whether a signal drives DPWM_SYNC

    def reset(self) -> None:
        self.registers = {at: value for at, (value, _) in _TABLE.items()} | _CAUTIONED
        self._timed_out = False

    def read(self, register: int) -> int:
        if register not in self.registers:
            self.violations.append(f"read of undocumented register {register:#04x}")
        return self.registers.get(register, 0)

    def write(self, register: int, value: int) -> None:
        if register not in _TABLE or value & ~_TABLE[register][1]:
            self.violations.append(f"write of {value:#04x} to {register:#04x}")
        else:
            self.registers[register] = value

    def lose_lamp(self, seconds: float) -> None:
        """Hold LAMP_ON low for so long. A time-out of 80h is one second, and 0 is none."""
        if self.registers[0x2C] and seconds >= self.registers[0x2C] / 0x80:
            self._timed_out = True

    def duty(self, channel: int) -> float:
        registers = self.registers
        unclocked = registers[0x38] == 0b10 and not self.external_sync
        enabled = registers[0x2A] and registers[0x2B] & (1 << (channel - 1))
        if not enabled or unclocked or self._timed_out:
            return 0
        offset = registers[channel] - (64 if registers[channel] & 0x20 else 0)
        code = min(max(registers[0x00] + offset, 0), 255)
        if code <= 127:
            return (4 + (50 - 4) * code / 127) / 100
        return (50 + (100 - 50) * (code - 127) / 128) / 100

    @property
    def light(self) -> float:
        return max(map(self.duty, range(1, 9)))
