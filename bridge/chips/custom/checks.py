"""Refuses a described chip whose keys do not agree with each other."""

from bridge.chips.custom.description import level_bits, never, refuse_never, registers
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
from bridge.chips.registers import is_long
from bridge.common.errors import InvalidValue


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
            f"{in_use[0]}: this chip has no registers; a step may be {{ bytes = [0xfa] }}"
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
            refuse_never(options, key, message[0])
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
