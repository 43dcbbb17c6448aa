"""Keeps the state file up to date with the backlights, with few writes to the disk."""

import asyncio
import contextlib
import threading

from bridge.common.timer import Timer
from bridge.light import records
from bridge.light.backlight import Backlight
from bridge.light.placement import Placement
from bridge.light.state import StateFile

SAVE_AFTER_S = 3.0
_SAVE_AGAIN_S = 7.0  # after a failure


class Saver:
    """Notes each backlight's record as it changes, and writes the file on a thread."""

    def __init__(self, loop: asyncio.AbstractEventLoop, state: StateFile) -> None:
        self._loop = loop
        self._state = state
        self._save_timer = Timer(loop)
        self._retry_timer = Timer(loop)

    def save_soon(self) -> None:
        """Save the state in a few seconds, so that a burst of changes is one write to the disk."""
        if not self._save_timer.pending:
            self._save_timer.start(SAVE_AFTER_S, self._start_saving)

    def keep_memory(self, placement: Placement, backlight: Backlight) -> None:
        """Save what the last write has left in the device, which the next start must know."""
        record = self._state.records.get(placement.state_key)
        if not backlight.chip:
            self._remember_unit(placement, backlight)
        elif record and records.is_about(record, placement.settings, placement.adapter):
            record = record._replace(memory={**record.memory, **backlight.chip.newest_memory})
            if self._state.remember(placement.state_key, record):
                self.save_soon()

    def remember(self, placement: Placement, backlight: Backlight, stopping: bool = False) -> None:
        """Update a backlight's record, and have the file saved if that has changed."""
        if not backlight.undecided:
            earlier = self._state.records.get(placement.state_key)
            record = records.record_of(backlight, earlier, stopping)
            if not backlight.monitor:
                address = placement.settings.address
                record = record._replace(adapter=placement.adapter, address=address)
            if self._state.remember(placement.state_key, record):
                self.save_soon()
                if earlier and records.urgent(backlight, earlier, record):
                    self.save_now()
        if backlight.monitor:
            self._remember_unit(placement, backlight)

    def _remember_unit(self, placement: Placement, backlight: Backlight) -> None:
        key = records.unit_key(placement.state_key, placement.unit)
        if self._state.remember_unit(key, records.unit_memory_of(backlight)):
            self.save_soon()
            if backlight.monitor and backlight.monitor.memory_is_urgent:
                self.save_now()

    def save_now(self) -> None:
        """Bring a pending save forward."""
        if self._save_timer.pending:
            self._save_timer.cancel()
            self._start_saving()

    def _start_saving(self) -> None:
        threading.Thread(target=self._write_state, name="save").start()

    def _write_state(self) -> None:
        """Write the state file. This runs in a thread of its own."""
        self._state.save()
        if self._state.worth_retrying:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._save_later)

    def _save_later(self) -> None:
        self._retry_timer.start(_SAVE_AGAIN_S, self.save_soon)
