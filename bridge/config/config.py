"""The configuration file as a whole."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from bridge.chips.catalogue import USERS
from bridge.common import textfile, values
from bridge.common.errors import InvalidValue
from bridge.common.names import is_backlight_name
from bridge.common.textfile import parse_toml
from bridge.config import fractions, rejected, unlisted
from bridge.config import settings as entry
from bridge.config.declaration import ConfigKey, KeyTable
from bridge.config.feature_keys import GeneralKeys, KeySet
from bridge.config.rejected import Rejected
from bridge.config.settings import Settings

MOST_BACKLIGHTS = 256

_MOST_SUGGESTIONS = 4  # each compares one name with all others


class Remark(NamedTuple):
    """A problem with an entry, or a doubt about it."""

    backlight: str  # empty if it is about no single entry
    text: str

    def __str__(self) -> str:
        if self.backlight:
            return f"backlight.{self.backlight}: {self.text}"
        return self.text


def _hotkeys(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return values.one_of("auto", "on", "off")(value)


def _poll_time(value: object) -> float:
    seconds = values.duration(values.TimeUnit.SECONDS, 0, 86_400)(value)
    if 0 < seconds < 0.05:
        raise InvalidValue("would keep the bus busy; give 0.05 or more, or 0 for never")
    return seconds


class Config(NamedTuple):
    """The parsed file. Each field with a `ConfigKey` is a general key in docs/configuration.md."""

    allow_group: Annotated[str, ConfigKey(values.text)] = "video"
    hotkeys: Annotated[str, ConfigKey(_hotkeys)] = "auto"
    hotkey_wait_ms: Annotated[int, ConfigKey(values.milliseconds(50, 10_000))] = 700
    poll_s: Annotated[float, ConfigKey(_poll_time)] = 5
    backlights: Mapping[str, Settings] = {}
    rejected: tuple[Rejected, ...] = ()
    problems: tuple[str, ...] = ()
    sound: bool = True  # whether all is well outside the entries
    monitors: Annotated[
        str, ConfigKey(values.one_of("listed", "all"), "monitors", printed_after="poll_s")
    ] = "listed"
    notes: tuple[Remark, ...] = ()
    unlisted_monitors: Mapping[str, Any] = {}  # the keys of those that have no entry
    # In a broken file: the chips of the entries that are not in force.
    unread: tuple[str | None, ...] = ()
    features: KeySet = KeySet()  # the general keys that the features declare

    @property
    def all_settings(self) -> list[Settings]:
        """The settings of each enabled entry, and of unlisted monitors if those are driven."""
        everything = list(self.backlights.values())
        if self.monitors == "all" and self.unlisted_monitors:
            everything.append(self.unlisted_settings())
        return [settings for settings in everything if settings.enabled]

    @property
    def general_keys(self) -> list[GeneralKeys]:
        """The values of each feature's general keys."""
        return [self.features.of(kind) for kind in KEYS.features if issubclass(kind, GeneralKeys)]

    @property
    def default_features(self) -> KeySet:
        """The features' keys of a backlight that has no entry."""
        return self._inherited(KeySet())

    @property
    def all_features(self) -> list[KeySet]:
        """The features' keys of each enabled entry, and those of a backlight that has none."""
        return [*(settings.features for settings in self.all_settings), self.default_features]

    def inherit(self, settings: Settings) -> Settings:
        """Return a backlight's settings, with what the general keys give it."""
        features = self._inherited(settings.features, follower=bool(settings.follows))
        return settings._replace(features=features)

    def unlisted_settings(self, *name_and_edid: str) -> Settings:
        """Return the settings of a monitor that has no entry."""
        return self.inherit(unlisted.settings(self.unlisted_monitors, *name_and_edid))

    def _inherited(self, features: KeySet, follower: bool = False) -> KeySet:
        for keys in self.general_keys:
            features = keys.for_entry(features, follower)
        return features

    def mistake_in(self, features: KeySet) -> str:
        """Return what an entry lacks among the general keys, if anything."""
        try:
            for keys in self.general_keys:
                keys.check_entry(features)
        except InvalidValue as error:
            return str(error)
        return ""

    @property
    def disabled(self) -> list[str]:
        """The names of the entries with `enabled = false`."""
        return [name for name, settings in self.backlights.items() if not settings.enabled]

    @property
    def has_monitors(self) -> bool:
        """Whether any real monitor is asked for."""
        listed = any(entry.on_display and entry.enabled for entry in self.backlights.values())
        return listed or self.monitors == "all"

    @property
    def entry_names(self) -> set[str]:
        """The names of all entries, with or without a mistake."""
        return {*self.backlights, *(entry.name for entry in self.rejected)}

    def may_hide_an_entry(self, chip: str, address: int) -> bool:
        """Whether a mistake may be in an entry for this device, and so have cost it its limits."""
        if not self.sound or chip in self.unread or None in self.unread:
            return True
        return any(entry.may_mean(chip, address) for entry in self.rejected)


