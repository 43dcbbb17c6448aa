"""A chip's keys as a whole: whether they agree, and which registers they declare."""

from collections.abc import Iterable, Iterator

from bridge.chips.custom.ladder import Ladder
from bridge.chips.custom.language import (
    AROUND_A_LEVEL,
    SEQUENCES,
    Identity,
    LevelField,
    Plain,
    Write,
    messages_of,
    writes_of,
)
from bridge.chips.custom.steps import outcome
from bridge.chips.driver import ROUNDING, Options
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


def _refuse_never(options: Options, key: str, first_byte: int) -> None:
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
            _refuse_never(options, key, register.transfer.first_byte(register.address, 0))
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
        raise InvalidValue(
            f"{in_use[0]}: this chip has no registers; a step may be {{ bytes = [] }}"
        )
    if not never(options):
        return
    ladder = Ladder(options, 1)
    for code in (ladder.dark, *map(ladder.code, range(len(ladder.lights)))):
        byte = field.transfer.first_byte(0, field.encode(code))
        if byte in never(options):
            raise InvalidValue(f"level: it could send {byte:#04x}, which must never be sent")


def check_limit(options: Options, ladder: Ladder) -> None:
    """Refuse plain bytes, or a write to a long address, that set a level above max_output."""
    for key in SEQUENCES:
        sequence = options.get(key, ())
        long = [write for write in writes_of(sequence) if is_long(write.register)]
        sent = [write.transfer.message(write.register, write.value) for write in long]
        for message in (*sent, *messages_of(sequence)):
            light = min(_light_set_by(message, options, ladder), 1)
            if light > ladder.ceiling + ROUNDING:
                raise InvalidValue(f"{key}: {Plain(message)} sets a level above max_output")


def _light_set_by(message: bytes, options: Options, ladder: Ladder) -> float:
    for field in options["level"]:
        value = field.transfer.value_in(message, field.register)
        if value is not None and (field.transfer.addressed or value & ~field.mask == field.set):
            return ladder.light(field.decode(value)) or 0
    return 0


def level_lights_it(options: Options) -> bool:
    """Whether writing a level may undo `off`. Nothing says that it does not undo plain bytes."""
    off = options.get("off", ())
    return overlaps(writes_of(off), level_bits(options)) or bool(messages_of(off))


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
        if key in AROUND_A_LEVEL:
            raise InvalidValue(f"{key}: its registers are never read, so it takes no mask")
        if not options.get("readable"):
            raise InvalidValue(f"{key}: a mask needs readable = true")


def _check_plain_steps(options: Options) -> None:
    for key in SEQUENCES:
        for message in messages_of(options.get(key, ())):
            _refuse_never(options, key, message[0])
    for key in ("on", "off") if options.get("readable") else ():
        sequence = options.get(key, ())
        writes_something = messages_of(sequence) or any(writes_of(sequence))
        if writes_something and not any(bits.mask for bits in outcome(sequence).values()):
            raise InvalidValue(f"{key}: none of it can be read back; set readable = false")
    off = options.get("off", ())
    sets_the_level = any(
        field.transfer.value_in(message, field.register) is not None
        for message in messages_of(off)
        for field in options["level"]
    )
    if messages_of(off) and not (options.get("on") or sets_the_level):
        raise InvalidValue("on: missing; without it the light would stay off")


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
    _check_plain_steps(options)
    if not options.get("readable"):
        if any(write.register in level_bits(options) for write in on):
            raise InvalidValue("level: sharing a register with on needs readable = true")
        for key in ("hold", "keep", "at_shutdown", "faults", "needs", "dark_if", "buttons"):
            if options.get(key):
                raise InvalidValue(f"{key}: needs readable = true")
    registers(options)
