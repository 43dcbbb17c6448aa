"""Runs a readable described chip's set-up steps, in full and only when the chip needs them."""

import zlib
from collections.abc import Callable, Container

from bridge.chips.custom import steps
from bridge.chips.custom.description import level_bits, overlaps
from bridge.chips.custom.language import AROUND_A_LEVEL, messages_of, writes_of
from bridge.chips.custom.steps import Masked
from bridge.chips.driver import THIS_BOOT, Options
from bridge.chips.registers import Registers
from bridge.common.notes import AnyNote, Note, NoteKind


def _key(at: int) -> str:
    return f"{THIS_BOOT}keep.{at:02x}"


def _changed_later(options: Options, final: dict[int, Masked]) -> dict[int, int]:
    """Return, for each register, the bits that levels and switching change after a set-up."""
    changed = level_bits(options)
    for key in ("on", "off", *AROUND_A_LEVEL):
        for write in writes_of(options.get(key, ())):
            after_set_up = final.get(write.register, Masked()).value
            differing = (write.value ^ after_set_up) & write.mask
            changed[write.register] = changed.get(write.register, 0) | differing
    return changed


class SetUp:
    """Runs the steps of `hold`, `board` and `startup`, and tells whether they are needed.

    The *proof* of a set-up is the bits that it leaves, and that nothing later changes.
    """

    def __init__(self, registers: Registers, options: Options, memory: dict[str, int]) -> None:
        self._registers = registers
        self._memory = memory
        self._hold = options.get("hold", ())
        board = options.get("board", ())
        self._steps = (*board, *options.get("startup", ()))
        held = {at: bits.mask for at, bits in steps.outcome(self._hold).items()}
        # These would undo `hold` while it is still needed.
        self._late = [write for write in writes_of(board) if overlaps([write], held)]
        # What has been learnt of one list of steps does not hold for another.
        checksum = zlib.crc32(" ".join(map(str, self._steps)).encode())
        self._signature = f"cleared.{checksum:08x}."

        final = steps.outcome(self._steps)
        later = _changed_later(options, final)
        self._proof = {
            at: Masked(bits.mask & ~later.get(at, 0), bits.value) for at, bits in final.items()
        }
        provable = any(bits.mask for bits in self._proof.values())
        has_commands = messages_of(self._steps) or any(w.clears for w in writes_of(self._steps))
        self._leaves_no_trace = bool(has_commands or self._has_pulses() or (final and not provable))

        ours = steps.outcome(self._steps, options.get("on", ()), options.get("off", ()))
        self._keep: dict[int, int] = {}  # register -> the bits that are the board's
        self._fallbacks: dict[int, int] = {}
        for at, mask, fallback in options.get("keep", ()):
            self._keep[at] = mask & ~ours.get(at, Masked()).mask & ~later.get(at, 0)
            self._fallbacks[at] = fallback
        self._held: dict[int, int] | None = None  # those of `hold`, until a set-up has ended

    def _has_pulses(self) -> bool:
        """Whether a step sets a bit that a later one takes back, as for a soft reset."""
        for write in writes_of(self._steps):
            proof = self._proof[write.register]
            if (write.value ^ proof.value) & write.mask & proof.mask:
                return True
        return False

    @property
    def intact(self) -> bool:
        """Whether the registers still hold the bits that the set-up steps wrote."""
        proof = {
            at: Masked(bits.mask & ~self._cleared(at), bits.value)
            for at, bits in self._proof.items()
        }
        return self._held is None and steps.holds(self._registers, proof)

    def note_the_board(self, lost: bool) -> None:
        """Record the bits that `keep` protects. A `lost` chip may have reset, so is not trusted."""
        sound = self.intact and not lost
        for at, mask in self._keep.items():
            if sound or _key(at) not in self._memory:
                found = self._registers.get(at)
                self._memory[_key(at)] = found if found & mask else found | self._fallbacks[at]

    def needed(self, lost: bool) -> bool:
        """Whether the chip must be set up. `lost` means that its level or switch has changed."""
        kept = {at: (mask, self._memory[_key(at)]) for at, mask in self._keep.items()}
        if not self.intact or not steps.holds(self._registers, kept):
            return True
        return lost and (self._leaves_no_trace or any(map(self._cleared, self._proof)))

    def restore_the_board(self, but: Container[int] = ()) -> None:
        """Put the bits of `keep` back, other than in these registers."""
        for at, mask in self._keep.items():
            if at not in but:
                steps.put(self._registers, at, self._memory[_key(at)], mask)

    def run(self, write_level: Callable[[], None]) -> None:
        """Set the chip up, and have the level written at the safe moment."""
        registers = self._registers
        held = steps.outcome(self._hold)
        if self._held is None:  # after a failure half way, the chip no longer shows these
            self._held = {at: registers.get(at) for at in held}
        early = (step for step in self._steps if not any(step is late for late in self._late))
        steps.play(registers, (*self._hold, *early), may_reset=True)
        write_level()  # before anything below can light the old one
        self.restore_the_board(but=held)
        for at, (mask, _) in held.items():
            kept = self._keep.get(at, 0)
            found = (self._held[at] & ~kept) | (self._memory.get(_key(at), 0) & kept)
            only_held = mask & ~self._proof.get(at, Masked()).mask
            steps.put(registers, at, found, only_held | kept)
        steps.play(registers, self._late)
        self._held = None

    def learn(self) -> None:
        """Record the set-up bits that do not read back as written, so that they cause no repeat."""
        for key in [key for key in self._memory if key.startswith("cleared.")]:
            del self._memory[key]
        for at, (mask, value) in self._proof.items():
            if not mask:
                continue
            cleared = (self._registers.read(at) ^ value) & mask
            if cleared:
                self._memory[f"{self._signature}{at:02x}"] = cleared

    def notes(self) -> list[AnyNote]:
        """Return a warning if any bits did not stay that are not known to clear themselves."""
        lost = [
            f"bits {self._cleared(at):#04x} of register {at:#04x}"
            for at in self._proof
            if self._cleared(at)
        ]
        words = (
            f"the chip may have ignored its set-up, since {' and '.join(lost)} did not stay; "
            "unlock it in an earlier step, or if they clear themselves, give the step clears = true"
        )
        return [Note(NoteKind.IGNORED_SET_UP, words)] if lost else []

    def _cleared(self, at: int) -> int:
        return self._memory.get(f"{self._signature}{at:02x}", 0)
