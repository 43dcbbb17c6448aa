"""Gives chips back to their firmware from the state file, where no service is driving them.

That is needed at removal, and at a start after an entry was removed while the service was stopped.
"""

import contextlib
from collections.abc import Iterable, Mapping

from bridge.chips.driver import IN_USE_BEFORE, THIS_BOOT, boot_clock
from bridge.common.errors import ChipError
from bridge.config.config import Config
from bridge.light.records import is_about
from bridge.light.state import Record
from bridge.linux import planning, topology
from bridge.linux.i2c import I2CBus
from bridge.linux.planning import Planned
from bridge.writer.controller import Controller, explain


def orphans(config: Config, records: Mapping[str, Record]) -> dict[str, Record]:
    """Return the records that hold a firmware's registers, and have no enabled entry any more."""
    found = {}
    for key, record in records.items():
        has_gone = key not in config.entry_names and "@" not in key  # that is a declared chip's
        has_gone |= key in config.disabled
        if has_gone and any(fact.startswith(THIS_BOOT) for fact in record.memory):
            found[key] = record
    return found


def dropped(before: Config, now: Config, records: dict[str, Record]) -> list[Planned]:
    """Return the chips whose entries have been removed, and not just renamed."""
    left_behind = orphans(now, records)
    adapters = topology.scan()
    old_plan, _ = planning.plan(before, adapters, {})
    new_plan, _ = planning.plan(now, adapters, {})
    heirs = {(chip.adapter, chip.settings.address): chip for chip in new_plan}
    gone = []
    for chip in old_plan:
        record = left_behind.get(chip.state_key)
        heir = heirs.get((chip.adapter, chip.settings.address))
        if record and not heir:
            gone.append(chip)
        elif record and heir and heir.state_key not in records:
            records[heir.state_key] = record._replace(name=heir.settings.name)
    return gone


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
