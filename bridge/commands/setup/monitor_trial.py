"""Dims a monitor for a moment, so that its owner can see that it obeys."""

import contextlib
import time

from bridge.chips.registers import Port
from bridge.commands import frame
from bridge.commands.setup import entries
from bridge.common.errors import BridgeError, ChipError
from bridge.config.settings import Settings
from bridge.features.monitors.ddc.brightness import Unbelievable
from bridge.features.monitors.ddc.driver import USUAL_MAXIMUM, Monitor, with_advice
from bridge.features.monitors.link.codes import Codes
from bridge.writer.controller import explain

_PUT_BACK_AFTER_S = 0, 0.5, 1, 2, 4


def dim_and_restore(port: Port, settings: Settings, bus: str = "") -> None:
    """Dim a monitor, and restore its own value whatever happens, or else report the failure."""
    monitor = Monitor(port)
    try:
        codes, original = _first_reading(monitor, settings)
        half = codes.code((settings.max_brightness + 1) // 2)
        steps = [codes.code(0)] if original >= half else [half, codes.code(0)]
        print("Dimming the panel, and bringing it back...", flush=True)
        try:
            for code in steps:
                monitor.write(settings.options, code)
                time.sleep(entries.DIM_S)
        finally:
            with frame.interrupts_deferred():
                _put_back(monitor, settings, min(original, codes.limit))
    except Unbelievable as error:
        raise ChipError(f"{error}, with --set readable=false") from None
    except ChipError as error:
        raise with_advice(error, bus) from None
    except OSError as error:
        raise ChipError(explain(error, settings)) from None


def _first_reading(monitor: Monitor, settings: Settings) -> tuple[Codes, int]:
    """Read the monitor, and return its scale and the code to restore."""
    if settings.write_only:
        codes = Codes(settings, USUAL_MAXIMUM)
        return codes, codes.code(settings.start_level(None))
    reading = monitor.read(settings.options, expected=None)
    return Codes(settings, reading.maximum), reading.value


def _put_back(monitor: Monitor, settings: Settings, code: int) -> None:
    for delay in _PUT_BACK_AFTER_S:
        time.sleep(delay)
        with contextlib.suppress(BridgeError, OSError):
            monitor.write(settings.options, code)
            return
    frame.note(f"Its brightness could not be put back. Set it to {code} with its own buttons.")
    raise ChipError("the monitor has stopped answering")
