"""A chip that behaves as its description says, which therefore proves nothing about that."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bridge.chips.custom import steps
from bridge.chips.custom.description import registers
from bridge.chips.custom.ladder import Ladder
from bridge.chips.custom.language import NO_REGISTER, LevelField
from bridge.chips.registers import Transfer
from bridge.common.faults import code_for
from bridge.sim.chip import SimulatedChip


class SimulatedCustom(SimulatedChip):
    """Plain registers, whose light is what the description says of them."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        self.description = description
        self._level = [LevelField(*part) for part in description["level"]]
        self._ladder = Ladder({**description, "level": self._level}, 1)
        super().__init__()

    def reset(self) -> None:
        self.registers: dict[int, int] = defaultdict(int)
        identity = self.description.get("id")
        if identity:
            self.registers[identity.register] = identity.values[0]
        for at, mask, _ in self.description.get("needs", ()):  # as a board's firmware would
            self.registers[at] |= mask

    def possible_faults(self) -> dict[str, Callable[[], None]]:
        faults: dict[str, Callable[[], None]] = {}
        for at, mask, words in self.description.get("faults", ()):
            faults[code_for(words)] = partial(self._set_bits, at, mask, mask)
        for at, mask, words in self.description.get("needs", ()):
            faults[code_for(words)] = partial(self._set_bits, at, mask, 0)
        return faults

    def mend(self) -> None:
        for at, mask, _ in self.description.get("faults", ()):
            self._set_bits(at, mask, 0)
        for at, mask, _ in self.description.get("needs", ()):
            self._set_bits(at, mask, mask)

    def _set_bits(self, register: int, mask: int, bits: int) -> None:
        self.registers[register] = self.registers[register] & ~mask | bits

    def read(self, register: int) -> int:
        identity = self.description.get("id")
        if not self.description.get("readable") and not (identity and identity[0] == register):
            self.violations.append("read")
        for field in self.description.get("read_level", ()):
            if field.register == register:
                return int(field.encode(self._code))
        return self.registers[register]

    def write(self, register: int, value: int) -> None:
        if self._level[0].transfer is Transfer.TWO_BYTES:
            self.registers[NO_REGISTER] = register << 8 | value
        else:
            self.registers[register] = value

    def read_word(self, register: int) -> int:
        return self._in_order(register, self.read(register))

    def write_word(self, register: int, value: int) -> None:
        self.registers[register] = self._in_order(register, value)

    def send(self, value: int) -> None:
        self.registers[NO_REGISTER] = value

    def hear(self, message: bytes, now: float) -> None:
        for register in registers(self.description):
            value = register.transfer.value_in(message, register.address)
            if value is not None:
                self.registers[register.address] = value

    def _in_order(self, register: int, word: int) -> int:
        lists = [value for value in self.description.values() if isinstance(value, tuple | list)]
        swapped = any(
            getattr(item, "transfer", None) is Transfer.WORD_SWAPPED and item.register == register
            for items in lists
            for item in items
        )
        return int.from_bytes(word.to_bytes(2, "little"), "big" if swapped else "little")

    @property
    def _code(self) -> int:
        parts = {}  # of two copies, the last counts
        for field in self._level:
            parts[field.from_bit] = field.decode(self.registers[field.register])
        return sum(parts.values())

    def _holds(self, key: str) -> bool:
        bits = steps.outcome(self.description.get(key, ()))
        return all(self.registers[at] & mask == value for at, (mask, value) in bits.items())

    @property
    def light(self) -> float:
        switch_in_level = self.description.get("off") and not self.description.get("on")
        if not self._holds("on") or (switch_in_level and self._holds("off")):
            return 0
        return self._ladder.light(self._code) or 0
