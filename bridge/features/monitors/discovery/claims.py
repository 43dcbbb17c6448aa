"""Which entry, or which name under `monitors = "all"`, each monitor gets."""

import zlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from bridge.config.config import Config, Remark
from bridge.config.settings import Settings
from bridge.features.monitors.ddc import wire
from bridge.features.monitors.ddc.edid import same_unit
from bridge.features.monitors.discovery.bus_lookup import Display
from bridge.features.monitors.discovery.cables import Spares
from bridge.features.monitors.discovery.wiring import is_inside
from bridge.linux import drm
from bridge.linux.drm import Connector

CHIP = "monitor"

_NUMBERED = "number="  # in a state key, in place of a connector


class Claim(NamedTuple):
    """A display, and the settings under which we drive it."""

    settings: Settings
    display: Display
    state_key: str


class _Match(Enum):
    """The ways in which an entry may match a display. An earlier one has the first pick."""

    EDID_AND_CONNECTOR = auto()  # so that a connector decides between twins
    EDID = auto()
    CONNECTOR = auto()
    OTHER_INPUT = auto()  # most monitors have another product code on each


def on_connector(name: str, displays: Sequence[Display]) -> list[Display]:
    """Return the displays that a user's spelling of a connector names."""
    named = drm.named(name, [display.connector for display in displays])
    return [display for display in displays if display.connector in named]


def _matching(entry: Settings, match: _Match, displays: Sequence[Display]) -> list[Display]:
    identity = entry.options.get("edid")
    number = entry.options.get("serial_number")
    displays = [display for display in displays if number in (None, display.serial_number)]
    if match is _Match.CONNECTOR:
        return [] if identity else on_connector(entry.connector, displays)
    if not identity:
        return []
    if match is _Match.OTHER_INPUT:
        return [display for display in displays if same_unit(identity, display.identity)]
    exact = [display for display in displays if display.identity == identity]
    return exact if match is _Match.EDID else on_connector(entry.connector, exact)


def _by_cable_in_use(displays: Sequence[Display], spares: Spares) -> list[Display]:
    return list(dict.fromkeys(spares.get(display, display) for display in displays))


def _without_those_named_twice(config: Config, spares: Spares) -> Spares:
    """Return the spare cables, without those that have an entry of their own.

    A monitor that has an entry for each cable keeps both.
    """
    entries = [entry for entry in config.backlights.values() if entry.on_display]

    def names_it(entry: Settings, cables: Sequence[Display]) -> bool:
        return any(_matching(entry, match, cables) for match in _Match)

    return {
        idle: in_use
        for idle, in_use in spares.items()
        if sum(names_it(entry, [idle, in_use]) for entry in entries) < 2
    }


def forced_connectors(entries: Iterable[Settings]) -> list[Connector]:
    """Return the eDP connectors that an entry declares to be external sockets."""
    forced = [entry for entry in entries if entry.on_display and entry.force]
    on_edp = [connector for connector in drm.connectors() if connector.name.startswith("eDP-")]
    return [connector for entry in forced for connector in drm.named(entry.connector, on_edp)]


def _within_reach(entry: Settings, displays: Sequence[Display]) -> list[Display]:
    forced = forced_connectors([entry])
    return [each for each in displays if each.connector in forced or not is_inside(each.connector)]


def _listed(
    config: Config, free: list[Display], spares: Spares, problems: list[Remark]
) -> list[Claim]:
    """Match each entry to a display, and remove that display from `free`."""
    waiting = [entry for entry in config.backlights.values() if entry.on_display]
    waiting.sort(key=lambda entry: "serial_number" not in entry.options)
    claims = []
    for match in _Match:
        for entry in list(waiting):
            cables = [*free, *(idle for idle, in_use in spares.items() if in_use in free)]
            found = _by_cable_in_use(_matching(entry, match, _within_reach(entry, cables)), spares)
            if not found or (len(found) > 1 and match is _Match.EDID_AND_CONNECTOR):
                continue
            waiting.remove(entry)
            for display in found:
                free.remove(display)
            if len(found) == 1:
                claims.append(Claim(entry, found[0], entry.name))
            else:
                problems.append(Remark(entry.name, f"two monitors match; {_tell_apart(found)}"))
    return claims


def _tell_apart(twins: Sequence[Display]) -> str:
    numbers = [str(twin.serial_number) for twin in twins]
    if len(set(numbers)) == len(twins):
        return f"set serial_number to {' or '.join(numbers)}"
    sockets = " or ".join(f'"{twin.connector.device}"' for twin in twins)
    return f"set connector to {sockets}"


def has_own_number(display: Display, displays: Sequence[Display]) -> bool:
    """Whether a display has a twin, and its numeric serial number tells the two apart."""
    numbers = [other.serial_number for other in displays if other.identity == display.identity]
    return len(numbers) > 1 and numbers.count(display.serial_number) == 1


def identity_in(key: str) -> str:
    """Return the identity in an unlisted monitor's state key, or "" for any other key."""
    chip, _, rest = key.partition("@")
    return rest.partition("#")[0] if chip == CHIP else ""


