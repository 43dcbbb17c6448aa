"""Sets a readable described chip up: whole and in order when it needs that, else not at all."""

import zlib
from collections.abc import Callable

from bridge.chips.custom import steps
from bridge.chips.custom.description import level_bits
from bridge.chips.custom.language import writes_of
from bridge.chips.driver import Options
from bridge.chips.registers import Registers


class SetUp:
    """The *proof* of a set-up is the bits that it leaves, and that nothing later changes."""

    def __init__(self, registers: Registers, options: Options, memory: dict[str, int]) -> None:
        self._registers = registers
        self._memory = memory
        self._hold = options.get("hold", ())
        self._steps = (*options.get("board", ()), *options.get("startup", ()))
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

        self._keep = {
            at: mask & ~final.get(at, (0, 0))[0] & ~later.get(at, 0)
            for at, mask in options.get("keep", ())
        }
        self._boards: dict[int, int] = {}  # the registers of `keep`, as last seen intact
        self._held: dict[int, int] | None = None  # those of `hold`, until a set-up has ended

    @property
    def intact(self) -> bool:
        proof = {
            at: (mask & ~self._cleared(at), value) for at, (mask, value) in self._proof.items()
        }
        return self._held is None and steps.holds(self._registers, proof)

    def note_the_board(self, lost: bool) -> None:
        if not self._boards or (self.intact and not lost):
            self._boards = {at: self._registers.get(at) for at in self._keep}

    def needed(self, lost: bool) -> bool:
        """`lost`: the level or the switch is not as it was left, so the chip may have reset."""
        if not self.intact:
            return True
        unproven = self._leaves_no_trace or any(map(self._cleared, self._proof))
        kept = {at: (mask, self._boards[at]) for at, mask in self._keep.items()}
        return lost and (unproven or not steps.holds(self._registers, kept))

    def run(self, write_level: Callable[[], None]) -> None:
        registers, held = self._registers, steps.outcome(self._hold)
        if self._held is None:  # after a failure half way, the chip no longer shows these
            self._held = {at: registers.get(at) for at in held}
        steps.play(registers, (*self._hold, *self._steps), may_reset=True)
        write_level()  # before anything below can light the old one
        for at, mask in self._keep.items():
            if at not in held:
                steps.put(registers, at, self._boards[at], mask)
        for at, (mask, _) in held.items():
            kept = self._keep.get(at, 0)
            found = self._held[at] & ~kept | self._boards.get(at, 0) & kept
            steps.put(registers, at, found, mask & ~self._proof.get(at, (0, 0))[0] | kept)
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
