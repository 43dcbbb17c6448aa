"""A chip's keys as a whole: whether they agree, and which registers they declare."""

from collections.abc import Iterable, Iterator

from bridge.chips.custom.language import SEQUENCES, Identity, LevelField, Write, writes_of
from bridge.chips.driver import Options
from bridge.chips.registers import Access, Register, Transfer
from bridge.errors import InvalidValue

BYTES_ONLY = ("keep", "at_shutdown", "faults", "needs", "dark_if", "id")


def never(options: Options) -> range:
    low, high = options.get("never", (0, -1))
    return range(low, high + 1)


def level_bits(options: Options) -> dict[int, int]:
    """Register -> the bits that each level writes."""
    return {field.register: field.mask | field.set for field in options["level"]}


def overlaps(writes: Iterable[Write], bits: dict[int, int]) -> bool:
    return any(write.mask & bits.get(write.register, 0) for write in writes)


def _uses(options: Options) -> Iterator[tuple[str, Register]]:
    """Each key's registers, the most telling name last."""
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
        access = Access.WRITE if key == "after_level" else both
        for write in writes_of(options.get(key, ())):
            yield key, register(write.register, "CONTROL", access, write.transfer)
    if readable:
        yield from (("keep", register(at, "BOARD", both)) for at, *_ in options.get("keep", ()))
        for at in options.get("at_shutdown", ()):
            yield "at_shutdown", register(at, "CONTROL", both)
        for key, name in (("dark_if", "CONTROL"), ("needs", "BOARD"), ("faults", "FAULTS")):
            yield from ((key, register(at, name, Access.READ)) for at, *_ in options.get(key, ()))
        yield from (("read_level", of_level(f, Access.READ)) for f in options.get("read_level", ()))
    if isinstance(identity := options.get("id"), Identity):
        yield "id", register(identity.register, "ID", Access.READ)
    access = Access.WRITE if "read_level" in options else both
    yield from (("level", of_level(field, access)) for field in options["level"])


def registers(options: Options) -> list[Register]:
    found: dict[int, Register] = {}
    uses = list(_uses(options))
    words = {one.address for _, one in uses if one.transfer is not Transfer.BYTE}
    for key, register in uses:
        if key in BYTES_ONLY and register.address in words:
            raise InvalidValue(
                f"{key}: register {register.address:#04x} is a word, and these are bytes only"
            )
    for key, register in uses:
        earlier = found.get(register.address, register)
        if earlier.transfer is not register.transfer:
            raise InvalidValue(f"{key}: register {register.address:#04x} has two kinds of transfer")
        if register.address in never(options):
            raise InvalidValue(f"{key}: {register.address:#04x} must never be sent to this chip")
        found[register.address] = register._replace(access=register.access | earlier.access)
    return list(found.values())


def _check_without_registers(options: Options, field: LevelField) -> None:
    """Such a chip would take any register's address for a level, or for a command."""
    if len(options["level"]) > 1:
        raise InvalidValue(f'level: with "{field.transfer.value}" it has one part only')
    for key in (*SEQUENCES, "readable", "id"):
        if options.get(key) and (key not in SEQUENCES or any(writes_of(options[key]))):
            raise InvalidValue(f"{key}: this chip has no registers")
    fixed, free = (field.transfer.first_byte(0, bits) for bits in (field.set, field.mask))
    if reached := [byte for byte in never(options) if byte & ~free == fixed]:
        raise InvalidValue(f"level: it could send {reached[0]:#04x}, which must never be sent")


def check_identity(options: Options) -> None:
    """Apart from `check`, since with `force` such an ID does no harm."""
    identity = options.get("id")
    if isinstance(identity, Identity) and all(one & ~identity.mask for one in identity.values):
        mask, first = identity.mask, identity.values[0]
        shifted = first * (mask & -mask)
        meant = shifted if shifted and not shifted & ~mask else first & mask
        raise InvalidValue(
            f"id: {first:#04x} has bits outside the mask {mask:#04x}, and so can never match; "
            f"give it as the register holds it, as in {meant:#04x}"
        )


def check(options: Options) -> None:
    if "level" not in options:
        raise InvalidValue("level: missing; name the register that holds the level")
    level, readable = level_bits(options), options.get("readable")
    on, off = (list(writes_of(options.get(key, ()))) for key in ("on", "off"))
    # A switch among the level's own bits is switched on by writing the level.
    if not on and any(write.register not in level for write in off):
        raise InvalidValue("on: missing; without it the light would stay off")
    if not on and readable and any(write.mask & ~level[write.register] for write in off):
        raise InvalidValue("on: missing; without it the light would stay off")
    for field in options["level"]:
        if not field.transfer.addressed:
            _check_without_registers(options, field)
    if not all(field.transfer.addressed for field in options.get("read_level", ())):
        raise InvalidValue("read_level: each part needs a register")
    for key in SEQUENCES:
        masked = any(w.mask != w.transfer.all_ones for w in writes_of(options.get(key, ())))
        if masked and key == "after_level":
            raise InvalidValue("after_level: its registers are never read, so it takes no mask")
        if masked and not readable:
            raise InvalidValue(f"{key}: a mask needs readable = true")
    if not readable:
        if any(write.register in level for write in on):
            raise InvalidValue("level: sharing a register with on needs readable = true")
        for key in ("hold", "keep", "at_shutdown", "faults", "needs", "dark_if", "buttons"):
            if options.get(key):
                raise InvalidValue(f"{key}: needs readable = true")
    registers(options)
