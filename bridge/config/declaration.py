"""Declares a configuration key once, as an annotated field of the record that holds it.

    step: Annotated[float, ConfigKey(values.percent(0.01))] = 5

gives the key's name, type, parser and default.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple, get_type_hints

from bridge.common.values import Parser
from bridge.config.feature_keys import FeatureKeys, KeySet


class ConfigKey(NamedTuple):
    """How a key is parsed, and how `check` prints it.

    Scripts read `check`, so it must print an older file as it always did. A new key therefore
    names a `group`, and is printed only where some key of that group differs from its default.
    """

    parse: Parser[Any]
    group: str = ""
    printed_after: str = ""  # another key, where that is not the field before this one
    may_darken: bool = False  # it holds percentages, of which a mistyped one would be nearly dark


class KeyTable(Mapping[str, ConfigKey]):
    """All the keys of an entry, or all the general ones, in the order in which they are printed.

    It starts with the core's keys. Each feature adds its own.
    """

    def __init__(self, core: Any) -> None:
        """Start with the keys of `core`, a named tuple whose field `features` is a `KeySet`."""
        self.parsers: dict[str, Parser[Any]] = {}
        self.features: list[type[FeatureKeys]] = []
        self._core = core
        self._keys: dict[str, ConfigKey] = {}
        self._feature_of: dict[str, type[FeatureKeys]] = {}
        self._core_keys = _declared(core)
        self._feature_keys: dict[str, ConfigKey] = {}
        self._sort()

    def __getitem__(self, name: str) -> ConfigKey:
        return self._keys[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, feature: type[FeatureKeys]) -> None:
        """Add a feature's keys, unless they are there."""
        if feature in self.features:
            return
        keys = _declared(feature)
        self.features.append(feature)
        self._feature_keys |= keys
        self._feature_of |= dict.fromkeys(keys, feature)
        self._sort()

    def value(self, record: Any, name: str) -> Any:
        """Return a key's value in a record of the core, whoever declares that key."""
        feature = self._feature_of.get(name)
        return getattr(record.features.of(feature) if feature else record, name)

    def grouped(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the core's values by field, with the features' values gathered in `features`."""
        records = []
        for feature in self.features:
            own = {name: given[name] for name in given if self._feature_of.get(name) is feature}
            records.append(feature(**own))
        fields = {name: given[name] for name in given if name not in self._feature_of}
        return {**fields, "features": KeySet(records)}

    def printed(self, record: Any, always: Collection[str] = ()) -> list[str]:
        """Return the names of the keys that `check` prints for this record."""
        groups_in_use = {""}
        for name, key in self._keys.items():
            if key.group and self.value(record, name) != self._default(name):
                groups_in_use.add(key.group)
        return [name for name, key in self.items() if key.group in groups_in_use or name in always]

    def _default(self, name: str) -> Any:
        feature = self._feature_of.get(name)
        return getattr(feature, name) if feature else self._core._field_defaults[name]

    def _sort(self) -> None:
        """Order the keys: those that are always printed, then the features', then the rest."""
        always = {name: key for name, key in self._core_keys.items() if not key.group}
        keys = always | self._feature_keys | self._core_keys
        order = [name for name, key in keys.items() if not key.printed_after]
        for name, key in keys.items():
            if key.printed_after in order:
                order.insert(order.index(key.printed_after) + 1, name)
            elif key.printed_after:
                order.append(name)
        self._keys = {name: keys[name] for name in order}
        self.parsers.update({name: key.parse for name, key in self._keys.items()})


def _declared(record: type) -> dict[str, ConfigKey]:
    """Return the keys that a record's fields declare."""
    keys: dict[str, ConfigKey] = {}
    for name, annotation in get_type_hints(record, include_extras=True).items():
        for key in getattr(annotation, "__metadata__", ()):
            keys[name] = key
    return keys
