"""The administrator's methods: reloading, and the chips' settings, faults and EEPROM."""

import contextlib
from collections.abc import Callable
from typing import Any

from bridge.chips.driver import Driver
from bridge.chips.ds3882 import DS3882
from bridge.chips.ds3882.storage import Storage
from bridge.common import names, values
from bridge.common.errors import BridgeError, InvalidValue, Unsupported
from bridge.config import config, settings
from bridge.dbus.calls import Call, Method, Who
from bridge.dbus.objects import Host, Objects

LONGEST_VALUE = 1000
NO_FAULT = "none"


def _storage(driver: Driver) -> Storage:
    if not isinstance(driver, DS3882):
        raise Unsupported("only the ds3882 has an EEPROM that we program")
    return driver.storage


class AdminMethods:
    """Handles `Reload`, and the interface Chip1."""

    def __init__(self, host: Host, objects: Objects) -> None:
        self._host = host
        self._objects = objects
        self.methods = {
            (names.BRIDGE, "Reload"): Method("", "", Who.ROOT, self._reload),
            (names.CHIP, "Tune"): Method("ss", "", Who.ROOT, self._tune),
            (names.CHIP, "ClearFaults"): self._tool("", "", lambda driver: driver.clear_faults()),
            (names.CHIP, "Simulate"): Method("s", "", Who.ROOT, self._simulate),
            (names.CHIP, "Dump"): self._tool(
                "", "a(ysys)", lambda driver: [list(row) for row in driver.dump()]
            ),
            (names.CHIP, "ReadUserBytes"): self._tool(
                "", "ay", lambda driver: _storage(driver).read_user()
            ),
            (names.CHIP, "WriteUserBytes"): self._tool(
                "ay", "", lambda driver, data: _storage(driver).write_user(bytes(data))
            ),
            (names.CHIP, "PlanCommit"): self._tool(
                "", "a{yy}", lambda driver: _storage(driver).plan()
            ),
            (names.CHIP, "Commit"): self._tool(
                "a{yy}", "", lambda driver, plan: _storage(driver).commit(plan)
            ),
        }

    def _tool(self, takes: str, returns: str, action: Callable[..., Any]) -> Method:
        """Declare a method that runs `action(driver, *arguments)` on the bus's own thread."""

        def handle(call: Call, *arguments: Any) -> None:
            def done(result: Any) -> None:
                if isinstance(result, BridgeError):
                    call.fail(result)
                elif returns:
                    call.finish(None, result)
                else:
                    call.finish(None)

            chip = self._objects.backlight(call).chip
            if not chip:
                raise Unsupported("a monitor has no registers; see `backlightctl status`")
            chip.use(lambda driver: action(driver, *arguments), done)

        return Method(takes, returns, Who.ROOT, handle)

    def _simulate(self, call: Call, code: str) -> None:
        from bridge.sim.bus import SimulatedBus

        backlight = self._objects.backlight(call)
        bus = backlight.link.worker.bus
        if not (backlight.settings.simulated and isinstance(bus, SimulatedBus)):
            raise Unsupported('only a chip with bus = "sim" can be given a fault')
        chip = bus.chips[backlight.settings.address]
        faults = chip.possible_faults()
        if not faults:
            raise Unsupported(f"the {backlight.settings.chip} reports no faults")
        if code not in (*faults, NO_FAULT):
            advice = values.suggestion(code, [*faults, NO_FAULT])
            raise InvalidValue(f"this chip has no fault {values.brief(code)}; {advice}")

        def change(driver: Driver) -> None:
            if code != NO_FAULT:
                faults[code]()
                return
            chip.mend()
            with contextlib.suppress(Unsupported):  # it latches none
                driver.clear_faults()

        self._tool("", "", change).handle(call)

    def _reload(self, call: Call) -> None:
        def reloaded(mistakes: list[str]) -> None:
            call.finish(InvalidValue(" | ".join(mistakes)) if mistakes else None)

        self._host.reload(reloaded)

    def _tune(self, call: Call, key: str, text: str) -> None:
        backlight = self._objects.backlight(call)
        old = backlight.settings
        parsers = old.driver.OPTIONS
        if not parsers:
            raise Unsupported(f"the {old.chip} has no settings of its own")
        if len(text) > LONGEST_VALUE:
            raise InvalidValue("the value is too long")
        change = {key: values.field(key, config.typed_value(text), parsers)}
        options = settings.overridden(old.options, change, old.driver)
        tuned = settings.checked(old._replace(options=options))
        backlight.reconfigure(tuned, call.finish, call.cause)
