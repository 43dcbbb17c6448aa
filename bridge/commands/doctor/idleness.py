"""What `doctor` says of idleness."""

from collections.abc import Iterator, Sequence

from bridge.commands.doctor.finding import Finding
from bridge.core.configuration.config import Config
from bridge.idleness.devices import Device


def idleness_findings(
    config: Config, notes: Sequence[str], devices: Sequence[Device], rival: str | None
) -> Iterator[Finding]:
    """`rival` is a desktop or program that dims an idle screen by itself."""
    idling = [one for one in config.backlights.values() if one.idles]
    wakers = ", ".join(device.name for device in devices if device.dependable)
    for entry in idling:
        if not wakers:
            result = "only `backlightctl wake` can" if entry.force else "so it is never darkened"
            cure = "plug in a touchscreen, pointer or keyboard"
            yield Finding(
                "idleness", f"no input device could wake {entry.name}: {result}", cure, True
            )
        elif any(note.startswith("idleness does not darken") for note in notes):
            cure = "have the program that grabs the touchscreen share it"
            yield Finding("idleness", f"no touch reaches us to wake {entry.name}", cure, True)
        else:
            yield Finding("idleness", f"{entry.name} wakes at: {wakers}")
    if idling and rival:
        cure = "switch that off, or remove the idle keys"
        yield Finding("idleness", f"{rival} may dim or blank an idle screen too", cure, True)
