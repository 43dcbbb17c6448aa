"""`backlight-bridge check`."""

import re
from argparse import Namespace
from datetime import datetime
from pathlib import Path

from bridge.chips import catalogue
from bridge.chips.custom import Custom
from bridge.chips.custom.checks import check_identity
from bridge.commands.frame import note
from bridge.common import names, textfile, values
from bridge.common.errors import InvalidValue
from bridge.config import config, unlisted
from bridge.config.settings import Settings
from bridge.features.schedule.keys import GeneralScheduleKeys, ScheduleKeys
from bridge.features.schedule.place import Place, here
from bridge.linux.other_backlights import has_own_backlight

_MQTT_KEY = re.compile(r"^[ \t]*(broker|username|password)\b", re.MULTILINE)
_OUR_TABLE = re.compile(r"^[ \t\[]*backlight\b", re.MULTILINE)


def _is_for_mqtt(path: Path) -> bool:
    """Whether a file is an mqtt.toml, by its name or its lines. Its password must not be quoted."""
    if path.name == Path(names.MQTT_FILE).name:
        return True
    try:
        text = textfile.decode(textfile.read_bytes(path))
    except (InvalidValue, OSError):
        return False
    return bool(_MQTT_KEY.search(text)) and not _OUR_TABLE.search(text)


def _say_it_is_good(path: Path) -> None:
    note(f"{path} has no mistakes")


def _check_mqtt(path: Path) -> int:
    from bridge.features.mqtt import settings

    found = settings.load(path)
    found.check_ca_file()
    print(*found.without_values(), sep="\n")
    _say_it_is_good(path)
    return 0


def _describes_a_chip(path: Path) -> bool:
    try:
        keys = textfile.parse_toml(textfile.decode(textfile.read_bytes(path))).keys()
    except (InvalidValue, OSError):
        return False
    if keys & {"backlight", "chip", *config.PARSERS}:
        return False
    return bool(keys & {*catalogue.HEADING, *Custom.OPTIONS})


def _check_chip(path: Path) -> int:
    chip = catalogue.load(path.stem.lower(), path)
    try:
        check_identity(chip.options)
    except InvalidValue as error:
        raise InvalidValue(f"{path}: {error}") from None
    for key in catalogue.HEADING:
        value = getattr(chip, key)
        if value and key == "addresses":
            print(f"{key} = [{', '.join(f'{address:#04x}' for address in value)}]")
        elif value:
            print(f"{key} = {values.shown(value)}")
    for key, value in chip.options.items():
        print(f"{key} = {values.shown(value)}")
    _say_it_is_good(path)
    return 0


def _print_todays_points(name: str, settings: Settings, place: Place) -> None:
    """Print today's points of a schedule, as comments, so that the output stays valid TOML."""
    from bridge.features.schedule.timetable import moments_around

    today = datetime.now(place.zone).date()
    moments = moments_around(today, settings.features.of(ScheduleKeys).points, place)
    todays = [moment for moment in moments if moment.time.date() == today]
    print(f"\n# Today for {name}:" if todays else f"\n# {name} has no point today.")
    for moment in todays:
        print(f"#   {moment.time:%H:%M}  {moment.point.outcome:4}  {moment.point.when}")


def _as_on_this_machine(found: config.Config) -> config.Config:
    """Return the configuration with each `type = "auto"` replaced by what it means here."""
    beside_a_panel = found.has_monitors and has_own_backlight(found.backlights)
    entries = found.backlights.items()
    decided = {name: settings.with_type_decided(beside_a_panel) for name, settings in entries}
    return found._replace(backlights=decided)


def run(arguments: Namespace) -> int:
    """Print a file as it is understood, and return 1 if it has a mistake."""
    path = arguments.file or Path(names.CONFIG_FILE)
    if arguments.file and _is_for_mqtt(path):
        return _check_mqtt(path)
    if arguments.file and _describes_a_chip(path):
        return _check_chip(path)
    found = config.load(path, optional=arguments.file is None)
    if not found.problems and not path.exists():
        note(f"{path} does not exist; these are the defaults")
    place = here(found.features.of(GeneralScheduleKeys).location)
    if found.sound or found.backlights:
        print(config.render(_as_on_this_machine(found)))
        for settings in found.all_settings:
            if settings.features.of(ScheduleKeys).points:
                name = settings.name if settings in found.backlights.values() else unlisted.TABLE
                _print_todays_points(name, settings, place)
    if place.note:
        note(f"{path}: note: {place.note}")
    for remark in found.notes:
        note(f"{path}: note: {remark}")
    for problem in found.problems:
        note(problem)
    if found.problems:
        return 1
    if path.exists():
        _say_it_is_good(path)
    return 0
