"""The configuration keys of idleness."""

from dataclasses import dataclass
from typing import Annotated

from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import FeatureKeys, GeneralKeys
from bridge.config.settings import Settings

_WEEK_S = 7 * 86_400


def _idle_time(value: object) -> float:
    seconds = values.duration(values.TimeUnit.SECONDS, 0, _WEEK_S)(value)
    if 0 < seconds < 1:
        raise InvalidValue("is too short; give 1 second or more, or 0 for never")
    return seconds


def _globs(value: object) -> tuple[str, ...]:
    """Parse a list of globs. A single one needs no brackets."""
    return values.list_of(values.text, 0, 256)([value] if isinstance(value, str) else value)


@dataclass(frozen=True)
class IdleKeys(FeatureKeys):
    """One backlight's idle keys, which docs/idleness.md describes."""

    idle_dim_s: Annotated[float, ConfigKey(_idle_time, "idleness")] = 0
    idle_level: Annotated[float, ConfigKey(values.percent(), "idleness", may_darken=True)] = 20
    idle_off_s: Annotated[float, ConfigKey(_idle_time, "idleness")] = 0
    wake_s: Annotated[float, ConfigKey(_idle_time, "idleness")] = 0
    idle_force: Annotated[bool, ConfigKey(values.boolean, "idle_force")] = False

    @property
    def in_use(self) -> bool:
        return bool(self.idle_dim_s or self.idle_off_s or self.wake_s)

    @property
    def switches_off(self) -> bool:
        return bool(self.idle_off_s or self.wake_s)

    def refuse_for_follower(self) -> None:
        raise InvalidValue("follows: a follower idles with its leader; put the idle settings there")


@dataclass(frozen=True)
class GeneralIdleKeys(GeneralKeys):
    """The idle keys at the top of the file."""

    idle_ignore: Annotated[tuple[str, ...], ConfigKey(_globs, "idleness")] = ()
    idle_inhibit: Annotated[
        bool, ConfigKey(values.boolean, "idle_inhibit", printed_after="location")
    ] = False


def idles_without_input(settings: Settings) -> bool:
    """Whether idleness may darken a backlight although no input could reach us to wake it."""
    return settings.features.of(IdleKeys).idle_force or settings.force
