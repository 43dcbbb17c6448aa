"""`backlightctl`: the everyday command. It imports as little as it can, to start quickly."""

import sys
from argparse import Namespace

from bridge import levels
from bridge.commands import ctl_arguments, frame
from bridge.commands import ctl_output as output
from bridge.commands.client import Client, Facts, ServiceAbsent
from bridge.errors import BridgeError

CHANGES = ("set", "up", "down", "on", "off")
NO_BACKLIGHTS = "there are no backlights; run `backlight-bridge doctor`"


def main(argv: list[str] | None = None) -> int:
    parser = ctl_arguments.build_parser()
    words = sys.argv[1:] if argv is None else argv
    return frame.run(parser, lambda: _run(ctl_arguments.parse(parser, words)))


def _run(arguments: Namespace) -> int:
    if arguments.kind not in (None, "backlight", "*"):
        raise BridgeError(f"no devices of class {arguments.kind!r}; ours are of class 'backlight'")
    client = Client()
    if arguments.operation == "watch":
        return _watch(client, arguments)
    everything = client.backlights()
    if arguments.operation == "status":
        return _status(client, everything, arguments)
    if not everything:
        raise BridgeError(NO_BACKLIGHTS)
    if arguments.list:
        _list(everything, arguments)
        return 0

    chosen = _matching(everything, arguments.device)
    leaders = [light for light in chosen if not light["Follows"]]
    if arguments.device is None:
        chosen = (leaders or chosen)[:1]
    elif arguments.operation in CHANGES or arguments.restore:
        chosen = leaders or chosen
    failures = []
    for light in chosen:
        try:
            _operate(client, light, arguments)
        except BridgeError as error:  # one dead chip must not keep the others as they are
            failures.append(f"{light['Name']}: {error}")
    if failures:
        raise BridgeError("; ".join(failures))
    return 0


def _matching(lights: list[Facts], pattern: str | None, required: bool = True) -> list[Facts]:
    if pattern is None:
        return lights
    from fnmatch import fnmatchcase

    found = [light for light in lights if fnmatchcase(light["Name"], pattern)]
    if required and not found:
        known = ", ".join(light["Name"] for light in lights) or "none"
        raise BridgeError(f"Device {pattern!r} not found; there are: {known}")
    return found


def _list(lights: list[Facts], arguments: Namespace) -> None:
    if arguments.json:
        output.print_json([output.record(light, arguments.exponent) for light in lights])
        return
    if not arguments.machine_readable:
        print("Available devices:")
    for light in lights:
        print(output.info(light, arguments.exponent, arguments.machine_readable))


def _operate(client: Client, light: Facts, arguments: Namespace) -> None:
    if arguments.save or arguments.restore:
        from bridge.commands import ctl_saved

        if arguments.save:
            ctl_saved.save(light["Name"], light["Brightness"])
        if arguments.restore:
            _set(client, light, ctl_saved.restore(light["Name"]), arguments)
    operation = arguments.operation
    if operation in CHANGES:
        _change(client, light, arguments)
        if arguments.quiet:
            return

    if arguments.json:
        if not arguments.pretend:  # for the chip's level, and power under off_at_zero
            light = _matching(client.backlights(), light["Name"])[0]
        output.print_json(output.record(light, arguments.exponent))
    elif operation == "get":
        print(
            output.percent(light, arguments.exponent)
            if arguments.percentage
            else light["Brightness"]
        )
    elif operation == "max":
        print(light["MaxBrightness"])
    else:
        if operation in CHANGES and not arguments.machine_readable:
            print(f"Updated device '{light['Name']}':")
        print(output.info(light, arguments.exponent, arguments.machine_readable))


def _change(client: Client, light: Facts, arguments: Namespace) -> None:
    if arguments.operation in ("on", "off"):
        light["Powered"] = arguments.operation == "on"
        if not arguments.pretend:
            client.light(light["Name"], "SetPower", "b", light["Powered"])
        return
    value, maximum, exponent = arguments.value, light["MaxBrightness"], arguments.exponent
    minimum = arguments.min_value.absolute(maximum, exponent) if arguments.min_value else 0
    if value and not value.sign:
        _set(client, light, max(value.absolute(maximum, exponent), minimum), arguments)
        return
    if value:
        amount, unit = value.sign * value.amount, value.unit
    else:
        amount, unit = light["StepSize"] * (1 if arguments.operation == "up" else -1), "levels"
    if arguments.pretend:
        level = max(levels.adjusted(light["Brightness"], maximum, amount, unit, exponent), minimum)
    else:  # the service adds, so that parallel calls lose no step
        request = float(amount), unit, exponent, minimum, arguments.fade
        level = client.light(
            light["Name"], "Adjust", "dsduu", *request, extra_s=arguments.fade / 1000
        )
    light["Brightness"] = level


def _set(client: Client, light: Facts, level: int, arguments: Namespace) -> None:
    light["Brightness"] = level = min(level, light["MaxBrightness"])
    if not arguments.pretend:
        fade = arguments.fade
        client.light(light["Name"], "SetBrightness", "uu", level, fade, extra_s=fade / 1000)


def _status(client: Client, everything: list[Facts], arguments: Namespace) -> int:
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


def _watch(client: Client, arguments: Namespace) -> int:
    _matching(client.backlights(), arguments.device)
    client = Client(start_service=False)  # watching must not restart a service that was stopped
    client.subscribe()
    shown: dict[str, str] = {}
    while True:
        try:
            lights = _matching(client.backlights(), arguments.device, required=False)
        except ServiceAbsent:
            lights = []
        before, shown = (
            shown,
            {light["Name"]: output.line(light, arguments.exponent) for light in lights},
        )
        for light in lights:
            if before.pop(light["Name"], None) == shown[light["Name"]]:
                continue
            if arguments.json:
                output.print_json(output.record(light, arguments.exponent))
            elif arguments.machine_readable:
                print(output.info(light, arguments.exponent, machine_readable=True), flush=True)
            else:
                print(shown[light["Name"]], flush=True)
        for name in before:
            if arguments.json:
                output.print_json({"name": name, "state": "gone"})
            elif not arguments.machine_readable:
                print(f"{name}: gone", flush=True)
        client.news(wait=True)
