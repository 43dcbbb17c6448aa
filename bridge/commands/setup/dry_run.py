"""`backlight-bridge add --dry-run`: an entry's transfers, as a simulated chip receives them."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bridge.chips.driver import Power, boot_clock
from bridge.config.settings import Settings
from bridge.features.monitors.link import pace
from bridge.features.monitors.link.monitor_link import MonitorLink
from bridge.light.backlight import Backlight
from bridge.light.history import History
from bridge.light.link_target import LinkTarget
from bridge.light.request import (
    AnyChange,
    Author,
    Request,
    SetLevel,
    SetPower,
)
from bridge.sim import simulate
from bridge.sim.bus import SimulatedBus, SimulatedPort, Transfer
from bridge.writer.controller import Controller
from bridge.writer.replies import Done
from bridge.writer.worker import Worker

_READ_BACK_S = 0.5  # how long the reading after a write may take


class _Stage(NamedTuple):
    """A heading, and the transfers below it."""

    heading: str
    lines: list[str]


def _in_words(transfer: Transfer) -> str:
    kind, _, register, value = transfer
    if kind == "send":
        return f"send  {value:#04x}"
    if kind == "read":
        return f"read  {register:#04x}"
    if kind.startswith("read"):
        return f"read  {register:#04x} as a word"
    if kind.endswith("word"):
        return f"write {register:#04x} = {value:#06x}, low byte first"
    return f"write {register:#04x} = {value:#04x}"


class _Narrated(SimulatedPort):
    """Also notes the plain transfers and the waits, which the bus does not log."""

    def __init__(self, bus: SimulatedBus, address: int, lines: list[str]) -> None:
        super().__init__(bus, address)
        self._lines = lines

    def transmit(self, message: bytes) -> None:
        super().transmit(message)
        self._lines[-1] = f"write {message.hex(' ')}"

    def write_bytes(self, message: bytes) -> None:
        super().write_bytes(message)
        self._lines[-1] = f"write {message.hex(' ')}"

    def receive(self, length: int) -> bytes:
        self._lines.append(f"read  {length} bytes")
        return super().receive(length)

    def pause(self, seconds: float) -> None:
        self.note_wait(seconds)
        super().pause(seconds)

    def note_wait(self, seconds: float) -> None:
        self._lines.append(f"wait  {seconds * 1000:g} ms")


class _NarratedBus(SimulatedBus):
    """Holds one entry's simulated chip, and puts what that is sent into words."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._lines: list[str] = []
        self.chips[settings.address] = simulate(settings.chip, settings.address, settings.options)
        self.on_transfer = lambda transfer: self._lines.append(_in_words(transfer))

    def port(self, address: int) -> _Narrated:
        return _Narrated(self, address, self._lines)

    def stage(self, heading: str) -> _Stage:
        """Return the transfers since the last call."""
        stage = _Stage(heading, list(self._lines))
        self._lines.clear()
        return stage


def _chip_stages(settings: Settings, half: int, lower: int) -> Iterator[_Stage]:
    bus = _NarratedBus(settings)
    port = bus.port(settings.address)
    controller = Controller(settings, port, None, {}, boot_clock)
    controller.driver.registers.pause = port.note_wait
    for heading, level, power in (
        (f"Start, at level {half}", half, Power.ON),
        (f"A change, to {lower}", lower, Power.ON),
        ("Off", lower, Power.OFF),
        ("On", lower, Power.ON),
    ):
        controller.drive(settings, level, power, check=False)
        yield bus.stage(heading)
    controller.drive(settings, lower, Power.ON, check=True)
    yield bus.stage("Each poll")


async def _monitor_stages(settings: Settings, half: int, lower: int) -> list[_Stage]:
    """Make each request of a real backlight, since its link decides what a monitor is sent."""
    loop = asyncio.get_running_loop()
    bus = _NarratedBus(settings)
    worker = Worker(loop, bus)
    history = History()

    def connect(backlight: Backlight) -> MonitorLink:
        target = LinkTarget(backlight, check_display=lambda backlight: None)
        return MonitorLink(worker, target, {}, history.trace(settings.name))

    def ask_for(change: AnyChange, done: Done) -> None:
        backlight.submit(Request(change, Author.PERSON, "a dry run"), done)

    backlight = Backlight(loop, settings, None, boot_clock, history, connect, lambda changed: None)
    requests: dict[str, Callable[[Done], None]] = {
        f"Start, at level {half}": backlight.push,
        f"A change, to {lower}": partial(ask_for, SetLevel(lower)),
        "Off": partial(ask_for, SetPower(False)),
        "On": partial(ask_for, SetPower(True)),
    }
    stages = []
    try:
        for heading, request in requests.items():
            answered = loop.create_future()
            request(answered.set_result)
            error = await answered
            if error:
                raise error
            stages.append(bus.stage(heading))
        if not settings.write_only:
            await asyncio.sleep(pace.SETTLE_S + _READ_BACK_S)
            stages.append(bus.stage(f"{pace.SETTLE_S:g} s after the last write"))
    finally:
        worker.stop()
    return stages


def transfers(settings: Settings) -> Iterator[str]:
    """Yield the lines for a start, a change of level, off and on, and a chip's poll."""
    half = settings.start_level(None)
    lower = max(1, settings.max_brightness // 4)
    yield f"Transfers to {settings.address:#04x}, on a simulated chip that has just powered up."
    if settings.is_monitor:
        stages = asyncio.run(_monitor_stages(settings, half, lower))
    else:
        yield (
            "On yours, bits outside a mask stay as they are read, "
            "and what holds already is skipped."
        )
        stages = list(_chip_stages(settings, half, lower))
    for heading, lines in stages:
        yield f"\n{heading}:"
        yield from (f"    {line}" for line in lines or ["nothing"])
