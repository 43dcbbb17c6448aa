"""`backlightctl`'s entry, and the operations that act on one backlight at a time."""

import sys
from argparse import Namespace
from contextlib import ExitStack

from bridge.client.backlight import Backlight
from bridge.client.connection import Client, Facts
from bridge.commands import frame
from bridge.commands.backlightctl import command_line, output, selection
from bridge.common import levels
from bridge.common.errors import BridgeError

MOVES = ("set", "up", "down")
CHANGES = (*MOVES, "on", "off", "toggle", "dim", "undim", "auto", "wake", "pause", "resume")

_FOR_SOURCES = ("pause", "resume")
_LISTINGS = ("status", "watch", "history")


def main(argv: list[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    parser = command_line.build_parser()
    return frame.run(parser, lambda: _run(command_line.parse(parser, words)))


def _run(arguments: Namespace) -> int:
    if arguments.kind not in (None, "backlight", "*"):
        raise BridgeError(f"no devices of class {arguments.kind!r}; ours are of class 'backlight'")
    client = Client()
    if arguments.operation in _LISTINGS or arguments.list:
        return _print_listing(client, arguments)
    changes = arguments.operation in CHANGES or arguments.restore
    if changes:
        client.introduce("backlightctl")
    try:
        lights = selection.chosen(client, arguments.device, to_change=changes)
    except selection.NotFound:
        answers = _defer(client, arguments)
        if answers:
            raise BridgeError("; ".join(answers)) from None
        raise
    failures = _operate(client, lights, arguments)
    if changes and set(arguments.device or "") & set("*?["):
        for answer in _defer(client, arguments):
            frame.note(f"backlightctl: {answer}")
    if failures:
        raise BridgeError("; ".join(f"{name}: {error}" for name, error in failures.items()))
    return 0


def _defer(client: Client, arguments: Namespace) -> list[str]:
    from bridge.commands.backlightctl import unplugged

    return unplugged.defer(client, arguments) if unplugged.can_wait(arguments) else []


def _print_listing(client: Client, arguments: Namespace) -> int:
    from bridge.commands.backlightctl import listings

    by_operation = {"status": listings.status, "watch": listings.watch, "history": listings.history}
    return by_operation.get(arguments.operation, listings.list_all)(client, arguments)


def _operate(client: Client, lights: list[Facts], arguments: Namespace) -> dict[str, BridgeError]:
    """Run the operation on each backlight, and return the failures by name.

    All start before any is waited for, so that one dead chip does not hold up the others.
    """
    side_by_side = len(lights) > 1 and not arguments.no_wait
    wait = not (side_by_side or arguments.no_wait)
    operations = {light["Name"]: _Operation(client, light, arguments, wait) for light in lights}
    failures: dict[str, BridgeError] = {}
    with ExitStack() as waiting:
        if side_by_side:
            failures = waiting.enter_context(client.side_by_side(arguments.fade / 1000))
        for name, operation in operations.items():
            try:
                operation.request()
            except BridgeError as error:
                failures[name] = error
    for name, operation in operations.items():
        try:
            if name not in failures:
                operation.report()
        except BridgeError as error:
            failures[name] = error
    return failures


class _Operation:
    """The command line's operation on one backlight. It keeps `light` up to date, to print it."""

    def __init__(self, client: Client, light: Facts, arguments: Namespace, wait: bool) -> None:
        self._client = client
        self._light = light
        self._arguments = arguments
        self._wait = wait
        self._backlight = Backlight.over(client, light["Name"])
        self._was_off = not light["Powered"]
        self._is_dark = self._was_off or light["State"] == "blanked"
        self._teaches = not (arguments.save or arguments.restore)

    def request(self) -> None:
        """Send the operation's request to the service, if the operation changes anything."""
        arguments = self._arguments
        if arguments.save or arguments.restore:
            self._save_or_restore()
        if arguments.operation in MOVES:
            self._move()
        elif arguments.operation == "refresh":
            self._backlight.refresh()
            self._light = self._backlight.facts()
        elif arguments.pretend:
            self._pretend_to_switch()
        elif arguments.operation == "auto":
            self._set_automatic()
        elif arguments.operation in _FOR_SOURCES:
            self._pause_or_resume()
        elif arguments.operation in CHANGES:
            self._switch_or_dim()

    def report(self) -> None:
        """Print the result."""
        arguments = self._arguments
        operation = arguments.operation
        if operation in _FOR_SOURCES and not self._light["Sources"]:
            name = self._backlight.name
            frame.note(
                f"backlightctl: {name} has no light sensor, schedule or panel to {operation}"
            )
            return
        changed = operation in CHANGES or arguments.restore
        # Under off_at_zero, level and power move each other.
        result_is_known = operation in MOVES and not (arguments.json or self._was_off)
        if changed and not arguments.pretend and not result_is_known:
            self._light = self._backlight.facts()
            self._warn_if_still_off()
        acted = changed or operation == "refresh"
        if acted and arguments.quiet and operation not in ("get", "max"):
            return
        light = self._light
        if arguments.json:
            output.print_json(output.record(light, arguments.exponent))
        elif operation == "get" and arguments.percentage:
            print(output.percent(light, arguments.exponent))
        elif operation == "get":
            print(light["Brightness"])
        elif operation == "max":
            print(light["MaxBrightness"])
        else:
            if operation in CHANGES and not arguments.machine_readable:
                print(f"Updated device '{light['Name']}':")
            print(output.info(light, arguments.exponent, arguments.machine_readable))
            if not (arguments.machine_readable or arguments.pretend):
                self._say_what_was_done()

    def _say_what_was_done(self) -> None:
        """Print what was done, for an operation that leaves the level unchanged.

        brightnessctl's lines show only the level, which these operations keep.
        """
        light = self._light
        operation = self._arguments.operation
        if operation == "off" or (operation == "toggle" and not light["Powered"]):
            print(f"{light['Name']} is switched off, and keeps that level.")
        elif operation == "pause":
            print(f"{light['Name']} is paused {output.pause_end(light)}.")
        elif operation == "dim":
            limit = {**light, "Brightness": min(self._level_meant(), light["Brightness"])}
            percent = output.percent(limit, self._arguments.exponent)
            print(f"{light['Name']} is dimmed to {percent}% or less, until `undim` or a new level.")

    def _warn_if_still_off(self) -> None:
        level_was_set = self._arguments.operation in MOVES or self._arguments.restore
        still_off = self._was_off and not self._light["Powered"]
        if level_was_set and still_off and self._light["Brightness"]:
            frame.note(f"backlightctl: {self._backlight.name} is off; `backlightctl on` lights it")

    def _save_or_restore(self) -> None:
        from bridge.commands.backlightctl import saved

        arguments = self._arguments
        light = self._light
        if arguments.save:
            saved.save(light["Name"], light["Brightness"], light["Automatic"])
        if not arguments.restore:
            return
        level, was_automatic = saved.read(light["Name"])
        if was_automatic and light["Automatic"] and not arguments.pretend:
            level = min(level, light["MaxBrightness"])
            self._backlight.restore_automatic(level, arguments.fade, wait=self._wait)
            light["Brightness"] = self._backlight.brightness
        else:
            self._set(level)

    def _set_automatic(self) -> None:
        call = self._client.light if self._wait else self._client.begin
        if self._arguments.value == "reset":
            call(self._backlight.name, "ResetCurve", "")
            return
        on = self._arguments.value == "on"
        if self._light["Sources"] and not self._light["UsesSensor"]:
            others = " and ".join(self._light["Sources"])
            instead = "resume" if on else "pause"
            frame.note(f"backlightctl: auto is for the light sensor; for {others}, use `{instead}`")
        call(self._backlight.name, "SetAutomatic", "b", on)

    def _pause_or_resume(self) -> None:
        if self._arguments.operation == "pause":
            self._backlight.pause(self._arguments.value)
        else:
            self._backlight.resume()

    def _pretend_to_switch(self) -> None:
        powers = {"on": True, "off": False, "toggle": self._is_dark}
        if self._arguments.operation in powers:
            self._light["Powered"] = powers[self._arguments.operation]

    def _switch_or_dim(self) -> None:
        backlight = self._backlight
        operation = self._arguments.operation
        fade_ms = self._arguments.fade
        if operation == "toggle":
            backlight.toggle(fade_ms, wait=self._wait)
        elif operation == "dim":
            backlight.dim(self._level_meant(), fade_ms, wait=self._wait)
        elif operation == "undim":
            backlight.undim(fade_ms, wait=self._wait)
        elif operation == "wake":
            backlight.wake()
        else:
            backlight.switch(operation == "on", fade_ms, wait=self._wait)

    def _move(self) -> None:
        arguments = self._arguments
        is_absolute = arguments.value and not arguments.value.sign
        if arguments.pretend or is_absolute:
            self._set(self._level_meant())
            return
        switches_on = self._is_dark and arguments.operation == "up"
        amount, unit = self._relative_change()
        self._light["Brightness"] = self._backlight.adjust(
            amount,
            unit,
            fade_ms=0 if switches_on else arguments.fade,
            exponent=arguments.exponent,
            minimum=self._minimum(),
            wait=self._wait,
            teach=self._teaches,
        )
        if switches_on:
            self._backlight.switch(True, arguments.fade, wait=self._wait)

    def _set(self, level: int) -> None:
        level = min(level, self._light["MaxBrightness"])
        self._light["Brightness"] = level
        if not self._arguments.pretend:
            self._backlight.set(level, self._arguments.fade, wait=self._wait, teach=self._teaches)

    def _minimum(self) -> int:
        lowest: command_line.Value | None = self._arguments.min_value
        if not lowest:
            return 0
        return lowest.absolute(self._light["MaxBrightness"], self._arguments.exponent)

    def _relative_change(self) -> tuple[float, str]:
        """Return a signed amount, and its unit."""
        value = self._arguments.value
        if value:
            return value.sign * value.amount, value.unit
        step = self._light["StepSize"]
        return step if self._arguments.operation == "up" else -step, "levels"

    def _level_meant(self) -> int:
        value: command_line.Value | None = self._arguments.value
        maximum = self._light["MaxBrightness"]
        exponent = self._arguments.exponent
        if value and not value.sign:
            level = value.absolute(maximum, exponent)
        else:
            amount, unit = self._relative_change()
            level = levels.adjusted(self._light["Brightness"], maximum, amount, unit, exponent)
        return max(level, self._minimum())
