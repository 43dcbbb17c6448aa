"""`backlight-bridge add --dry-run`: an entry's transfers, as a simulated chip receives them."""

from collections.abc import Iterator

from bridge.chips.driver import Power, boot_clock
from bridge.core.configuration.settings import Settings
from bridge.core.light.output import link_for
from bridge.core.writer.paced_controller import Look, PacedController
from bridge.sim import simulate
from bridge.sim.bus import SimulatedBus, SimulatedPort, Transfer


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

    def receive(self, length: int) -> bytes:
        self._lines.append(f"read  {length} bytes")
        return super().receive(length)

    def pause(self, seconds: float) -> None:
        self.note_wait(seconds)
        super().pause(seconds)

    def note_wait(self, seconds: float) -> None:
        self._lines.append(f"wait  {seconds * 1000:g} ms")


def transfers(settings: Settings) -> Iterator[str]:
    """Yield the lines for a start, a change of level, off and on."""
    lines: list[str] = []
    bus = SimulatedBus()
    bus.chips[settings.address] = simulate(settings.chip, settings.address, settings.options)
    bus.on_transfer = lambda transfer: lines.append(_in_words(transfer))
    port = _Narrated(bus, settings.address, lines)
    controller = link_for(settings).CONTROLLER(settings, port, None, {}, boot_clock)
    controller.driver.registers.pause = port.note_wait
    half = settings.start_level(None)
    lower = max(1, settings.max_brightness // 4)
    yield f"Transfers to {settings.address:#04x}, on a simulated chip that has just powered up."
    if not settings.driver.PACE:
        yield (
            "On yours, bits outside a mask stay as they are read, "
            "and what holds already is skipped."
        )
    for heading, level, power in (
        (f"Start, at level {half}", half, Power.ON),
        (f"A change, to {lower}", lower, Power.ON),
        ("Off", lower, Power.OFF),
        ("On", lower, Power.ON),
    ):
        lines.clear()
        if isinstance(controller, PacedController):
            controller.visit(settings, level, power, Look.NONE, asked=True)
        else:
            controller.drive(settings, level, power, check=False)
        yield f"\n{heading}:"
        yield from (f"    {line}" for line in lines or ["nothing"])
