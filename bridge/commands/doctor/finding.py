"""One line of what `doctor` prints."""

from typing import NamedTuple


class Finding(NamedTuple):
    part: str
    what: str
    cure: str = ""
    optional: bool = False  # the light can be changed without it

    def __str__(self) -> str:
        verdict = "ok" if not self.cure else "warn" if self.optional else "FAIL"
        return f"{verdict:<4}  {self.part:<13}  {self.what}" + (
            f"\n{'':21}cure: {self.cure}" if self.cure else ""
        )
