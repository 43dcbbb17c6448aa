"""`add --yes` for another machine's file. It looks at nothing of this one."""

import os
from argparse import Namespace
from pathlib import Path

from bridge.commands import ambiguities
from bridge.commands.setup import entries
from bridge.common import names, values
from bridge.common.errors import InvalidValue
from bridge.config.settings import bus_name, is_simulated, parse_entry
from bridge.linux import drm


def is_running_system() -> bool:
    """Whether / is the root of a machine that has booted, and not a chroot or a container build."""
    try:
        has_another_root = not os.path.samefile("/", "/proc/1/root")
    except PermissionError:
        has_another_root = False
    except FileNotFoundError:
        return False
    return Path("/run/systemd/system").is_dir() and not has_another_root


def applies(arguments: Namespace) -> bool:
    """Whether this command line is for another machine."""
    is_our_file = arguments.config.resolve() == Path(names.CONFIG_FILE).resolve()
    return arguments.yes and not (is_our_file and is_running_system())


def chip_folders(arguments: Namespace) -> tuple[Path, ...]:
    """Return where the other machine's own chip files are."""
    return (arguments.config.resolve().parent / "chips",)


def _monitor_settings(arguments: Namespace) -> dict[str, object]:
    which = arguments.bus
    if not which:
        return {}
    if is_simulated(which):
        return {"bus": which}
    return {"connector" if drm.kernel_names(which) else "edid": which}


def add(arguments: Namespace, is_monitor: bool) -> None:
    """Append the entry that the command line gives, without trying it."""
    folders = chip_folders(arguments)
    given: dict[str, object] = {"chip": arguments.chip}
    given |= _monitor_settings(arguments) if is_monitor else {"bus": bus_name(arguments.bus)}
    if arguments.address:
        given["address"] = arguments.address
    table = entries.table(arguments, given)
    if is_monitor and not table.keys() & {"connector", "edid", "bus"}:
        raise InvalidValue(
            "for another machine, name the monitor's connector, as in `add monitor HDMI-A-1`, "
            "or give --all"
        )
    if not is_monitor:
        table.setdefault("confirmed", True)
    name = arguments.name or ("monitor" if is_monitor else "panel")
    settings = parse_entry(name, table, folders)
    ambiguities.refuse_other_address({}, table, folders)
    written = list(table) if is_monitor else entries.chip_settings(settings, table, folders)
    entries.append(arguments.config.resolve(), settings, written)
    print(f"Note: {values.brief(name)} is for another machine, so it was not tried.")
