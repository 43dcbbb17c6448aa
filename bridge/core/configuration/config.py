"""The configuration file as a whole."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bridge import textfile, values
from bridge.chips import find_chip
from bridge.chips.catalogue import USERS
from bridge.core.configuration import settings as entry
from bridge.core.configuration.settings import Settings
from bridge.errors import InvalidValue
from bridge.names import is_backlight_name
from bridge.textfile import parse_toml

MOST_BACKLIGHTS = 256
# Printed only where they are used, so that `check` prints an older file as it always did.
_LATER_KEYS = {"ambient", "ambient_curve"}, {"idle_dim_s", "idle_level", "idle_off_s", "wake_s"}


class Rejected(NamedTuple):
    """An entry with a mistake, and the chip that it was meant for, as far as that can be told."""

    name: str
    chip: str | None
    address: int | None


class Config(NamedTuple):
    allow_group: str = "video"
    hotkeys: str = "auto"
    hotkey_wait_ms: int = 700
    poll_s: float = 5
    backlights: Mapping[str, Settings] = {}
    rejected: tuple[Rejected, ...] = ()
    problems: tuple[str, ...] = ()
    sound: bool = True  # whether all is well outside the entries
    monitors: str = "listed"

    @property
    def has_monitors(self) -> bool:
        return self.monitors == "all" or any(one.on_display for one in self.backlights.values())


def _hotkeys(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return values.one_of("auto", "on", "off")(value)


def _poll_s(value: object) -> float:
    seconds = values.number(0, 86_400)(value)
    if 0 < seconds < 0.05:
        raise InvalidValue("would keep the bus busy; give 0.05 or more, or 0 for never")
    return seconds


def _entries(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InvalidValue("write each one as [backlight.NAME], with single brackets")
    if len(value) > MOST_BACKLIGHTS:
        raise InvalidValue(f"{len(value)} backlights are more than the {MOST_BACKLIGHTS} allowed")
    if "chip" in value and not isinstance(value["chip"], dict):
        raise InvalidValue("has no name; write [backlight.NAME]")
    return value


PARSERS: dict[str, values.Parser[Any]] = {
    "allow_group": values.text,
    "hotkeys": _hotkeys,
    "hotkey_wait_ms": values.integer(50, 10_000),
    "poll_s": _poll_s,
    "monitors": values.one_of("listed", "all"),
}


def typed_value(text: str) -> object:
    """One value from a command line. A bare word is text, since the shell has eaten its quotes."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except InvalidValue:
        return text


def _rejected(name: str, table: object, chip_folders: Sequence[Path]) -> Rejected:
    chip = address = None
    if isinstance(table, dict):
        with contextlib.suppress(InvalidValue):
            found = find_chip(table.get("chip"), chip_folders)
            chip = found.name
            given = entry.PARSERS["address"](table.get("address"))
            address = entry.chip_address(found, given, force=False)
    return Rejected(name, chip, address)


def _conflicts(backlights: Mapping[str, Settings]) -> Iterator[tuple[str, str]]:
    """Two entries at one address are both refused, since either may be the wrong chip."""
    for name, one in backlights.items():
        for other in backlights.values():
            same = (one.bus, one.address) == (other.bus, other.address) and one.bus != "sim"
            if same and other is not one and not (one.on_display and one.bus == entry.FOUND_BUS):
                yield (
                    name,
                    f"address: backlight.{other.name} is at {one.address:#04x} on this bus too",
                )
                break


def _bad_leaders(backlights: Mapping[str, Settings], names: list[str]) -> Iterator[tuple[str, str]]:
    for name, settings in backlights.items():
        leader = settings.follows
        if leader in backlights and backlights[leader].follows:
            yield name, f'follows: "{leader}" is itself a follower; name the leader'
        elif leader and leader not in names and not entry.is_declared_name(leader):
            others = [other for other in names if other != name and is_backlight_name(other)]
            cure = values.suggestion(leader, others) if others else "remove it"
            yield name, f"follows: there is no backlight {values.brief(leader)}; {cure}"


