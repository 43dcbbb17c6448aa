"""Dims a monitor for a moment, so that its owner can see that it obeys."""

import contextlib
import time

from bridge.chips.driver import boot_clock
from bridge.chips.registers import Port
from bridge.commands import frame
from bridge.commands.setup import entries
from bridge.common.errors import BridgeError, ChipError
from bridge.config.settings import Settings
from bridge.features.monitors.ddc.driver import USUAL_MAXIMUM
from bridge.features.monitors.ddc.paced import Unbelievable
from bridge.features.monitors.link.codes import Codes
from bridge.features.monitors.link.exchanges import PacedController
from bridge.writer.controller import explain

_PUT_BACK_AFTER_S = 0, 0.5, 1, 2, 4


def dim_and_restore(port: Port, settings: Settings, bus: str = "") -> None:
    """Dim it, and put its own value back whatever happens, or else say that this has failed."""
    controller = PacedController(settings, port, None, {}, boot_clock)
    try:
        codes, original = _first_reading(controller, settings)
        half = codes.code((settings.max_brightness + 1) // 2)
        steps = [codes.code(0)] if original >= half else [half, codes.code(0)]
        print("Dimming the panel, and bringing it back...", flush=True)
        try:
            for code in steps:
                controller.write(settings, code)
                time.sleep(entries.DIM_S)
        finally:
            with frame.interrupts_deferred():
                _put_back(controller, settings, min(original, codes.limit))
    except Unbelievable as error:
        raise ChipError(f"{error}, with --set readable=false") from None
    except ChipError as error:
        raise controller.driver.advised(error, bus) from None
    except OSError as error:
        raise ChipError(explain(error, settings)) from None


def _first_reading(controller: PacedController, settings: Settings) -> tuple[Codes, int]:
    """Return its codes, and the one to go back to."""
    if settings.write_only:
        codes = Codes(settings, USUAL_MAXIMUM)
        return codes, codes.code(settings.start_level(None))
    reading = controller.read(settings, expected=None)
    return Codes(settings, reading.maximum), reading.value


def _put_back(controller: PacedController, settings: Settings, code: int) -> None:
    for delay in _PUT_BACK_AFTER_S:
        time.sleep(delay)
        with contextlib.suppress(BridgeError, OSError):
            controller.write(settings, code)
            return
    frame.note(f"Its brightness could not be put back. Set it to {code} with its own buttons.")
    raise ChipError("the monitor has stopped answering")
