"""What we know of one monitor's codes. It is saved, and so outlasts replugs and restarts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bridge.common import levels

_DIM = "dim."  # these begin keys of the saved memory
_DIM_CODES = "dim_codes."


class Dim(NamedTuple):
    """A dim or an off of ours, from its first write until a reading shows that it has ended."""

    code: int  # the last that we wrote for it
    rest: int | None = None  # where the monitor came to rest
    lit_code: int | None = None  # what it held before
    lit_for: int | None = None  # the code of ours that `lit_code` stood for
    relit: bool = False  # it has acknowledged a write that should end this


class Knowledge(NamedTuple):
    """One monitor's codes: what it holds, what it was sent, and how it treats them."""

    code: int | None = None  # the last that we wrote or read
    # The code of ours that `code` stands for, as 34 for a 33 that was rounded. None: write anyway.
    stands_for: int | None = None
    sent: int | None = None  # our last Set, until a reading shows what became of it
    before_sent: int | None = None  # what it held before that
    returned_at: int | None = None  # the last code that was not ours at a return
    set_since: bool = False  # we have set another code since then
    forgetful: bool = False  # `returned_at` is its power-up value
    found_at_zero: bool = False  # its first reading was 0, and it has stayed there
    maximum: int | None = None  # at the last reading; every code here is on that scale
    origin: int | None = None  # what it held before the burst of writes that ended with `sent`
    reached: bool = False  # a Set of ours has moved it to `code`
    floor: int | None = None  # where it stopped when it was asked for less
    top: int | None = None  # where it stopped when it was asked for more
    tried: int | None = None  # the last code that it acknowledged, unless its user has changed it
    tries: int = 0  # how often, since a reading last showed that it had taken one
    unkept: bool = False  # its reading has not followed our last try
    dim: Dim | None = None
    dim_codes: tuple[int, ...] = ()  # of our recent dims, which it may have stored
    was_in_hdr: bool = False  # since the last reading; it may keep another level for that

    @classmethod
    def from_memory(cls, memory: Mapping[str, int]) -> "Knowledge":
        """Parse the knowledge from the state file's numbers. Those of 0.3.0 have only `code`."""
        known = cls(**_read_numbers(cls._field_defaults, memory))
        dim = None
        if f"{_DIM}code" in memory:
            dim = Dim(memory[f"{_DIM}code"], **_read_numbers(Dim._field_defaults, memory, _DIM))
        dim_codes = tuple(code for key, code in memory.items() if key.startswith(_DIM_CODES))
        return known._replace(dim=dim, dim_codes=dim_codes)

    def as_memory(self) -> dict[str, int]:
        """Return the knowledge as the state file holds it."""
        memory = _as_numbers(self._replace(dim=None, dim_codes=()))
        if self.dim:
            memory |= _as_numbers(self.dim, _DIM)
        for index, code in enumerate(self.dim_codes):
            memory[f"{_DIM_CODES}{index}"] = code
        return memory

    def holds(self, code: int) -> bool:
        """Whether writing this code would change nothing, as far as is known."""
        if self.stands_for is None or (self.tries and code != self.tried):
            return False  # another Set may have taken effect unseen
        return code == self.stands_for or (code == self.code and self.tried is None)

    def sending(self, code: int) -> "Knowledge":
        """Return what is known once a Set has begun, which may or may not arrive."""
        repeats = code == self.code and self.sent is not None
        return self._replace(sent=code, before_sent=self.before_sent if repeats else self.code)

    def written(self, code: int) -> "Knowledge":
        """Return what is known once a Set has been acknowledged."""
        return self._replace(
            code=code,
            stands_for=code,
            set_since=self.set_since or self.returned_at not in (None, code),
            found_at_zero=False,
            origin=self.before_sent if self.origin is None else self.origin,
            tried=code,
            tries=self.tries + 1 if code == self.tried else 1,
        )

    def with_nothing_pending(self) -> "Knowledge":
        """Return what is known once no later reading can be the result of our last Set."""
        return self._replace(sent=None, before_sent=None, origin=None)

    def on_scale(self, maximum: int) -> "Knowledge":
        """Return what still holds under this maximum, which may be another picture mode's."""
        old = self.maximum
        if old is None or old == maximum:
            return self._replace(maximum=maximum)

        def rescaled(code: int | None) -> int | None:
            return None if code is None else levels.rescaled(code, old, maximum)

        after = Knowledge(maximum=maximum, was_in_hdr=self.was_in_hdr)
        if self.dim:  # it may have kept the number or the share, so the dim is written anew
            return after._replace(dim=Dim(levels.rescaled(self.dim.code, old, maximum)))
        return after._replace(code=rescaled(self.code), stands_for=rescaled(self.stands_for))


def _read_numbers(
    defaults: Mapping[str, object], memory: Mapping[str, int], prefix: str = ""
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for field, default in defaults.items():
        number = memory.get(prefix + field)
        if number is not None:
            fields[field] = bool(number) if default is False else number
    return fields


def _as_numbers(record: Knowledge | Dim, prefix: str = "") -> dict[str, int]:
    defaults = record._field_defaults
    fields = record._asdict().items()
    return {prefix + key: int(value) for key, value in fields if value != defaults.get(key)}
