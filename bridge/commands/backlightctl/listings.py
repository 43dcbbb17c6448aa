"""The operations that only print: --list, `status`, `watch` and `history`."""

from argparse import Namespace

from bridge.client.connection import Client, Facts
from bridge.commands import frame
from bridge.commands.backlightctl import output
from bridge.commands.backlightctl.selection import matching, name_matches, not_found
from bridge.common import names


def list_all(client: Client, arguments: Namespace) -> int:
    """Print every backlight, as `brightnessctl -l` does."""
    lights = client.backlights()
    if not lights:
        raise not_found(client, lights, None)
    if arguments.json:
        output.print_json([output.record(light, arguments.exponent) for light in lights])
        return 0
    if not arguments.machine_readable:
        print("Available devices:")
    for light in lights:
        print(output.info(light, arguments.exponent, arguments.machine_readable))
    return 0


def _meant(client: Client, pattern: str | None) -> list[Facts]:
    """Return the backlights that `-d` picks, and without it all. A name needs no list of all."""
    named = client.find(pattern) if pattern else None
    return [named] if named else matching(client.backlights(), pattern)


def status(client: Client, arguments: Namespace) -> int:
    """Print the state and the problems, and return 1 if anything is wrong."""
    lights = _meant(client, arguments.device)
    problems = []
    unplugged = []
    if arguments.device is None:
        problems = client.problems()
        unplugged = client.unplugged()
    elif not lights:
        raise not_found(client, client.backlights(), arguments.device)
    if not lights and not problems:
        problems = [str(not_found(client, lights, None))]
        unplugged = []
    if arguments.json:
        records = [output.record(light, arguments.exponent) for light in lights]
        output.print_json({"backlights": records, "problems": problems})
    elif not arguments.quiet:
        blocks = [output.status(light, arguments.exponent) for light in lights]
        blocks += [names.not_plugged_in([name]) for name in unplugged]
        blocks += [f"Problem: {problem}" for problem in problems]
        print("\n\n".join(blocks))
    any_fault = any(light["Faults"] or light["Reason"] for light in lights)
    return 1 if problems or any_fault else 0


def history(client: Client, arguments: Namespace) -> int:
    """Print what has changed and why, also of a backlight that has gone."""
    events = client.history()
    pattern = arguments.device
    if pattern is not None:
        wanted = {event["name"] for event in events if name_matches(event["name"], pattern)}
        wanted = wanted or {light["Name"] for light in _meant(client, pattern)}
        if not wanted:
            raise not_found(client, client.backlights(), pattern)
        events = [event for event in events if event["name"] in wanted]
    if arguments.json:
        output.print_json(events)
    else:
        for line in output.history(events):
            print(line)
    return 0


def watch(client: Client, arguments: Namespace) -> int:
    """Print a line at every change, until the reader has gone."""
    from bridge.client.changes import snapshots

    lights = client.backlights()
    if arguments.device is not None and not matching(lights, arguments.device):
        frame.note(f"backlightctl: {not_found(client, lights, arguments.device)}; waiting")
    watcher = _Watcher(arguments)
    for lights in snapshots():
        watcher.print_news(matching(lights, arguments.device))
        if frame.reader_gone():
            break
    return 0


class _Watcher:
    """Remembers each backlight's last line, and prints only those that differ."""

    def __init__(self, arguments: Namespace) -> None:
        self._json = arguments.json
        self._brief = arguments.machine_readable and not arguments.json
        self._exponent = arguments.exponent
        self._lines: dict[str, str] = {}

    def print_news(self, lights: list[Facts]) -> None:
        for light in lights:
            self._print_if_changed(light)
        present = {light["Name"] for light in lights}
        gone = [name for name in self._lines if name not in present]
        if self._brief:  # -m has no line for that
            return
        for name in gone:
            del self._lines[name]
            if self._json:
                output.print_json({"name": name, "state": "gone"})
            else:
                print(f"{name}: gone", flush=True)

    def _print_if_changed(self, light: Facts) -> None:
        if self._brief:
            line = output.info(light, self._exponent, machine_readable=True)
        else:
            line = output.line(light, self._exponent)
        if line == self._lines.get(light["Name"]):
            return
        self._lines[light["Name"]] = line
        if self._json:
            output.print_json(output.record(light, self._exponent))
        else:
            print(line, flush=True)
