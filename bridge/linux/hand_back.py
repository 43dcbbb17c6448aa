"""Gives chips back to their firmware from the state file, where no service is driving them."""

import contextlib
from collections.abc import Iterable, Mapping

from bridge.chips.driver import IN_USE_BEFORE, boot_clock
from bridge.common.errors import ChipError
from bridge.light.records import is_about
from bridge.light.state import Record
from bridge.linux.i2c import I2CBus
from bridge.linux.planning import Planned
from bridge.writer.controller import Controller, explain


def hand_back(chips: Iterable[Planned], records: Mapping[str, Record]) -> list[str]:
    """Put back each chip's registers, and return what went wrong. It blocks on the buses."""
    problems = []
    for settings, adapter, key, *_ in chips:
        if not adapter or key not in records:
            continue
        record = records[key]
        if record.adapter and not is_about(record, settings, adapter.identity):
            continue
        with contextlib.closing(I2CBus(adapter)) as bus:
            port = bus.port(settings.address)
            memory = record.memory if record.adapter else {**record.memory, IN_USE_BEFORE: 1}
            controller = Controller(settings, port, bus.hazard, memory, boot_clock)
            try:
                controller.hand_back(unless_dark=True)
            except (OSError, ChipError) as error:
                cause = explain(error, settings)
                problems.append(f"{settings.name}: registers not put back: {cause}")
    return problems
