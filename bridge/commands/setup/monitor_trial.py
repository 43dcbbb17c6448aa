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
from bridge.features.monitors.link.guarantees.landing import is_rounding
from bridge.writer.controller import explain

_PUT_BACK_AFTER_S = 0, 0.5, 1, 2, 4
_MOST_LOOKS = 5  # a second apart, at a monitor that may be gliding to a value


def dim_and_restore(port: Port, settings: Settings, bus: str = "", model: str = "") -> bool:
    """Dim a monitor, and restore its own value whatever happens, or else report the failure.

    Returns whether it reads on the scale on which it is set. If not, it is left at half, since
    its first reading would set some other value.
    """
    monitor = Monitor(port)
    try:
        codes, original = _first_reading(monitor, settings)
        half = codes.code((settings.max_brightness + 1) // 2)
        print(f"Dimming {model or 'the monitor'}, and bringing it back...", flush=True)
        misreads = False
        try:
            at_half = _set_and_read(monitor, settings, half, codes.maximum)
            at_dimmest = _set_and_read(monitor, settings, codes.code(0), None)
            misreads = _is_another_scale(half, at_half, at_dimmest, codes.maximum)
        finally:
            with frame.interrupts_deferred():
                _put_back(monitor, settings, half if misreads else min(original, codes.limit))
    except Unbelievable as error:
        raise ChipError(f"{error}, with --set readable=false") from None
    except ChipError as error:
        raise with_advice(error, bus) from None
    except OSError as error:
        raise ChipError(explain(error, settings)) from None
    return not misreads


def _set_and_read(
    monitor: Monitor, settings: Settings, code: int, maximum: int | None
) -> int | None:
    """Set a code, and return what the monitor then reads, or None if it cannot be read.

    With a `maximum`, this waits a few seconds for the reading to arrive at the code.
    """
    monitor.write(settings.options, code)
    value = None
    for _ in range(_MOST_LOOKS):
        time.sleep(entries.DIM_S)
        if settings.write_only:
            return None
        with contextlib.suppress(ChipError, OSError):
            value = monitor.read(settings.options, expected=code).value
        if maximum is None or (value is not None and is_rounding(value, code, maximum)):
            break
    return value


def _is_another_scale(half: int, at_half: int | None, at_dimmest: int | None, maximum: int) -> bool:
    """Whether the readings follow our Sets, but far from their values.

    A monitor that ignores Sets, or only applies them late, does not count.
    """
    if at_half is None or at_dimmest is None or at_dimmest >= at_half:
        return False
    return not any(is_rounding(reading, half, maximum) for reading in (at_half, at_dimmest))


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
