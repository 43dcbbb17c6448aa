"""Which entry, or which name under `monitors = "all"`, each monitor gets."""

import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bridge.core.configuration.config import Config
from bridge.core.configuration.settings import Settings, understand
from bridge.linux import drm
from bridge.linux.monitors.sockets import Display

CHIP = "monitor"


class Claim(NamedTuple):
    settings: Settings
    display: Display
    state_key: str


def on_connector(name: str, displays: Sequence[Display]) -> list[Display]:
    named = drm.named(name, [display.connector for display in displays])
    return [display for display in displays if display.connector in named]


def _listed(config: Config, free: list[Display], problems: list[str]) -> list[Claim]:
    """An entry with both keys comes first, so that a connector decides between twins."""
    entries = [one for one in config.backlights.values() if one.on_display]
    claims: dict[str, Claim] = {}
    for by_edid, by_connector in ((True, True), (True, False), (False, True)):
        for one in entries:
            identity = one.options.get("edid")
            if one.name in claims or bool(identity) != by_edid:
                continue
            found = [display for display in free if identity in (None, display.identity)]
            found = on_connector(one.connector, found) if by_connector else found
            if len(found) == 1:
                free.remove(found[0])
                claims[one.name] = Claim(one, found[0], one.name)
            elif found and not (by_edid and by_connector):
                sockets = " or ".join(f'"{display.connector.device}"' for display in found)
                problems.append(
                    f"backlight.{one.name}: two monitors match; set connector to {sockets}"
                )
                free[:] = [display for display in free if display not in found]
    return list(claims.values())


def _keys(displays: Sequence[Display], saved: Collection[str]) -> dict[Display, str]:
    """Twins are told apart by the socket where each was first seen. Any other may move."""

    def here(display: Display) -> str:
        return f"{CHIP}@{display.identity}#{display.connector.name}"

    keys = {display: here(display) for display in displays if here(display) in saved}
    for display in (one for one in displays if one not in keys):
        kin = f"{CHIP}@{display.identity}#"
        spare = [key for key in saved if key.startswith(kin) and key not in keys.values()]
        keys[display] = spare[-1] if spare else here(display)
    for index, display in enumerate(displays):  # twins on one socket of two cards
        if keys[display] in (keys[other] for other in displays[:index]):
            keys[display] += "+" * index
    return keys


def free_name(display: Display, key: str, taken: Collection[str]) -> str:
    plain = display.edid.name if display.edid else CHIP
    suffixed = f"{plain}-{zlib.crc32(key.encode()):08x}"
    return next((name for name in (plain, suffixed[:-4]) if name not in taken), suffixed)


def _unlisted(config: Config, free: list[Display], earlier: Mapping[str, str]) -> list[Claim]:
    claims, taken = [], {*config.backlights, *(entry.name for entry in config.rejected)}
    absent_too = {name for key, name in earlier.items() if "@" in key}
    for display, key in _keys([one for one in free if one.edid], earlier).items():
        name = earlier.get(key, "")
        if not name or name in taken:
            name = free_name(display, key, taken | absent_too)
        taken.add(name)
        claims.append(
            Claim(understand(name, {"chip": CHIP, "edid": display.identity}), display, key)
        )
    return claims


def _impossible_connectors(config: Config) -> list[str]:
    """Return a problem for each monitor whose `connector` is no name that the kernel gives."""
    present = drm.connectors()
    problems = []
    for settings in config.backlights.values():
        wanted = settings.connector
        if not (settings.on_display and settings.names_connector):
            continue
        if not drm.kernel_names(wanted) and not drm.named(wanted, present):
            names = ", ".join(dict.fromkeys(connector.name for connector in present))
            problems.append(
                f'backlight.{settings.name}: connector: "{wanted}" is no name that the kernel '
                f"gives; there are: {names or 'none'}"
            )
    return problems


def claim(
    config: Config, displays: Sequence[Display], earlier_names: Mapping[str, str]
) -> tuple[list[Claim], list[str]]:
    """Give each display its entry or its name, and list the problems. Absence is no problem."""
    free = list(displays)
    problems = _impossible_connectors(config)
    # An entry with a mistake may hold the limit of a monitor that now looks unlisted.
    mistaken = bool(problems) or any(entry.chip == CHIP for entry in config.rejected)
    claims = _listed(config, free, problems)
    if config.monitors == "all" and free:
        if mistaken:
            problems.append("monitors: unlisted ones are left alone until each entry is corrected")
        else:
            claims += _unlisted(config, free, earlier_names)
    return claims, problems
