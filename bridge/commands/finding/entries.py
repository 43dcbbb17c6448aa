"""What adding a chip and adding a monitor share."""

import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from bridge import names, textfile, values
from bridge.chips.driver import Power
from bridge.client.connection import Client, Facts, ServiceAbsent, ServiceError
from bridge.core.configuration import config
from bridge.core.configuration.settings import Settings
from bridge.core.writer.controller import Controller, explain
from bridge.errors import BridgeError, ChipError, InvalidValue

DIM_S = 1.0
FIRST_ANSWER_S = 10
NO_CLASS_DEVICE = 'Another backlight is here. With type = "none", ours stays off its slider.'


def table(arguments: Namespace, keys: dict[str, object]) -> dict[str, object]:
    """These keys, and those of `--set`."""
    for pair in arguments.set:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InvalidValue(f"--set takes KEY=VALUE, not {values.brief(pair)}")
        keys[key.strip()] = config.typed_value(value)
    return keys


def sound_content(path: Path) -> bytes:
    content = textfile.read_bytes(path) if path.exists() else b""
    if not (found := config.parse(content, config.chip_folders_of(path))).sound:
        raise BridgeError(f"{path}: {found.problems[0]}; correct that first")
    return content


def with_entry(path: Path, settings: Settings, keys: list[str]) -> bytes:
    before, folders = sound_content(path), config.chip_folders_of(path)
    old = config.parse(before, folders)
    if settings.name in (*old.backlights, *(rejected.name for rejected in old.rejected)):
        raise BridgeError(f'{path} has a backlight "{settings.name}" already; give another --name')
    after = textfile.appended(before, config.render_entry(settings, keys))
    problems = config.parse(after, folders).problems
    if mistakes := [line for line in problems if line not in old.problems]:
        raise BridgeError(mistakes[-1])
    return after


def dim_and_restore(show: Callable[[int], object], level: int, maximum: int) -> None:
    print("Dimming the panel, and bringing it back...", flush=True)
    try:
        for step in ([] if level >= maximum // 2 else [maximum // 2]) + [0]:
            show(step)
            time.sleep(DIM_S)
    finally:
        show(level)


def demonstrate(controller: Controller, settings: Settings) -> None:
    def show(level: int | None) -> int:
        return controller.drive(settings, level, Power.ON, check=True).level

    try:
        try:
            dim_and_restore(show, show(None), settings.max_brightness)
        finally:
            controller.hand_back()  # so that the service finds what the firmware left
    except Exception as error:
        raise ChipError(explain(error, settings)) from None


def _first_answer(client: Client, name: str) -> Facts | None:
    """The service does not wait for a monitor, whose first note or failure comes a little later."""
    deadline = time.monotonic() + FIRST_ANSWER_S
    while True:
        light = next((one for one in client.backlights() if one["Name"] == name), None)
        asking = light and light["Chip"] == "monitor" and light["State"] == "ok"
        if not light or not asking or time.monotonic() > deadline:
            return light
        if any(note.startswith("its brightness") for note in light["Notes"]):
            return light
        time.sleep(0.1)


def reload(arguments: Namespace, name: str | None) -> None:
    if arguments.config != Path(names.CONFIG_FILE):
        return
    try:
        client = Client()
        try:
            client.call(names.ROOT_PATH, names.BRIDGE, "Reload")
        except ServiceError as error:
            if not error.name.endswith(".InvalidArgs"):  # that is another entry's mistake
                raise
    except ServiceAbsent:
        print("The service is not running. Start it with `backlight-bridge install`.")
        return
    light = _first_answer(client, name) if name else None
    if light and light["Reason"]:
        raise BridgeError(f"{name} was added, but does not work: {light['Reason']}")
    print(f"Try it: backlightctl -d {name} set 50%" if light else "Next: `backlightctl status`.")
