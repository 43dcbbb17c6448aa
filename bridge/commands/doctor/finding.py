"""One line of what `doctor` prints."""

from typing import NamedTuple


class Finding(NamedTuple):
    """The result of one check. With no `cure`, all is well."""

    part: str
    what: str
    cure: str = ""
    optional: bool = False  # the light can be changed without it

    @property
    def failed(self) -> bool:
        return bool(self.cure) and not self.optional

    def __str__(self) -> str:
        if not self.cure:
            return f"ok    {self.part:<13}  {self.what}"
        verdict = "warn" if self.optional else "FAIL"
        return f"{verdict}  {self.part:<13}  {self.what}\n{'':21}fix: {self.cure}"
