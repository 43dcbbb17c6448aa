"""What the demo shows, and its keys."""

import asyncio
import contextlib
import os
import re
import shutil
import sys
import sysconfig
import termios
import tty
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from bridge.common.names import FIRST_SEAT
from bridge.features.idleness.inputs import Input
from bridge.keys.presses import Key
from bridge.light.backlight import Backlight
from bridge.service import Service
from bridge.sim.bus import Transfer
from bridge.sim.ds3882 import SimulatedDS3882
from bridge.sim.sensor import SimulatedSensor

BAR_WIDTH = 20
FRAME_S = 1 / 30
HELP = "arrows: step   o: off/on   +/-: the room   b: break a lamp   c: mend it   q: quit"
ROOMS_LUX = (1, 10, 50, 150, 500, 1500, 5000)
KEYS = {"\x1b[A": Key.UP, "\x1b[C": Key.UP, "\x1b[B": Key.DOWN, "\x1b[D": Key.DOWN, "o": Key.TOGGLE}


class Board:
    """The demo's simulated chips and light sensor, and the table that shows them."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.sensor = SimulatedSensor()
        self.writes: deque[str] = deque(maxlen=8)
        self.chips = {}
        self._latest: dict[str, str] = {}
        for name, backlight in service.fleet.backlights.items():
            bus, self.chips[name] = service.buses.simulation(backlight.settings)
            bus.on_transfer = partial(self._note, name)
            for transfer in list(bus.log):
                self._note(name, transfer)
        self._lamps = next(
            chip for chip in self.chips.values() if isinstance(chip, SimulatedDS3882)
        )

    def _note(self, name: str, transfer: Transfer) -> None:
        text = f"[{transfer.register:#04x}] = {transfer.value:#04x}"
        # Each poll repeats the LT1786F's write, which would crowd out the rest.
        if transfer.kind == "write" and self._latest.get(name) != text:
            self._latest[name] = text
            self.writes.append(f"{name:<9} at {transfer.address:#04x}  {text}")

    def change_room(self, steps: int) -> None:
        """Make the room so many steps brighter."""
        now = ROOMS_LUX.index(int(self.sensor.lux or 150))
        self.sensor.shine(ROOMS_LUX[min(max(now + steps, 0), len(ROOMS_LUX) - 1)])

    def break_lamp(self) -> None:
        self._lamps.break_lamp(2)

    def mend_lamp(self) -> None:
        self._lamps.broken.clear()
        chip = self.service.fleet.backlights["ds3882"].chip
        assert chip
        chip.use(lambda driver: driver.clear_faults(), lambda result: None)

    def table(self) -> list[str]:
        """Return a heading, and a row for each chip."""
        full, empty = "█░" if (sys.stdout.encoding or "").lower() == "utf-8" else "#."
        rows = [f"{'chip':<9} {'level':>5}  {'light':<{BAR_WIDTH + 7}}  {'last write':<13}  state"]
        for name, chip in self.chips.items():
            backlight = self.service.fleet.backlights[name]
            filled = round(chip.light * BAR_WIDTH)
            bar = full * filled + empty * (BAR_WIDTH - filled)
            rows.append(
                f"{name:<9} {backlight.level:>5}  {bar} {chip.light:>6.1%}  "
                f"{self._latest.get(name, ''):<13}  {_state(backlight)}"
            )
        return rows


def _state(backlight: Backlight) -> str:
    if backlight.link.faults:
        return "; ".join(fault.words for fault in backlight.link.faults)
    if not backlight.powered:
        return "off"
    return "idle" if backlight.idle else "on"


@contextlib.contextmanager
def _full_screen() -> Iterator[None]:
    before = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin)
    print("\x1b[?1049h\x1b[?25l", end="", flush=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError, termios.error):  # the terminal may be gone
            print("\x1b[?25h\x1b[?1049l", end="", flush=True)
            termios.tcsetattr(sys.stdin, termios.TCSADRAIN, before)


@cache
def _command() -> str:
    beside_us = Path(sysconfig.get_path("scripts"), "backlightctl")
    if shutil.which("backlightctl") or not beside_us.exists():
        return "backlightctl"
    return str(beside_us)


def _screen(board: Board, address: str) -> str:
    """Return what the terminal should show, with the escape codes that redraw it."""
    lines = [
        HELP,
        "",
        *board.table(),
        "",
        f"The room has {board.sensor.lux:g} lux. "
        "The isl97671 follows it: up after 1 s, down after 8 s.",
        "The isl6884 dims after 10 s without a key, and goes dark after 20 s.",
        "",
        "From another shell:",
        f"  export DBUS_SYSTEM_BUS_ADDRESS={address}",
        f"  {_command()} -d '*' set 80%",
        "",
        "Register writes:",
        *(f"  {line}" for line in tuple(board.writes)),
    ]
    return "\x1b[H" + "\x1b[K\n".join(lines) + "\x1b[J"


async def live(board: Board, stop: asyncio.Event, address: str) -> None:
    """Show the board and obey the keyboard, until `stop` is set."""
    loop = asyncio.get_running_loop()
    presses = board.service.presses_at(FIRST_SEAT)
    actions: dict[str, Callable[[], None]] = {
        "b": board.break_lamp,
        "c": board.mend_lamp,
        "+": partial(board.change_room, 1),
        "-": partial(board.change_room, -1),
        "q": stop.set,
        "\x04": stop.set,  # Ctrl-D
    }

    def typed() -> None:
        text = os.read(sys.stdin.fileno(), 1024).decode(errors="ignore")
        text = text.replace("\x1bO", "\x1b[")  # arrows, in the terminal's other mode
        for word in re.findall(r"\x1b\[[0-9;]*.|.", text or "q"):
            if word in KEYS:
                presses.press(board, KEYS[word], loop.time())
                presses.release(board)
            elif word in actions:
                actions[word]()
        if board.service.idleness:
            board.service.idleness.take(Input.OTHER)

    board.change_room(0)
    shown = ""
    with _full_screen():
        loop.add_reader(sys.stdin, typed)
        while not stop.is_set():
            screen = _screen(board, address)
            if screen != shown:
                shown = screen
                print(screen, end="", flush=True)
            await asyncio.sleep(FRAME_S)
        loop.remove_reader(sys.stdin)
