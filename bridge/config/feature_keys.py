"""How a feature declares its configuration keys, without the core importing the feature.

A feature's keys are the fields of one frozen dataclass. `features/table.py` registers that class,
and the feature reads its values back with `settings.features.of(ItsKeys)`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

from bridge.common.errors import InvalidValue


@dataclass(frozen=True)
class FeatureKeys:
    """A feature's keys in a backlight's entry."""

    # The defaults of the core's keys in an entry that uses the feature.
    IMPLIES: ClassVar[Mapping[str, Any]] = {}

    @property
    def in_use(self) -> bool:
        """Whether these values switch the feature on."""
        return self != type(self)()

    @property
    def switches_off(self) -> bool:
        """Whether the feature may put the light out."""
        return False

    def refuse_for_follower(self) -> None:
        """Raise InvalidValue if an entry with `follows` cannot use the feature."""
        return


@dataclass(frozen=True)
class SourceKeys(FeatureKeys):
    """The keys of an automatic source of the level. The one that `KEY` names switches it on."""

    KEY: ClassVar[str]
    LEARNS: ClassVar[bool] = False  # from a person's levels, until `backlightctl auto reset`
    KEEPS_USERS_LEVEL: ClassVar[bool] = False  # its level only stands in for the saved one

    @property
    def in_use(self) -> bool:
        return bool(getattr(self, self.KEY) != getattr(type(self), self.KEY))

    @property
    def sets_level(self) -> bool:
        """Whether it sets levels. An entry can have only one source that does."""
        return True

    def refuse_for_follower(self) -> None:
        raise InvalidValue(f"{self.KEY}: a follower takes its leader's level; set it there")

    def refuse_beside(self, other: "SourceKeys") -> None:
        """Raise InvalidValue, since the other source sets the level too."""
        raise InvalidValue(f"{self.KEY}: {other.KEY} gives it a level too; remove one of the two")


@dataclass(frozen=True)
class GeneralKeys(FeatureKeys):
    """A feature's keys at the top of the file."""

    def for_entry(self, entry: "KeySet", follower: bool) -> "KeySet":
        """Return an entry's values, with whatever it inherits from these."""
        return entry

    def check_entry(self, entry: "KeySet") -> None:
        """Raise InvalidValue if an entry's keys need something that these do not give."""
        return

    def for_copy(self, entries: Sequence["KeySet"]) -> Self:
        """Return the values for the last good copy, which must not depend on the machine."""
        return self


K = TypeVar("K", bound=FeatureKeys)


_DEFAULTS: dict[type[FeatureKeys], FeatureKeys] = {}  # a request reads keys, so they are made once


def _defaults(kind: type[FeatureKeys]) -> FeatureKeys:
    if kind not in _DEFAULTS:
        _DEFAULTS[kind] = kind()
    return _DEFAULTS[kind]


class KeySet:
    """The values of all features' keys, for one entry or for the top of the file."""

    def __init__(self, records: Iterable[FeatureKeys] = ()) -> None:
        self._records = {type(keys): keys for keys in records if keys != _defaults(type(keys))}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KeySet) and self._records == other._records

    def __repr__(self) -> str:
        return f"KeySet({list(self._records.values())})"

    def of(self, kind: type[K]) -> K:
        """Return one feature's values."""
        keys = self._records.get(kind) or _defaults(kind)
        assert isinstance(keys, kind)
        return keys

    def replaced(self, *records: FeatureKeys) -> "KeySet":
        """Return a copy with these values in place of their features' present ones."""
        merged = self._records | {type(keys): keys for keys in records}
        return KeySet(merged.values())

    def in_use(self) -> Iterator[FeatureKeys]:
        """Yield the values of each feature that they switch on."""
        return (keys for keys in self._records.values() if keys.in_use)

    def sources(self) -> list[SourceKeys]:
        """Return the values of each source that is switched on."""
        return [keys for keys in self.in_use() if isinstance(keys, SourceKeys)]

    def check(self, follower: bool) -> None:
        """Raise InvalidValue for features that exclude each other, or that a follower has."""
        if follower:
            for keys in self.in_use():
                keys.refuse_for_follower()
        setting = [source for source in self.sources() if source.sets_level]
        if len(setting) > 1:
            setting[1].refuse_beside(setting[0])
