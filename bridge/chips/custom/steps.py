"""Plays a described chip's lists of writes."""

from collections.abc import Iterable

from bridge.chips.custom.language import Step, Wait, Write, writes_of
from bridge.chips.registers import Access, Registers


def outcome(*sequences: Iterable[Step]) -> dict[int, tuple[int, int]]:
    """Register -> the mask of all that these steps write, and the value that they leave there."""
    final: dict[int, tuple[int, int]] = {}
    for write in writes_of(*sequences):
        mask, value = final.get(write.register, (0, 0))
        final[write.register] = mask | write.mask, value & ~write.mask | write.value
    return final


def holds(registers: Registers, bits: dict[int, tuple[int, int]]) -> bool:
    return all(registers.get(at) & mask == value & mask for at, (mask, value) in bits.items())


def merged(registers: Registers, at: int, value: int, mask: int) -> int:
    """The register with these bits changed. Bits that cannot be read are 0."""
    register = registers.declared[at]
    if mask == register.mask or Access.READ not in register.access:
        return value
    return registers.get(at) & ~mask | value & mask


def put(registers: Registers, at: int, value: int, mask: int) -> None:
    """Writes these bits, unless the chip has them."""
    if registers.get(at) & mask != value & mask:
        play(registers, [Write(at, value & mask, mask)])


def play(registers: Registers, steps: Iterable[Step], *, may_reset: bool = False) -> None:
    """Unchecked, as command bits often clear themselves."""
    for step in steps:
        if isinstance(step, Wait):
            registers.pause(step.ms / 1000)
        else:
            value = merged(registers, step.register, step.value, step.mask)
            registers.write(step.register, value, check=False)
            if may_reset:
                registers.forget()
