"""A sequence whose items are worked out when asked for, so that its length costs nothing."""

from collections.abc import Callable, Sequence
from typing import TypeVar, overload

T = TypeVar("T")


class Computed(Sequence[T]):
    """The sequence of `item(index)` for each of these indices."""

    def __init__(self, indices: range, item: Callable[[int], T]) -> None:
        self._indices = indices
        self._item = item

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> "Computed[T]": ...

    def __getitem__(self, index: int | slice) -> "T | Computed[T]":
        if isinstance(index, slice):
            return Computed(self._indices[index], self._item)
        return self._item(self._indices[index])
