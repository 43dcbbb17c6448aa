"""`backlightctl`: the everyday command. It imports as little as it can, to start quickly."""

import os
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING

import bridge.commands.backlightctl.command_line as command_line
import bridge.commands.backlightctl.output as output
from bridge import levels
from bridge.client.backlight import NO_BACKLIGHTS, Backlight, first
from bridge.client.connection import Client, Facts
from bridge.commands import frame
from bridge.errors import BridgeError

if TYPE_CHECKING:
    from argparse import Namespace


MOVES = ("set", "up", "down")
CHANGES = (*MOVES, "on", "off", "toggle", "dim", "undim", "auto", "wake")


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if "_ARGCOMPLETE" in os.environ:
        return frame.run(command_line.build_parser(), lambda: None)
    return frame.guarded("backlightctl", lambda: _run(command_line.parse(None, words)))


def _run(arguments: "Namespace") -> int:
    if arguments.kind not in (None, "backlight", "*"):
        raise BridgeError(f"no devices of class {arguments.kind!r}; ours are of class 'backlight'")
    client = Client()
    if arguments.operation == "watch":
        return _watch(client, arguments)
    everything = client.backlights()
    if arguments.operation == "status":
        return _status(client, everything, arguments)
    chosen = [first(everything)]
    if arguments.list:
        _list(everything, arguments)
        return 0

    if arguments.device is not None:
        chosen = _matching(everything, arguments.device)
        if arguments.operation in CHANGES or arguments.restore:
            chosen = [light for light in chosen if not light["Follows"]] or chosen
    if failures := _operate(client, chosen, arguments):
        raise BridgeError("; ".join(f"{name}: {error}" for name, error in failures.items()))
    return 0


def _operate(client: Client, lights: list[Facts], arguments: "Namespace") -> dict[str, BridgeError]:
    """Starts on all before it waits for any. One dead chip must not keep the others as they are."""
    were_off = {light["Name"] for light in lights if not light["Powered"]}
    arguments.no_wait |= (together := len(lights) > 1 and not arguments.no_wait)
    failures: dict[str, BridgeError] = {}
    with ExitStack() as waiting:
        if together:
            failures = waiting.enter_context(client.side_by_side(arguments.fade / 1000))
        for light in lights:
            try:
                _request(client, light, arguments)
            except BridgeError as error:
                failures[light["Name"]] = error
    for light in (light for light in lights if light["Name"] not in failures):
        try:
            _report(
                Backlight.over(client, light["Name"]), light, light["Name"] in were_off, arguments
            )
        except BridgeError as error:
            failures[light["Name"]] = error
    return failures


def _matching(lights: list[Facts], pattern: str | None, required: bool = True) -> list[Facts]:
    if pattern is None:
        return lights
    if named := [light for light in lights if light["Name"] == pattern]:
        return named
    from fnmatch import fnmatchcase

    found = [light for light in lights if fnmatchcase(light["Name"], pattern)]
    if required and not found:
        known = ", ".join(light["Name"] for light in lights) or "none"
        raise BridgeError(f"Device {pattern!r} not found; there are: {known}")
    return found


def _list(lights: list[Facts], arguments: "Namespace") -> None:
    if arguments.json:
        output.print_json([output.record(light, arguments.exponent) for light in lights])
        return
    if not arguments.machine_readable:
        print("Available devices:")
    for light in lights:
        print(output.info(light, arguments.exponent, arguments.machine_readable))


def _request(client: Client, light: Facts, arguments: "Namespace") -> None:
    backlight = Backlight.over(client, light["Name"])
    if arguments.save or arguments.restore:
        _save_or_restore(backlight, light, arguments)
    if arguments.operation in MOVES:
        _move(backlight, light, arguments)
    elif arguments.operation == "auto" and not arguments.pretend:
        call = client.begin if arguments.no_wait else client.light
        if arguments.value == "reset":
            call(backlight.name, "ResetCurve", "")
        else:
            call(backlight.name, "SetAutomatic", "b", arguments.value == "on")
    elif arguments.operation in CHANGES:
        _switch(backlight, light, arguments)


def _save_or_restore(backlight: Backlight, light: Facts, arguments: "Namespace") -> None:
    import bridge.commands.backlightctl.saved as saved

    if arguments.save:
        saved.save(light["Name"], light["Brightness"], light["Automatic"])
    if arguments.restore:
        level, automatic = saved.read(light["Name"])
        if automatic and light["Automatic"] and not arguments.pretend:
            level = min(level, light["MaxBrightness"])
            backlight.restore_automatic(level, arguments.fade, wait=not arguments.no_wait)
            light["Brightness"] = backlight.brightness
        else:
            _set(backlight, light, level, arguments)


def _teaches(arguments: "Namespace") -> bool:
    return not (arguments.save or arguments.restore)


