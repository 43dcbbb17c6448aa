"""Which backlights a command line means."""

from bridge.client.backlight import why_missing
from bridge.client.connection import Client, Facts
from bridge.common.errors import BridgeError


class NotFound(BridgeError):
    """`-d` matches no backlight that is present, or there is none at all."""


def name_matches(name: str, pattern: str) -> bool:
    """Whether the glob of `-d` matches a name."""
    from fnmatch import fnmatchcase

    return fnmatchcase(name, pattern)


def matching(lights: list[Facts], pattern: str | None) -> list[Facts]:
    """Return the backlights that `-d` picks: by name, by a glob, or else by their connector."""
    if pattern is None:
        return lights
    found = [light for light in lights if light["Name"] == pattern]
    if not found:
        found = [light for light in lights if name_matches(light["Name"], pattern)]
    return found or _on_connector(lights, pattern)


def _on_connector(lights: list[Facts], spelling: str) -> list[Facts]:
    from bridge.linux import drm

    paired = [drm.Connector(light["Connector"]) for light in lights if light["Connector"]]
    devices = {connector.device for connector in drm.named(spelling, paired)}
    return [light for light in lights if light["Connector"] in devices]


def not_found(client: Client, lights: list[Facts], pattern: str | None) -> NotFound:
    """Return the error for a command that has no backlight to act on."""
    known = [light["Name"] for light in lights]
    return NotFound(why_missing(client, known, pattern, name_matches))


def chosen(client: Client, pattern: str | None, to_change: bool) -> list[Facts]:
    """Return the backlights to act on, or raise NotFound."""
    found = _chosen_now(client, pattern, to_change)
    if not found:
        client.search()
        found = _chosen_now(client, pattern, to_change)
    if not found:
        raise not_found(client, client.backlights(), pattern)
    return found


def _chosen_now(client: Client, pattern: str | None, to_change: bool) -> list[Facts]:
    named = client.find(pattern)
    if named:
        return [named]
    if pattern is None:
        return []
    lights = client.backlights()
    found = matching(lights, pattern)
    leaders = [light for light in found if not light["Follows"]]
    if not to_change or leaders == found:
        return found
    by_connector = not name_matches(found[0]["Name"], pattern)
    if by_connector and not leaders:  # the focused display changes with its leader
        return [light for light in lights if light["Name"] == found[0]["Follows"]] or found
    return leaders or found
