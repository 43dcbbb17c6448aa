"""What `doctor` says of idleness."""

from collections.abc import Iterator, Sequence

from bridge.commands.doctor.finding import Finding
from bridge.config.config import Config
from bridge.features.idleness.devices import Device
from bridge.features.idleness.keys import IdleKeys, idles_without_input
from bridge.features.idleness.timers import GRABBED, LAST_WOKEN, NO_INPUT


def _details(notes: Sequence[str], prefix: str) -> list[str]:
    """Return what follows this prefix in any of the notes."""
    details = [note.removeprefix(prefix) for note in notes if note.startswith(prefix)]
    return list(dict.fromkeys(details))


def idleness_findings(
    config: Config, notes: Sequence[str], devices: Sequence[Device], rival: str | None
) -> Iterator[Finding]:
    """Yield the findings on whether input can wake each backlight that idles.

    `notes` are the backlights'. `rival` is a program that dims an idle screen by itself.
    """
    entries = config.backlights.values()
    idling = [entry for entry in entries if entry.features.of(IdleKeys).in_use]
    wakers = ", ".join(device.name for device in devices if device.dependable)
    grabbed = ", ".join(_details(notes, GRABBED))
    for entry in idling:
        if not wakers and idles_without_input(entry):
            what = f"no input device can wake {entry.name}: only `backlightctl wake` can"
            fix = ""
        elif not wakers:
            what = f"no input device can wake {entry.name}, so it is never darkened"
            fix = "plug in a touchscreen, pointer or keyboard"
        elif grabbed:
            what = (
                f"another program has grabbed {grabbed}, "
                f"so its input cannot wake {entry.name}, and idleness leaves that lit"
            )
            fix = "have that program share the device, or add the device to idle_ignore"
        elif NO_INPUT in notes:
            what = f"no touch reaches us to wake {entry.name}"
            fix = "have the program that grabs the touchscreen share it"
        else:
            what = f"{entry.name} wakes at: {wakers}"
            fix = ""
        yield Finding("idleness", what, fix, optional=True)
    for device in _details(notes, LAST_WOKEN):
        yield Finding("idleness", f"last woken by {device}; if by mistake, add it to idle_ignore")
    if idling and rival:
        fix = "switch that off, or remove the idle settings"
        yield Finding("idleness", f"{rival} may dim or blank an idle screen too", fix, True)
