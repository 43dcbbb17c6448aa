"""What adding a chip and adding a monitor share."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from bridge.chips import find_chip
from bridge.client.connection import Client, Facts, ServiceAbsent, ServiceError
from bridge.commands import ambiguities, config_file, document
from bridge.common import names, textfile, values
from bridge.common.errors import BridgeError, InvalidValue
from bridge.config import config
from bridge.config.settings import Settings

DIM_S = 1.0
FIRST_ANSWER_S = 10
NO_CLASS_DEVICE = (
    'This machine has a backlight of its own. type = "none" keeps ours off its slider.'
)


def table(arguments: Namespace, keys: dict[str, object]) -> dict[str, object]:
    """Return an entry with these keys, and those of `--set`."""
    for pair in arguments.set:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InvalidValue(f"--set takes SETTING=VALUE, not {values.brief(pair)}")
        keys[key.strip()] = config.typed_value(value)
    ambiguities.refuse_fractions(keys)
    return keys


def chip_settings(settings: Settings, given: Iterable[str], folders: Sequence[Path]) -> list[str]:
    """Return the names of the settings to write for a chip, and print any advice on it."""
    chip = find_chip(settings.chip, folders)
    if chip.advice:
        print(chip.advice)
    written = ["address", *given]
    if chip.max_output < 100:  # so that the user sees the limit
        written.append("max_output")
    return written


def with_entry(path: Path, settings: Settings, keys: list[str]) -> bytes:
    """Return the file's content with this entry appended, unless that would be a mistake."""
    before = config_file.read_sound(path)
    old = config_file.parse(path, before)
    if settings.name in old.entry_names:
        raise BridgeError(f'{path} has a backlight "{settings.name}" already; give another --name')
    after = textfile.appended(before, config.render_entry(settings, keys))
    new = config_file.parse(path, after)
    mistakes = [problem for problem in new.problems if problem not in old.problems]
    if mistakes:
        raise BridgeError(mistakes[-1])
    return after


def append(path: Path, settings: Settings, keys: list[str]) -> None:
    """Append an entry to the file, under its lock.

    The file is read again, since it was not locked while `add` asked its questions.
    """
    with config_file.locked(path):
        config_file.write(path, with_entry(path, settings, keys))
    print(f"Added to {path}:\n\n{config.render_entry(settings, keys)}\n")


def dim_and_restore(show: Callable[[int], object], level: int, maximum: int) -> None:
    """Show the dimmest level, and then this one. A dim panel is first brightened."""
    print("Dimming the panel, and bringing it back...", flush=True)
    half = maximum // 2
    steps = [0] if level >= half else [half, 0]
    try:
        for step in steps:
            show(step)
            time.sleep(DIM_S)
    finally:
        show(level)


def _first_answer(client: Client, name: str) -> Facts | None:
    """Wait for a new backlight. The service shows a monitor before that has answered."""
    client.search()
    deadline = time.monotonic() + FIRST_ANSWER_S
    while True:
        light = client.find(name)
        if not light or not _awaits_its_monitor(light) or time.monotonic() > deadline:
            return light
        time.sleep(0.1)


def _awaits_its_monitor(light: Facts) -> bool:
    answered = light["ActualKnown"]
    return light["Chip"] == "monitor" and light["State"] == "ok" and not answered


def reload_service(arguments: Namespace) -> Client | None:
    """Have the service take up the file, if that is the system's. Returns the connection, if so."""
    if arguments.config != Path(names.CONFIG_FILE):
        return None
    try:
        client = Client()
        client.call(names.ROOT_PATH, names.BRIDGE, "Reload")
    except ServiceAbsent:
        print("The service is not running. Start it with `backlight-bridge install`.")
        return None
    except ServiceError as error:
        if not error.name.endswith(".InvalidArgs"):  # that is another entry's mistake
            raise
    return client


def _take_back(arguments: Namespace, name: str) -> None:
    """Remove an entry that has just been added, so that a corrected command can add it again."""
    path = arguments.config.resolve()
    with config_file.locked(path):
        content = config_file.read(path)
        without = document.edited(path, content, lambda text: document.without_entry(text, name))
        config_file.write(path, without)
        reload_service(arguments)


def reload(arguments: Namespace, name: str | None, may_be_silent: bool = False) -> None:
    """Have the service take up the system's file. A new entry that does not work is removed."""
    client = reload_service(arguments)
    if not client:
        return
    light = _first_answer(client, name) if name else None
    if not name or not light:
        print("Next: `backlightctl status`.")
    elif not light["Reason"]:
        print(f"Try it: backlightctl -d {name} set 50%")
    elif may_be_silent:
        print(f"{name} does not answer, so it can be switched off and on, but not dimmed.")
    else:
        _take_back(arguments, name)
        raise BridgeError(f"{name} does not work, so its entry was removed: {light['Reason']}")
