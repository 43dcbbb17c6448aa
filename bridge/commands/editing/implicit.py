"""The backlights that have no entry: unlisted monitors, and chips that the kernel declares."""

from pathlib import Path

from bridge.commands.setup.add_monitor import naming
from bridge.common import names as places
from bridge.common import textfile, values
from bridge.common.errors import BridgeError, InvalidValue
from bridge.config import config, unlisted
from bridge.config.config import Config
from bridge.features.monitors.discovery import cables, claims, searches
from bridge.light import state
from bridge.linux import planning, topology


def saved_names() -> dict[str, str]:
    """Return the name in each of the service's saved records, by its key."""
    try:
        records = state.parse(textfile.read_bytes(Path(places.STATE_DIR, "state.json")))
    except (OSError, InvalidValue):
        return {}
    return {key: record.name for key, record in records.items()}


def _monitors(settings: Config) -> dict[str, dict[str, object]]:
    """Return the keys that name each unlisted monitor, whether or not it is plugged in."""
    if settings.monitors != "all":
        return {}
    saved = saved_names()
    found: dict[str, dict[str, object]] = {}
    for key, name in saved.items():
        identity = claims.identity_in(key)
        if identity and name not in settings.entry_names:
            found[name] = {"edid": identity}
    displays = searches.external(topology.scan())
    spares = cables.spares(displays, {})
    in_use = [display for display in displays if display not in spares]
    for claim in claims.claim(settings, displays, saved, spares)[0]:
        if claim.settings.name not in settings.entry_names:
            found[claim.settings.name] = naming(claim.display, in_use)
    return found


def declared_chips(settings: Config) -> dict[str, str]:
    """Return the entry that would keep each declared chip as it is."""
    adapters = topology.scan()
    found = {}
    for chip in planning.plan(settings, adapters, saved_names())[0]:
        if chip.adapter and chip.settings.name not in settings.entry_names:
            entry = chip.settings._replace(bus=topology.lasting_name(chip.adapter, adapters))
            found[entry.name] = config.render_entry(entry, ["chip", "bus", "address"])
    return found


def declared_limits(settings: Config) -> dict[str, float]:
    """Return the `max_output` of each declared chip that would be driven, by its state key."""
    planned, _ = planning.plan(settings, topology.scan(), {})
    declared = [chip for chip in planned if chip.settings.name not in settings.entry_names]
    return {chip.state_key: chip.settings.max_output for chip in declared}


def names(settings: Config) -> list[str]:
    """List the names of the backlights that have no entry."""
    return [*_monitors(settings), *declared_chips(settings)]


def entry_for(name: str, settings: Config) -> str | None:
    """Return the text of an entry that changes nothing for this backlight, if there is one such."""
    identifying = _monitors(settings).get(name)
    if identifying is None:
        return declared_chips(settings).get(name)
    keys = {**settings.unlisted_monitors, **identifying}
    entry = unlisted.settings(keys, name, str(keys["edid"]))
    return config.render_entry(entry, ["chip", *keys])


def no_such_backlight(name: str, settings: Config) -> BridgeError:
    """Return the error for a name that no backlight has, with or without an entry."""
    known = sorted({*settings.entry_names, *names(settings)})
    advice = values.suggestion(name, known) if known else "add one first"
    return BridgeError(f"there is no backlight {values.brief(name)}; {advice}")


def with_an_entry(content: bytes, settings: Config, name: str) -> bytes:
    """Return the file with an entry for a backlight that has had none."""
    found = entry_for(name, settings)
    if not found:
        raise no_such_backlight(name, settings)
    return textfile.appended(content, found)
