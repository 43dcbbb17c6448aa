"""Keeps a table from growing without limit."""

from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


def put_newest(table: dict[K, V], key: K, value: V, limit: int) -> None:
    """Store a value as the table's newest, and evict the oldest if there are more than `limit`."""
    table.pop(key, None)
    table[key] = value
    if len(table) > limit:
        oldest = next(iter(table))
        del table[oldest]