def parse(data: bytes, chip_folders: Sequence[Path] = USERS) -> Config:
    """Never raises: what is wrong is left out, and described in `problems`."""
    try:
        document = parse_toml(textfile.decode(data))
        tables = values.field("backlight", document.pop("backlight", {}), {"backlight": _entries})
    except InvalidValue as error:
        return Config(problems=(str(error),), sound=False)

    problems, general = [], {}
    for key, value in document.items():
        try:
            if key in entry.PARSERS:
                raise InvalidValue(f"{key}: belongs below a [backlight.NAME] line")
            general[key] = values.field(key, value, {**PARSERS, "backlight": _entries})
        except InvalidValue as error:
            problems.append(str(error))
    sound = not problems

    backlights, mistakes = {}, {}
    for name, table in tables.items():
        try:
            if isinstance(table, dict) and (misplaced := sorted(PARSERS.keys() & table)):
                raise InvalidValue(f"{misplaced[0]}: belongs above the first [backlight.NAME] line")
            backlights[name] = entry.understand(name, table, chip_folders)
        except InvalidValue as error:
            mistakes[name] = str(error)
    mistakes |= dict(_conflicts(backlights)) | dict(_bad_leaders(backlights, list(tables)))
    for name, mistake in mistakes.items():
        problems.append(
            f"backlight.{name if is_backlight_name(name) else values.brief(name)}: {mistake}"
        )
    return Config(
        **general,
        backlights={name: one for name, one in backlights.items() if name not in mistakes},
        rejected=tuple(_rejected(name, tables[name], chip_folders) for name in mistakes),
        problems=tuple(problems),
        sound=sound,
    )


def chip_folders_of(path: Path) -> tuple[Path, ...]:
    """Where a configuration's own chip files are: beside it, and in the system's folder."""
    return tuple(dict.fromkeys((path.parent / "chips", *USERS)))


def load(
    path: Path, *, optional: bool = False, chip_folders: Sequence[Path] | None = None
) -> Config:
    """The configuration, with the file's name in each problem."""
    try:
        folders = chip_folders_of(path) if chip_folders is None else chip_folders
        config = parse(textfile.read_bytes(path), folders)
    except InvalidValue as error:
        config = Config(problems=(str(error),), sound=False)
    except OSError as error:
        absent = optional and isinstance(error, FileNotFoundError)
        config = Config() if absent else Config(problems=(str(error.strerror),), sound=False)
    return config._replace(problems=tuple(f"{path}: {line}" for line in config.problems))


def merge(previous: Config | None, new: Config) -> Config:
    """The new configuration, with the previous one standing in wherever the new one is wrong."""
    if previous is None:
        return new
    if not new.sound:
        return previous._replace(problems=new.problems)
    broken = {rejected.name for rejected in new.rejected}
    kept = {name: one for name, one in previous.backlights.items() if name in broken}
    if not kept:
        return new
    usable = kept | dict(new.backlights)
    in_order = {name: usable[name] for name in (*previous.backlights, *usable) if name in usable}
    return new._replace(backlights=in_order)


def _written(key: str, value: Any) -> str:
    return f"{value:#04x}" if key in ("address", "feature") else values.shown(value)


def render_entry(settings: Settings, only: Collection[str] | None = None) -> str:
    name = values.shown(settings.name) if "." in settings.name else settings.name
    pairs = {key: getattr(settings, key) for key in entry.PARSERS} | dict(settings.options)
    for keys in _LATER_KEYS:
        if all(pairs[key] == Settings._field_defaults[key] for key in keys):
            for key in keys - set(only or ()):
                del pairs[key]
    lines = [f"{key} = {_written(key, pairs[key])}" for key in pairs if only is None or key in only]
    return "\n".join([f"[backlight.{name}]", *lines])


def render(config: Config) -> str:
    """The settings as understood: valid TOML, in a fixed order."""
    keys = [key for key in PARSERS if key != "monitors" or config.monitors != "listed"]
    general = "\n".join(f"{key} = {values.shown(getattr(config, key))}" for key in keys)
    return "\n\n".join([general, *map(render_entry, config.backlights.values())])
