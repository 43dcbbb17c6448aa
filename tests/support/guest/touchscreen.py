"""The guest's emulated touchscreen."""

import contextlib

from tests.support.guest.machine import INSIDE, get_property

NOTES = get_property("panel", "Notes")


class Touchscreen:
    def __init__(self, machine, process):
        self._machine, self._process = machine, process
        self.node = process.stdout.readline().strip()
        machine.until(f"ls -l /proc/{machine.pid()}/fd | grep -q '{self.node}$'")

    def seen(self, *actions):
        """What the application sees of these."""
        answers = []
        for action in actions:
            print(action, file=self._process.stdin)
            answers += self._process.stdout.readline().split()
        return answers

    def await_light(self, lit):
        self._machine.await_register(0x04 + lit, register=1)
        self._machine.run("backlightctl get")  # the service has then acted on all of it


@contextlib.contextmanager
def touchscreen(machine):
    with machine.guest.spawn(f"python3 {INSIDE}/touchscreen.py") as process:
        yield Touchscreen(machine, process)
