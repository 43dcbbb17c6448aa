"""Plays a described chip's lists of writes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bridge.chips.custom.language import Plain, Step, Wait, Write, writes_of
from bridge.chips.registers import Access, Registers


class Masked(NamedTuple):
    """Some bits of a register, and their values."""

    mask: int = 0
    value: int = 0


def outcome(*sequences: Iterable[Step]) -> dict[int, Masked]:
    """Return, for each register, the bits that these steps write and that stay."""
    final: dict[int, Masked] = {}
    for write in writes_of(*sequences):
        earlier = final.get(write.register, Masked())
        value = (earlier.value & ~write.mask) | write.value
        mask = earlier.mask & ~write.mask if write.clears else earlier.mask | write.mask
        final[write.register] = Masked(mask, value & mask)
    return final


def holds(registers: Registers, bits: Mapping[int, tuple[int, int]]) -> bool:
    """Whether the chip's registers hold these bits."""
    return all((registers.get(at) & mask) == (value & mask) for at, (mask, value) in bits.items())


def merged(registers: Registers, at: int, value: int, mask: int) -> int:
    """Return the register with these bits changed. Bits that cannot be read are 0."""
    register = registers.declared[at]
    if mask == register.mask or Access.READ not in register.access:
        return value
    return (registers.get(at) & ~mask) | (value & mask)


def put(registers: Registers, at: int, value: int, mask: int) -> None:
    """Write these bits, unless the register holds them already."""
    if not holds(registers, {at: Masked(mask, value)}):
        play(registers, [Write(at, value & mask, mask)])


def play(registers: Registers, steps: Iterable[Step], *, may_reset: bool = False) -> None:
    """Make these writes and waits. Nothing is read back, as command bits often clear themselves."""
    for step in steps:
        if isinstance(step, Wait):
            registers.pause(step.ms / 1000)
            continue
        if isinstance(step, Plain):
            registers.write_bytes(step.message)
        else:
            value = merged(registers, step.register, step.value, step.mask)
            registers.write(step.register, value, check=False)
        if may_reset:
            registers.forget()
