"""`backlight-bridge add --dry-run`: an entry's transfers, as a simulated chip receives them."""

from collections.abc import Iterator

from bridge.chips.driver import Power, boot_clock
from bridge.core.configuration.settings import Settings
from bridge.core.writer.controller import Controller
from bridge.sim import simulate
from bridge.sim.bus import SimulatedBus, Transfer


def _in_words(transfer: Transfer) -> str:
    kind, _, register, value = transfer
    if kind == "send":
        return f"send  {value:#04x}"
    shown = f"{value:#06x}, low byte first" if kind.endswith("word") else f"{value:#04x}"
    if kind.startswith("read"):
        return f"read  {register:#04x}{' as a word' * kind.endswith('word')}"
    return f"write {register:#04x} = {shown}"


def transfers(settings: Settings) -> Iterator[str]:
    lines: list[str] = []
    bus = SimulatedBus()
    bus.chips[settings.address] = simulate(settings.chip, settings.address, settings.options)
    bus.on_transfer = lambda transfer: lines.append(_in_words(transfer))
    controller = Controller(settings, bus.port(settings.address), None, {}, boot_clock)
    controller.driver.registers.pause = lambda seconds: lines.append(f"wait  {seconds * 1000:g} ms")
    half, lower = settings.start_level(None), max(1, settings.max_brightness // 4)
    yield f"Transfers to {settings.address:#04x}, on a simulated chip that has just powered up."
    yield "On yours, bits outside a mask stay as they are read, and what holds already is skipped."
    for heading, level, power in (
        (f"Start, at level {half}", half, Power.ON),
        (f"A change, to {lower}", lower, Power.ON),
        ("Off", lower, Power.OFF),
        ("On", lower, Power.ON),
    ):
        lines.clear()
        controller.drive(settings, level, power, check=False)
        yield f"\n{heading}:"
        yield from (f"    {line}" for line in lines or ["nothing"])
