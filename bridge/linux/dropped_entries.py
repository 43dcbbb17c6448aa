"""At a start: hands back the chips whose entries were removed while the service was stopped."""

from collections.abc import Mapping

from bridge.chips.driver import THIS_BOOT
from bridge.config.config import Config
from bridge.light.state import Record
from bridge.linux import planning, topology
from bridge.linux.planning import Planned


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
    """Return the chips to hand back. One that has only been renamed inherits its record."""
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
