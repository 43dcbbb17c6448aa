"""Declares a configuration key once, as an annotated field of the record that holds it.

    step: Annotated[float, Key(values.percent(0.01))] = 5

gives the key's name, type, parser and default.
"""

from collections.abc import Collection
from typing import Any, NamedTuple, get_type_hints

from bridge.common.values import Parser


class Key(NamedTuple):
    """How a key is parsed, and how `check` prints it.

    Scripts read `check`, so it must print an older file as it always did. A new key therefore
    names a `feature`, and is printed only where some key of that feature is in use.
    """

    parse: Parser[Any]
    feature: str = ""
    printed_after: str = ""  # another key, where that is not the field before this one


def declared_keys(record: type) -> dict[str, Key]:
    """Return the keys that a named tuple declares, in the order in which they are printed."""
    keys: dict[str, Key] = {}
    for name, annotation in get_type_hints(record, include_extras=True).items():
        for key in getattr(annotation, "__metadata__", ()):
            keys[name] = key
    order = [name for name, key in keys.items() if not key.printed_after]
    for name, key in keys.items():
        if key.printed_after:
            order.insert(order.index(key.printed_after) + 1, name)
    return {name: keys[name] for name in order}


def printed_keys(record: Any, keys: dict[str, Key], always: Collection[str] = ()) -> list[str]:
    """Return the names of the keys that `check` prints for this record."""
    features_in_use = {""}
    for name, key in keys.items():
        if key.feature and getattr(record, name) != record._field_defaults[name]:
            features_in_use.add(key.feature)
    return [name for name, key in keys.items() if key.feature in features_in_use or name in always]
