"""A chip's keys as a whole: whether they agree, and which registers they declare."""

from collections.abc import Iterable, Iterator

from bridge.chips.custom.language import SEQUENCES, Identity, LevelField, Write, writes_of
from bridge.chips.driver import Options
from bridge.chips.registers import Access, Register, Transfer
from bridge.common.errors import InvalidValue

BYTES_ONLY = ("keep", "at_shutdown", "faults", "needs", "dark_if", "id")


def never(options: Options) -> range:
    """Return the bytes that must never begin a transfer to this chip."""
    low, high = options.get("never", (0, -1))
    return range(low, high + 1)


def level_bits(options: Options) -> dict[int, int]:
    """Return, for each register, the bits that every level writes."""
    return {field.register: field.mask | field.set for field in options["level"]}


def overlaps(writes: Iterable[Write], bits: dict[int, int]) -> bool:
    """Whether any of these writes touches any of these bits."""
    return any(write.mask & bits.get(write.register, 0) for write in writes)


def _uses(options: Options) -> Iterator[tuple[str, Register]]:
    """Yield each key with each register that it uses, the most telling name last."""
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
        if earlier.transfer is not register.transfer:
            raise InvalidValue(f"{key}: register {register.address:#04x} has two kinds of transfer")
        if register.address in never(options):
            raise InvalidValue(f"{key}: {register.address:#04x} must never be sent to this chip")
        found[register.address] = register._replace(access=register.access | earlier.access)
    return list(found.values())


def _check_without_registers(options: Options, field: LevelField) -> None:
    """Refuse options that name registers, for a chip that has none.

    Such a chip would take any register's address for a level, or for a command.
    """
    if len(options["level"]) > 1:
        raise InvalidValue(f'level: with "{field.transfer.value}" it has one field only')
    in_use = [key for key in SEQUENCES if any(writes_of(options.get(key, ())))]
    in_use += [key for key in ("readable", "id") if options.get(key)]
    if in_use:
        raise InvalidValue(f"{in_use[0]}: this chip has no registers")
    fixed_bits = field.transfer.first_byte(0, field.set)
    level_mask = field.transfer.first_byte(0, field.mask)
    for byte in never(options):
        if (byte & ~level_mask) == fixed_bits:
            raise InvalidValue(f"level: it could send {byte:#04x}, which must never be sent")


def check_identity(options: Options) -> None:
    """Refuse an ID that can never match. It is apart from `check`, since `force` allows one."""
    identity = options.get("id")
    if not isinstance(identity, Identity):
        return
    mask = identity.mask
    if not all(value & ~mask for value in identity.values):
        return
    first = identity.values[0]
    shifted = first * (mask & -mask)
    meant = shifted if shifted and not shifted & ~mask else first & mask
    raise InvalidValue(
        f"id: {first:#04x} has bits outside the mask {mask:#04x}, and so can never match; "
        f"give it as the register holds it, as in {meant:#04x}"
    )


def _level_undoes(write: Write, options: Options) -> bool:
    """Whether writing a level undoes this write of `off`, as for a switch among its bits."""
    level = level_bits(options)
    if write.register not in level:
        return False
    return not (options.get("readable") and write.mask & ~level[write.register])


def _check_masks(options: Options) -> None:
    for key in SEQUENCES:
        writes = writes_of(options.get(key, ()))
        if all(write.mask == write.transfer.all_ones for write in writes):
            continue
        if key == "after_level":
            raise InvalidValue("after_level: its registers are never read, so it takes no mask")
        if not options.get("readable"):
            raise InvalidValue(f"{key}: a mask needs readable = true")


def check(options: Options) -> None:
    """Raise InvalidValue unless the keys agree with each other."""
    if "level" not in options:
        raise InvalidValue("level: missing; name the register that holds the level")
    on = list(writes_of(options.get("on", ())))
    off = list(writes_of(options.get("off", ())))
    if not on and not all(_level_undoes(write, options) for write in off):
        raise InvalidValue("on: missing; without it the light would stay off")
    for field in options["level"]:
        if not field.transfer.addressed:
            _check_without_registers(options, field)
    if not all(field.transfer.addressed for field in options.get("read_level", ())):
        raise InvalidValue("read_level: each field needs a register")
    _check_masks(options)
    if not options.get("readable"):
        if any(write.register in level_bits(options) for write in on):
            raise InvalidValue("level: sharing a register with on needs readable = true")
        for key in ("hold", "keep", "at_shutdown", "faults", "needs", "dark_if", "buttons"):
            if options.get(key):
                raise InvalidValue(f"{key}: needs readable = true")
    registers(options)