def _is_entry_for(key: str, entry: Settings) -> bool:
    identity = identity_in(key)
    tag = key.partition("#")[2]
    edid = entry.options.get("edid")
    if edid and edid != identity and not same_unit(edid, identity):
        return False
    if "serial_number" in entry.options and tag.startswith(_NUMBERED):
        return tag == f"{_NUMBERED}{entry.options['serial_number']}"
    return not entry.names_connector or tag in drm.kernel_names(entry.connector)


def has_entry(key: str, config: Config) -> bool:
    """Whether the monitor of this state key is no longer unlisted."""
    entries = config.backlights.values()
    return any(entry.on_display and _is_entry_for(key, entry) for entry in entries)


def _saved_tags(display: Display, saved: Collection[str]) -> dict[str, str]:
    """Return the saved keys that may be this monitor's, each with what follows its #."""
    tags = {}
    for key in saved:
        identity = identity_in(key)
        if identity and (identity == display.identity or same_unit(identity, display.identity)):
            tags[key] = key.partition("#")[2]
    return tags


def _keys(displays: Sequence[Display], saved: Collection[str]) -> dict[Display, str]:
    """Return each unlisted monitor's state key, which follows it to other sockets.

    Twins are told apart by their numeric serial, or else by the socket where each was first seen.
    """
    keys: dict[Display, str] = {}
    tags = {display: _saved_tags(display, saved) for display in displays}

    def take_saved(fits: Callable[[Display, str], bool]) -> None:
        for display in displays:
            spare = [key for key in tags[display] if key not in keys.values()]
            fitting = [key for key in spare if fits(display, tags[display][key])]
            if fitting and display not in keys:
                keys[display] = fitting[-1]

    take_saved(lambda display, tag: tag == f"{_NUMBERED}{display.serial_number}")
    take_saved(lambda display, tag: tag == display.connector.name)
    take_saved(lambda display, tag: not tag.startswith(_NUMBERED))
    for display in displays:
        if display in keys:
            continue
        tag = display.connector.name
        if has_own_number(display, displays):
            tag = f"{_NUMBERED}{display.serial_number}"
        key = f"{CHIP}@{display.identity}#{tag}"
        while key in keys.values():  # twins on one socket of two cards
            key += "+"
        keys[display] = key
    return keys


def free_name(display: Display, key: str, taken: Collection[str]) -> str:
    """Return an unused name from a display's model, with a suffix from `key` if needed."""
    plain = display.edid.name if display.edid else CHIP
    suffixed = f"{plain}-{zlib.crc32(key.encode()):08x}"
    return next((name for name in (plain, suffixed[:-4]) if name not in taken), suffixed)


def _unlisted(
    config: Config, free: list[Display], earlier: Mapping[str, str], spares: Spares
) -> list[Claim]:
    claims = []
    taken = config.entry_names
    absent_too = {name for key, name in earlier.items() if "@" in key}
    identified = [display for display in free if display.edid and not display.is_headset]
    for display, key in _keys(identified, earlier).items():
        if display in spares.values():  # at boot, each of its cables may have got a name
            key = min(_saved_tags(display, earlier), key=lambda key: len(earlier[key]), default=key)
        name = earlier.get(key, "")
        if not name or name in taken:
            name = free_name(display, key, taken | absent_too)
        taken.add(name)
        settings = config.unlisted_settings(name, display.identity)
        claims.append(Claim(settings, display, key))
    return claims


def _why_not_built_in(connector: Connector) -> str:
    refusal = f"connector: {connector.name} is a built-in panel's, which DDC/CI can harm"
    if connector.name.startswith("eDP-"):
        return f"{refusal}; set force = true only if it is an external socket"
    return f"{refusal}; name an external one"


def _impossible_connectors(config: Config) -> list[Remark]:
    """Return a problem for each monitor whose `connector` can lead to none."""
    present = drm.connectors()
    problems: list[Remark] = []
    for settings in config.backlights.values():
        wanted = settings.connector
        if not (settings.on_display and settings.names_connector):
            continue
        inside = [connector for connector in drm.named(wanted, present) if is_inside(connector)]
        if inside and not forced_connectors([settings]):
            problems.append(Remark(settings.name, _why_not_built_in(inside[0])))
        elif not drm.kernel_names(wanted) and not drm.named(wanted, present):
            names = ", ".join(dict.fromkeys(connector.name for connector in present))
            mistake = f'connector: "{wanted}" is no name that the kernel gives'
            problems.append(Remark(settings.name, f"{mistake}; there are: {names or 'none'}"))
    return problems


def claim(
    config: Config,
    displays: Sequence[Display],
    earlier_names: Mapping[str, str],
    spares: Spares | None = None,
) -> tuple[list[Claim], list[Remark]]:
    """Give each display its entry or its name, and list the problems. Absence is no problem."""
    spares = _without_those_named_twice(config, spares or {})
    free = [display for display in displays if display not in spares]
    problems = _impossible_connectors(config)
    # An entry with a mistake may hold the limit of a monitor that now looks unlisted.
    mistaken = bool(problems) or config.may_hide_an_entry(CHIP, wire.ADDRESS)
    claims = _listed(config, free, spares, problems)
    free = [display for display in free if not is_inside(display.connector)]
    if config.monitors == "all" and free:
        if mistaken:
            words = "monitors: unlisted ones are left alone until each entry is corrected"
            problems.append(Remark("", words))
        else:
            claims += _unlisted(config, free, earlier_names, spares)
    return claims, problems
