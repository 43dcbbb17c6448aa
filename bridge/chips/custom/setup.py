"""Sets a readable described chip up: whole and in order when it needs that, else not at all."""

import zlib
from collections.abc import Callable, Container

from bridge.chips.custom import steps
from bridge.chips.custom.description import level_bits, overlaps
from bridge.chips.custom.language import writes_of
from bridge.chips.driver import THIS_BOOT, Options
from bridge.chips.registers import Registers


def _key(at: int) -> str:
    return f"{THIS_BOOT}keep.{at:02x}"


class SetUp:
    """The *proof* of a set-up is the bits that it leaves, and that nothing later changes."""

    def __init__(self, registers: Registers, options: Options, memory: dict[str, int]) -> None:
        self._registers = registers
        self._memory = memory
        self._hold = options.get("hold", ())
        self._steps = (*options.get("board", ()), *options.get("startup", ()))
        held = {at: mask for at, (mask, _) in steps.outcome(self._hold).items()}
        # These would undo `hold` while it is still needed.
        self._late = [
            step for step in writes_of(options.get("board", ())) if overlaps([step], held)
        ]
        self._signature = f"cleared.{zlib.crc32(' '.join(map(str, self._steps)).encode()):08x}."

        later = level_bits(options)
        final = steps.outcome(self._steps)
        for write in writes_of(*(options.get(key, ()) for key in ("on", "off", "after_level"))):
            differing = (write.value ^ final.get(write.register, (0, 0))[1]) & write.mask
            later[write.register] = later.get(write.register, 0) | differing
        self._proof = {at: (mask & ~later.get(at, 0), value) for at, (mask, value) in final.items()}
        pulses = any(
            (write.value ^ final[write.register][1]) & write.mask & self._proof[write.register][0]
            for write in writes_of(self._steps)
        )
        provable = any(mask for mask, _ in self._proof.values())
        self._leaves_no_trace = pulses or (bool(final) and not provable)

        taken = steps.outcome(self._steps, options.get("on", ()), options.get("off", ()))
        self._keep = {
            at: mask & ~taken.get(at, (0, 0))[0] & ~later.get(at, 0)
            for at, mask, _ in options.get("keep", ())
        }
        self._fallbacks = {at: fallback for at, _, fallback in options.get("keep", ())}
        self._held: dict[int, int] | None = None  # those of `hold`, until a set-up has ended

    @property
    def intact(self) -> bool:
        proof = {
            at: (mask & ~self._cleared(at), value) for at, (mask, value) in self._proof.items()
        }
        return self._held is None and steps.holds(self._registers, proof)

    def note_the_board(self, lost: bool) -> None:
        """`lost`: the chip may have reset, so that what it holds now is not the board's."""
        sound = self.intact and not lost
        for at, mask in self._keep.items():
            if sound or _key(at) not in self._memory:
                found = self._registers.get(at)
                self._memory[_key(at)] = found if found & mask else found | self._fallbacks[at]

    def needed(self, lost: bool) -> bool:
        """`lost`: the level or the switch is not as it was left, so the chip may have reset."""
        kept = {at: (mask, self._memory[_key(at)]) for at, mask in self._keep.items()}
        if not self.intact or not steps.holds(self._registers, kept):
            return True
        return lost and (self._leaves_no_trace or any(map(self._cleared, self._proof)))

    def restore_the_board(self, but: Container[int] = ()) -> None:
        for at, mask in self._keep.items():
            if at not in but:
                steps.put(self._registers, at, self._memory[_key(at)], mask)

    def run(self, write_level: Callable[[], None]) -> None:
        registers, held = self._registers, steps.outcome(self._hold)
        if self._held is None:  # after a failure half way, the chip no longer shows these
            self._held = {at: registers.get(at) for at in held}
        early = (step for step in self._steps if not any(step is late for late in self._late))
        steps.play(registers, (*self._hold, *early), may_reset=True)
        write_level()  # before anything below can light the old one
        self.restore_the_board(but=held)
        for at, (mask, _) in held.items():
            kept = self._keep.get(at, 0)
            found = self._held[at] & ~kept | self._memory.get(_key(at), 0) & kept
            steps.put(registers, at, found, mask & ~self._proof.get(at, (0, 0))[0] | kept)
        steps.play(registers, self._late)
        self._held = None

    def learn(self) -> None:
        """Bits that do not stay as written are commands, and prove nothing from now on."""
        for key in [key for key in self._memory if key.startswith("cleared.")]:
            del self._memory[key]
        for at, (mask, value) in self._proof.items():
            if mask and (cleared := (self._registers.read(at) ^ value) & mask):
                self._memory[f"{self._signature}{at:02x}"] = cleared

    def notes(self) -> list[str]:
        return [
            f"bits {self._cleared(at):#04x} of register {at:#04x} do not stay as set-up writes "
            "them, and are taken for commands"
            for at in self._proof
            if self._cleared(at)
        ]

    def _cleared(self, at: int) -> int:
        return self._memory.get(f"{self._signature}{at:02x}", 0)