def _report(backlight: Backlight, light: Facts, was_off: bool, arguments: "Namespace") -> None:
    operation, moved = arguments.operation, arguments.operation in MOVES
    changed = operation in CHANGES or arguments.restore
    # Under off_at_zero, level and power move each other.
    if changed and not arguments.pretend and (arguments.json or was_off or not moved):
        light = backlight.facts()
        if (
            (moved or arguments.restore)
            and was_off
            and light["Brightness"]
            and not light["Powered"]
        ):
            frame.note(f"backlightctl: {backlight.name} is off; `backlightctl on` lights it")
    if changed and arguments.quiet and operation not in ("get", "max"):
        return

    if arguments.json:
        output.print_json(output.record(light, arguments.exponent))
    elif operation == "get":
        percent = output.percent(light, arguments.exponent)
        print(percent if arguments.percentage else light["Brightness"])
    elif operation == "max":
        print(light["MaxBrightness"])
    else:
        if operation in CHANGES and not arguments.machine_readable:
            print(f"Updated device '{light['Name']}':")
        print(output.info(light, arguments.exponent, arguments.machine_readable))


def _switch(backlight: Backlight, light: Facts, arguments: "Namespace") -> None:
    operation, fade, wait = arguments.operation, arguments.fade, not arguments.no_wait
    if arguments.pretend:
        powers = {"on": True, "off": False, "toggle": not light["Powered"]}
        light["Powered"] = powers.get(operation, light["Powered"])
    elif operation == "toggle":
        backlight.toggle(fade, wait=wait)
    elif operation == "dim":
        backlight.dim(_meant(light, arguments), fade, wait=wait)
    elif operation == "wake":
        backlight.wake()
    elif operation == "undim":
        backlight.undim(fade, wait=wait)
    else:
        backlight.switch(operation == "on", fade, wait=wait)


def _minimum(light: Facts, arguments: "Namespace") -> int:
    lowest = arguments.min_value
    return int(lowest.absolute(light["MaxBrightness"], arguments.exponent)) if lowest else 0


def _change(light: Facts, arguments: "Namespace") -> tuple[float, str]:
    if value := arguments.value:
        return value.sign * value.amount, value.unit
    return light["StepSize"] * (1 if arguments.operation == "up" else -1), "levels"


def _meant(light: Facts, arguments: "Namespace") -> int:
    value, maximum, exponent = arguments.value, light["MaxBrightness"], arguments.exponent
    if value and not value.sign:
        level: int = value.absolute(maximum, exponent)
    else:
        level = levels.adjusted(light["Brightness"], maximum, *_change(light, arguments), exponent)
    return max(level, _minimum(light, arguments))


def _move(backlight: Backlight, light: Facts, arguments: "Namespace") -> None:
    if arguments.pretend or (arguments.value and not arguments.value.sign):
        _set(backlight, light, _meant(light, arguments), arguments)
        return
    dark = not light["Powered"] or light["State"] == "blanked"
    lighting, wait = dark and arguments.operation == "up", not arguments.no_wait
    light["Brightness"] = backlight.adjust(
        *_change(light, arguments),
        0 if lighting else arguments.fade,
        exponent=arguments.exponent,
        minimum=_minimum(light, arguments),
        wait=wait,
        teach=_teaches(arguments),
    )
    if lighting:
        backlight.switch(True, arguments.fade, wait=wait)


def _set(backlight: Backlight, light: Facts, level: int, arguments: "Namespace") -> None:
    light["Brightness"] = level = min(level, light["MaxBrightness"])
    if not arguments.pretend:
        backlight.set(level, arguments.fade, wait=not arguments.no_wait, teach=_teaches(arguments))


def _status(client: Client, everything: list[Facts], arguments: "Namespace") -> int:
    lights = _matching(everything, arguments.device)
    problems = client.problems() if arguments.device is None else []
    if not lights and not problems:
        problems = [NO_BACKLIGHTS]
    if arguments.json:
        records = [output.record(light, arguments.exponent) for light in lights]
        output.print_json({"backlights": records, "problems": problems})
    elif not arguments.quiet:
        blocks = [output.status(light, arguments.exponent) for light in lights]
        print("\n\n".join(blocks + [f"Problem: {problem}" for problem in problems]))
    return int(bool(problems) or any(light["Faults"] or light["Reason"] for light in lights))


def _watch(client: Client, arguments: "Namespace") -> int:
    from bridge.client.changes import snapshots

    try:
        _matching(client.backlights(), arguments.device)
    except BridgeError as error:
        frame.note(f"backlightctl: {error}; waiting")
    exponent, brief = arguments.exponent, arguments.machine_readable and not arguments.json
    shown: dict[str, str] = {}
    for everything in snapshots():
        before, shown = shown, dict(shown) if brief else {}  # -m has no line for "gone"
        for light in _matching(everything, arguments.device, required=False):
            line = output.info(light, exponent, True) if brief else output.line(light, exponent)
            shown[light["Name"]] = line
            if before.pop(light["Name"], None) == line:
                continue
            if arguments.json:
                output.print_json(output.record(light, exponent))
            else:
                print(line, flush=True)
        for name in before:
            if arguments.json:
                output.print_json({"name": name, "state": "gone"})
            elif not brief:
                print(f"{name}: gone", flush=True)
        if frame.reader_gone():
            break
    return 0