KEYS = KeyTable(Config)
PARSERS = KEYS.parsers


def typed_value(text: str) -> object:
    """Parse a value from a command line, where a bare word is text that has lost its quotes."""
    try:
        document = parse_toml(f"value = {text}")
    except InvalidValue:
        return text
    return document["value"] if len(document) == 1 else text


def _entry_tables(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InvalidValue("write each one as [backlight.NAME], with single brackets")
    if len(value) > MOST_BACKLIGHTS:
        raise InvalidValue(f"{len(value)} backlights are more than the {MOST_BACKLIGHTS} allowed")
    if "chip" in value and not isinstance(value["chip"], dict):
        raise InvalidValue("has no name; write [backlight.NAME]")
    return value


def _address_conflicts(backlights: Mapping[str, Settings]) -> Iterator[tuple[str, str]]:
    """Yield a mistake for each entry that shares its bus and address with another.

    Two entries at one address are both refused, since either may be the wrong chip.
    """
    for name, settings in backlights.items():
        bus_is_found_later = settings.on_display and settings.bus == entry.FOUND_BUS
        if settings.bus == "sim" or bus_is_found_later:
            continue
        address = settings.address
        for other in backlights.values():
            if other is not settings and (other.bus, other.address) == (settings.bus, address):
                yield name, f"address: backlight.{other.name} is at {address:#04x} on this bus too"
                break


def _bad_leaders(backlights: Mapping[str, Settings], names: list[str]) -> Iterator[tuple[str, str]]:
    suggestions = 0
    for name, settings in backlights.items():
        leader = settings.follows
        if not leader:
            continue
        if leader in backlights and backlights[leader].follows:
            yield name, f'follows: "{leader}" is itself a follower; name the leader'
        elif leader not in names and not entry.is_declared_name(leader):
            others = [other for other in names if other != name and is_backlight_name(other)]
            suggestions += 1
            suggests = others and suggestions <= _MOST_SUGGESTIONS
            advice = values.suggestion(leader, others) if suggests else "remove it"
            yield name, f"follows: there is no backlight {values.brief(leader)}; {advice}"


def _general_part(document: Mapping[str, Any]) -> Config:
    """Parse the keys that stand above the first entry."""
    tables = {"backlight": _entry_tables, unlisted.TABLE: unlisted.parse}
    general = {}
    problems = []
    notes = []
    for key, value in document.items():
        if key in entry.PARSERS and key not in PARSERS:
            problems.append(f"{key}: belongs below a [backlight.NAME] line")
            continue
        try:
            general[key] = values.field(key, value, {**PARSERS, **tables})
        except InvalidValue as error:
            problems.append(str(error))
            continue
        if isinstance(general[key], int | float):
            notes += [Remark("", f"{key}: {text}") for text in values.doubtful_numbers(value)]
    if general.get(unlisted.TABLE) and general.get("monitors") != "all":
        notes.append(Remark("", f'{unlisted.TABLE}: it has no effect without monitors = "all"'))
    found = Config(**KEYS.grouped(general))
    notes += [Remark("", doubt) for doubt in fractions.doubts(document, KEYS)]
    mistake = found.mistake_in(found.default_features)
    if mistake:
        problems.append(mistake)
    elif found.unlisted_monitors:
        doubts = fractions.doubts(document[unlisted.TABLE], entry.KEYS)
        notes += [Remark("", f"{unlisted.TABLE}: {doubt}") for doubt in doubts]
        mistake = found.mistake_in(found.unlisted_settings().features)
        if mistake:
            problems.append(f"{unlisted.TABLE}: {mistake}")
    return found._replace(problems=tuple(problems), sound=not problems, notes=tuple(notes))


def _parse_table(name: str, table: object, chip_folders: Sequence[Path]) -> Settings:
    if isinstance(table, dict):
        for key in sorted((PARSERS.keys() & table) - entry.PARSERS.keys()):
            raise InvalidValue(f"{key}: belongs above the first [backlight.NAME] line")
    return entry.parse_entry(name, table, chip_folders)


def unreadable(problem: str) -> Config:
    """Return the configuration of a file that gives no settings at all."""
    return Config(problems=(problem,), sound=False)


def parse(data: bytes, chip_folders: Sequence[Path] = USERS) -> Config:
    """Parse a file's content. It never raises: mistakes are left out, and listed in `problems`."""
    config = _parse(data, chip_folders)
    if config.sound:
        return config
    return config._replace(unread=rejected.chips_named_in(data, chip_folders))


def _parse(data: bytes, chip_folders: Sequence[Path]) -> Config:
    try:
        document = parse_toml(textfile.decode(data))
        entries = document.pop("backlight", {})
        tables = values.field("backlight", entries, {"backlight": _entry_tables})
    except InvalidValue as error:
        return unreadable(str(error))
    general = _general_part(document)

    backlights = {}
    mistakes = {}
    for name, table in tables.items():
        try:
            backlights[name] = _parse_table(name, table, chip_folders)
        except InvalidValue as error:
            mistakes[name] = str(error)
    for name, settings in backlights.items():
        mistake = general.mistake_in(settings.features)
        if mistake:
            mistakes[name] = mistake
        backlights[name] = general.inherit(settings)
    mistakes.update(_address_conflicts(backlights))
    mistakes.update(_bad_leaders(backlights, list(tables)))

    problems = list(general.problems)
    for name, mistake in mistakes.items():
        backlights.pop(name, None)
        label = name if is_backlight_name(name) else values.brief(name)
        problems.append(f"backlight.{label}: {mistake}")
    notes = list(general.notes)
    for name, settings in backlights.items():
        notes += [
            Remark(name, text) for text in entry.notes_on(settings, tables[name], chip_folders)
        ]
    return general._replace(
        backlights=backlights,
        rejected=tuple(rejected.of(name, tables[name], chip_folders) for name in mistakes),
        problems=tuple(problems),
        notes=tuple(notes),
    )


def chip_folders_of(path: Path) -> tuple[Path, ...]:
    """Return where a configuration's own chip files are: beside it, and in the system's folder."""
    return tuple(dict.fromkeys((path.parent / "chips", *USERS)))


def load(
    path: Path, *, optional: bool = False, chip_folders: Sequence[Path] | None = None
) -> Config:
    """Read and parse a file, and put its name in each problem."""
    if chip_folders is None:
        chip_folders = chip_folders_of(path)
    try:
        config = parse(textfile.read_bytes(path), chip_folders)
    except InvalidValue as error:
        config = unreadable(str(error))
    except OSError as error:
        if optional and isinstance(error, FileNotFoundError):
            return Config()
        config = unreadable(str(error.strerror))
    return config._replace(problems=tuple(f"{path}: {line}" for line in config.problems))


def merge(previous: Config | None, new: Config) -> Config:
    """Return the new configuration, but keep the previous one's parts where it has mistakes."""
    if previous is None:
        return new
    if not new.sound:
        in_force: Counter[str | None] = Counter(
            settings.chip for settings in previous.backlights.values()
        )
        unread = Counter(new.unread) - in_force
        return previous._replace(problems=new.problems, unread=tuple(unread))
    broken = {each.name for each in new.rejected}
    kept = {name: settings for name, settings in previous.backlights.items() if name in broken}
    if not kept:
        return new
    usable = kept | dict(new.backlights)
    in_order = {name: usable[name] for name in (*previous.backlights, *usable) if name in usable}
    # An entry whose chip is misspelt is taken to be for the one that it had.
    mistaken = tuple(
        each._replace(chip=each.chip or kept[each.name].chip) if each.name in kept else each
        for each in new.rejected
    )
    return new._replace(backlights=in_order, rejected=mistaken)


def _line(key: str, value: Any) -> str:
    if key in ("address", "feature"):
        return f"{key} = {value:#04x}"
    return f"{key} = {values.shown(value)}"


def as_written(key: str, value: object) -> object:
    """Return an entry's parsed value as a file should hold it."""
    may_darken = key in entry.KEYS and entry.KEYS[key].may_darken
    return fractions.beyond_doubt(value) if may_darken else value


def render_entry(settings: Settings, only: Collection[str] | None = None) -> str:
    """Format one entry as TOML: whole, as `check` prints it, or `only` these keys for a file."""
    name = values.shown(settings.name) if "." in settings.name else settings.name
    keys = entry.KEYS.printed(settings, always=only or ())
    table = {key: entry.KEYS.value(settings, key) for key in keys} | dict(settings.options)
    if only is not None:
        table = {key: as_written(key, table[key]) for key in table if key in only}
    lines = [_line(key, value) for key, value in table.items() if value is not None]
    return "\n".join([f"[backlight.{name}]", *lines])


def digest(config: Config) -> str:
    """Return a short text that differs where two files are understood differently."""
    return f"{zlib.crc32(f'{render(config)}{len(config.problems)}'.encode()):08x}"


def render(config: Config) -> str:
    """Format the settings as they were understood: valid TOML, in a fixed order."""
    general = "\n".join(_line(key, KEYS.value(config, key)) for key in KEYS.printed(config))
    paragraphs = [general]
    if config.unlisted_monitors:
        lines = [_line(key, value) for key, value in config.unlisted_monitors.items()]
        paragraphs.append("\n".join([f"[{unlisted.TABLE}]", *lines]))
    return "\n\n".join([*paragraphs, *map(render_entry, config.backlights.values())])
