"""What a chip's keys declare as a whole: its registers, its plain messages and its level's bits."""

from collections.abc import Iterable, Iterator

from bridge.chips.custom.language import (
    AROUND_A_LEVEL,
    SEQUENCES,
    Identity,
    LevelField,
    Write,
    messages_of,
    writes_of,
)
from bridge.chips.driver import Options
from bridge.chips.registers import Access, Register, Transfer, is_long, shown_address
from bridge.common.errors import InvalidValue

BYTES_ONLY = ("keep", "at_shutdown", "faults", "needs", "dark_if", "id")


def never(options: Options) -> range:
    """Return the bytes that must never begin a transfer to this chip."""
    low, high = options.get("never", (0, -1))
    return range(low, high + 1)


def messages(options: Options) -> set[bytes]:
    """Return the plain messages to declare."""
    return set(messages_of(*(options.get(key, ()) for key in SEQUENCES)))


def level_bits(options: Options) -> dict[int, int]:
    """Return, for each register, the bits that every level writes."""
    return {field.register: field.mask | field.set for field in options["level"]}


def overlaps(writes: Iterable[Write], bits: dict[int, int]) -> bool:
    """Whether any of these writes touches any of these bits."""
    return any(write.mask & bits.get(write.register, 0) for write in writes)


def _uses(options: Options) -> Iterator[tuple[str, Register]]:
    """Yield (setting, register) for each register that a setting uses.

    A register that several settings use comes last under its most descriptive name.
    """
    readable = bool(options.get("readable"))
    both = Access.READ_WRITE if readable else Access.WRITE

    def register(
        at: int, name: str, access: Access, transfer: Transfer = Transfer.BYTE
    ) -> Register:
        return Register(at, name, access, {}, transfer.all_ones, transfer)

    def of_level(field: LevelField, access: Access) -> Register:
        plain = register(field.register, "LEVEL", access, field.transfer)
        return plain._replace(fields={"LEVEL": field.mask})

    for key in SEQUENCES:
        access = Access.WRITE if key in AROUND_A_LEVEL else both
        for write in writes_of(options.get(key, ())):
            yield key, register(write.register, "CONTROL", access, write.transfer)
    if readable:
        for bits in options.get("keep", ()):
            yield "keep", register(bits.register, "BOARD", both)
        for at in options.get("at_shutdown", ()):
            yield "at_shutdown", register(at, "CONTROL", both)
        for key, name in (("dark_if", "CONTROL"), ("needs", "BOARD"), ("faults", "FAULTS")):
            for condition in options.get(key, ()):
                yield key, register(condition.register, name, Access.READ)
        for field in options.get("read_level", ()):
            yield "read_level", of_level(field, Access.READ)
    identity = options.get("id")
    if isinstance(identity, Identity):
        yield "id", register(identity.register, "ID", Access.READ)
    for field in options["level"]:
        yield "level", of_level(field, Access.WRITE if "read_level" in options else both)


def refuse_never(options: Options, key: str, first_byte: int) -> None:
    """Raise InvalidValue if this key would begin a transfer with a byte of `never`."""
    if first_byte in never(options):
        raise InvalidValue(f"{key}: {first_byte:#04x} must never be sent to this chip")


def registers(options: Options) -> list[Register]:
    """Return the registers to declare, or raise InvalidValue if the keys conflict."""
    found: dict[int, Register] = {}
    uses = list(_uses(options))
    words = {register.address for _, register in uses if register.transfer is not Transfer.BYTE}
    for key, register in uses:
        if key in BYTES_ONLY and register.address in words:
            raise InvalidValue(
                f"{key}: register {register.address:#04x} is a word, and these are bytes only"
            )
    for key, register in uses:
        earlier = found.get(register.address, register)
        shown = shown_address(register.address)
        if earlier.transfer is not register.transfer:
            raise InvalidValue(f"{key}: register {shown} has two kinds of transfer")
        if is_long(register.address) and Access.READ in register.access:
            raise InvalidValue(f"{key}: SMBus cannot read register {shown}; set readable = false")
        if register.transfer.addressed:
            refuse_never(options, key, register.transfer.first_byte(register.address, 0))
        found[register.address] = register._replace(access=register.access | earlier.access)
    return list(found.values())


def level_lights_it(options: Options) -> bool:
    """Whether writing a level may switch the chip back on after its `off` steps.

    It is assumed to if `off` has plain bytes, whose effect is unknown.
    """
    off = options.get("off", ())
    return overlaps(writes_of(off), level_bits(options)) or bool(messages_of(off))
