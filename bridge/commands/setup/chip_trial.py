"""Asks before the first write to a chip, and dims it so that its owner can see that it obeys."""

import contextlib
from collections.abc import Iterator

from bridge.chips.driver import Power, boot_clock
from bridge.chips.registers import Port
from bridge.chips.undo import UndoablePort
from bridge.commands import frame
from bridge.commands.setup import entries
from bridge.common.errors import BridgeError, ChipError
from bridge.config.settings import Settings
from bridge.writer.controller import Controller, explain


@contextlib.contextmanager
def _explained(settings: Settings) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ChipError(explain(error, settings)) from None


def why_unidentified(settings: Settings, port: Port, hazard: str | None) -> str | None:
    """Return why this may be another part, or raise Refused if it surely is. It only reads."""
    controller = Controller(settings, port, hazard, {}, boot_clock)
    driver = controller.driver
    with _explained(settings):
        doubt = controller.vet()
        if not driver.identifies:
            return f"not identified, since nothing that can be read marks the {settings.chip}"
        if settings.force and driver.wrong_identity():
            return f"not identified as the {settings.chip}, since its ID differs"
    return doubt.words if doubt else None


def agree_to_write(doubt: str) -> None:
    """Raise BridgeError unless the person says that this is the chip."""
    print(f"This device is {doubt}. A write could harm another part.")
    if not frame.confirm("Does the marking on the chip agree?"):
        raise BridgeError("nothing was written or added; check the marking, or give --yes")


def ask_whether_seen() -> None:
    """Raise BridgeError unless the person saw the panel obey."""
    if not frame.confirm("Did you see the panel dim and come back?"):
        raise BridgeError("nothing was added; check the chip, the bus and the address")


def _demonstrate(controller: Controller, settings: Settings) -> None:
    def show(level: int | None) -> int:
        return controller.drive(settings, level, Power.ON, check=True).level

    with _explained(settings):
        entries.dim_and_restore(show, show(None), settings.max_brightness)


def _undo(port: UndoablePort, settings: Settings) -> None:
    try:
        with frame.interrupts_deferred():
            port.undo()
    except (OSError, ChipError) as error:
        frame.note(f"Its registers could not be put back: {explain(error, settings)}.")
    if not port.complete:
        frame.note("What cannot be read could not be put back. Cycle its power, to be safe.")


def demonstrate(settings: Settings, port: Port, hazard: str | None) -> None:
    """Dim a chip that the service does not drive, and ask. Short of a yes, undo every write."""
    settings = settings._replace(confirmed=True)
    undoable = UndoablePort(port)
    controller = Controller(settings, undoable, hazard, {}, boot_clock)
    undoable.declared = controller.driver.registers.declared
    try:
        _demonstrate(controller, settings)
        ask_whether_seen()
    except BaseException:
        _undo(undoable, settings)
        raise
    with _explained(settings):
        controller.hand_back()  # so that the service finds what the firmware left
