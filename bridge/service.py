"""The service: joins the configuration, the fleet and the Linux edges."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.chips.driver import THIS_BOOT
from bridge.core.configuration.live_config import LiveConfig
from bridge.core.fleet import Fleet, Placement
from bridge.core.keys.hotkeys import Hotkeys
from bridge.core.keys.presses import Presses
from bridge.core.light.backlight import Backlight
from bridge.core.state import StateFile
from bridge.core.writer.replies import Done
from bridge.errors import BridgeError
from bridge.linux import planning, systemd, topology, udev
from bridge.linux.buses import Buses
from bridge.linux.class_devices import LOGIN_SCREEN, ClassDevices
from bridge.linux.dbus.connection import BusUnavailable
from bridge.linux.dbus.server import Server
from bridge.linux.displays import Displays
from bridge.linux.i2c import I2CBus
from bridge.linux.keyboards import Keyboards

if TYPE_CHECKING:
    from bridge.idleness.timers import Idleness
    from bridge.linux.light_sensor.room import Room
    from bridge.linux.monitors.finder import Finder

log = logging.getLogger(__name__)

BUS_WAIT_S = 5  # at boot, the longest that the light waits for the system bus
CHIP_WAIT_S = 4  # the longest that starting and stopping wait for the chips


class Service:
    """Without `hardware`, it touches no real bus, keyboard, display or class device."""

    def __init__(self, config: LiveConfig, state_dir: Path, *, hardware: bool = True) -> None:
        self._loop = loop = asyncio.get_running_loop()
        self._config = config
        self._hardware = hardware
        self._problems: list[str] = []
        self._boot = systemd.boot_id()
        self._room: Room | None = None
        self.idleness: Idleness | None = None
        self._monitors: Finder | None = None
        self.fleet = fleet = Fleet(loop, StateFile(state_dir, self._boot))
        self.buses = Buses()
        self.stop = asyncio.Event()

        self._server = Server(self, lambda: config.current.allow_group, fleet.sleep, fleet.wake)
        self._hotkeys = Hotkeys(loop, fleet, self._lasting_session)
        self._hotkeys.hint, self._hotkeys.on_step = self._key_hint, self._server.stepped
        self.requested: Callable[[Backlight, int], None] = self._hotkeys.requested
        self.presses = Presses(loop, self._hotkeys.act)
        self._keyboards = Keyboards(loop, self.presses)
        self._class_devices = ClassDevices(loop, self.requested)
        inherited = self._class_devices.inherited
        self._displays = Displays(
            loop, fleet, {n: shape.connector for n, (shape, _) in inherited.items()}
        )
        fleet.on_poll = self._poll
        if hardware:
            fleet.observers += [self._displays, self._class_devices]
            self._server.on_attendance = self._seat_changed
            self._class_devices.at_login_screen = self._at_login_screen
            self._server.on_blanking, self._displays.told = self._displays.expect, self._told

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serves until the block ends. Its caller ends it when `stop` is set."""
        await self._claim_name()
        self.fleet.state.load()
        if self._hardware:
            await self._hand_back_dropped()
        self._watch_devices()
        self._class_devices.share_with(self._config.current.allow_group)
        await self._wait_for_chips(self._place)
        self._class_devices.drop_inherited(keep=self.fleet.backlights)
        self._server.open_for_calls()
        serving = asyncio.create_task(self._server.stay_connected())
        serving.add_done_callback(lambda task: self.stop.set())
        self._adopt_general_settings()
        systemd.notify("READY=1")
        systemd.feed_watchdog(self._loop)
        try:
            yield
        finally:
            self.stop.set()
            systemd.notify("STOPPING=1")
            if self.idleness:
                self.idleness.close()
            shutting_down = self.fleet.owes_registers and systemd.shutting_down()
            await self._wait_for_chips(partial(self.fleet.close, shutting_down=shutting_down))
            self.fleet.state.save()
            serving.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await serving

    def reload(self, done: Callable[[list[str]], None] = lambda mistakes: None) -> None:
        mistakes = list(self._config.reload().problems)
        log.info("reloaded the configuration%s", ", except for its mistakes" if mistakes else "")
        self._adopt_general_settings()
        self._replugged(lambda error: done(mistakes))

    def problems(self) -> list[str]:
        return self._problems

    def desktop(self) -> str:
        attendant = self._server.attendant()
        return attendant.desktop if attendant else ""

    def sysfs_status(self, backlight: Backlight) -> tuple[bool, str | None]:
        return backlight.name in self._class_devices, self._class_devices.advice.get(backlight.name)

    def idle_note(self, backlight: Backlight) -> str:
        return self.idleness.note(backlight) if self.idleness else ""

    def configuration_notes(self, backlight: Backlight) -> list[str]:
        notes = self._config.current.notes
        return [note.text for note in notes if note.backlight in ("", backlight.name)]

    def _lasting_session(self) -> str | None:
        """A name for the graphical session that outlasts a restart, and if it can a reboot."""
        session = self._server.foreground()
        if session and session.desktop:
            return f"{session.uid}:{session.desktop}"
        return f"{self._boot}:{session.id}" if session else None

    def _key_hint(self, name: str) -> bool | None:
        attendant = self._server.attendant()
        return attendant.keys.get(name) if attendant else None

    def _at_login_screen(self) -> bool:
        session = self._server.foreground()
        return bool(session and session.login_screen)

    def _seat_changed(self) -> None:
        if not self._at_login_screen():
            self.fleet.lift(lambda part: part == LOGIN_SCREEN, 0)
        self._displays.check()

    def _told(self) -> bool:
        attendant = self._server.attendant()
        return bool(attendant and attendant.tells_blanking)

    async def _claim_name(self) -> None:
        """Before any chip is touched, so that two services never share a bus."""
        try:
            async with asyncio.timeout(BUS_WAIT_S if systemd.supervised() else None):
                await self._server.connect()
        except (BusUnavailable, TimeoutError) as error:
            if not systemd.supervised():
                raise
            log.warning("%s", str(error) or "the system bus does not answer yet")

    async def _wait_for_chips(self, start: Callable[[Done], None]) -> None:
        finished = asyncio.Event()
        start(lambda error: finished.set())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(CHIP_WAIT_S):
                await finished.wait()

    async def _hand_back_dropped(self) -> None:
        """Entries that were removed while the service was stopped."""
        current, records = self._config.current, self.fleet.state.records
        named = {*current.backlights, *(entry.name for entry in current.rejected)}
        orphans = {
            key: record
            for key, record in records.items()
            if key not in named and "@" not in key
            if any(fact.startswith(THIS_BOOT) for fact in record.memory)
        }
        if not orphans or not current.sound:
            return
        from bridge.linux.hand_back import hand_back

        adapters = topology.scan()
        before, now = (
            planning.plan(one, adapters, {})[0] for one in (self._config.last_good(), current)
        )
        heirs = {(one.adapter, one.settings.address): one for one in now}
        dropped = []
        for one in (one for one in before if one.state_key in orphans):
            heir = heirs.get((one.adapter, one.settings.address))
            if not heir:
                dropped.append(one)
            elif heir.state_key not in records:  # it has only been renamed
                records[heir.state_key] = orphans[one.state_key]._replace(name=heir.settings.name)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(CHIP_WAIT_S):
                for problem in await asyncio.to_thread(hand_back, dropped, orphans):
                    log.warning("%s", problem)

    def _poll(self) -> None:
        if self._hardware:
            self._displays.check()
        if self._room:
            self._room.sensor.poll()

    def _inputs_changed(self) -> None:
        self._keyboards.rescan()
        if self.idleness:
            self.idleness.rescan()

    def _sensors_changed(self) -> None:
        if self._room:
            self._room.replugged()

    def _watch_devices(self) -> None:
        if self._hardware:
            handlers = dict.fromkeys(("i2c", "i2c-dev", "drm"), self._replugged)
            others = {"input": self._inputs_changed, "iio": self._sensors_changed}
            try:
                udev.Watcher(self._loop, {**handlers, **others})
            except OSError as error:
                raise BridgeError(f"cannot listen to udev: {error.strerror}") from None

    def _adopt_general_settings(self) -> None:
        config = self._config.current
        for note in config.notes:
            log.warning("%s", note)
        self._hotkeys.automatic = config.hotkeys == "auto"
        self._hotkeys.wait_s = config.hotkey_wait_ms / 1000
        if not self._room and any(one.ambient for one in config.backlights.values()):
            from bridge.linux.light_sensor.room import Room

            self._room = room = Room(self.fleet)
            self.fleet.observers.append(room)
            self._server.accompany(room.sensor.follow)
        if not self.idleness and any(one.idles for one in config.backlights.values()):
            from bridge.idleness.timers import Idleness

            self.idleness = Idleness(self._loop, self.fleet, self._hardware)
            self.fleet.observers.append(self.idleness)
        if self._hardware:
            self._class_devices.share_with(config.allow_group)
            self._keyboards.enabled = config.hotkeys != "off"
            self._keyboards.rescan()
        threading.Thread(target=self._config.keep_copy, name="save").start()

    def _place(self, done: Done = lambda error: None) -> None:
        if self.stop.is_set():
            done(None)
            return
        config, fleet = self._config.current, self.fleet
        adapters = topology.scan() if self._hardware else []
        earlier_names = {key: record.name for key, record in fleet.state.records.items()}
        monitors, troubles = self._find_monitors(adapters, earlier_names)
        planned, problems = planning.plan(config, adapters, earlier_names, monitors)
        # An inherited device shows the newest level, which a crash may have kept from the disk.
        shown = {
            name: (level, shape.max_brightness)
            for name, (shape, level) in self._class_devices.inherited.items()
        }
        fleet.place(self.buses.update(planned, adapters), self._unplugged, shown, done)
        fleet.set_poll(config.poll_s)
        if self._hardware:
            problems += self._displays.assign(
                [one.settings for one in planned], bool(config.poll_s)
            )
            self._class_devices.renew_dangling()
        problems = [*config.problems, *troubles, *problems]
        for problem in problems:
            if problem not in self._problems:
                log.error("%s", problem)
        self._problems = problems

    def _replugged(self, done: Done = lambda error: None) -> None:
        if self._monitors:
            self._monitors.search_again()
        self._place(done)
        self.fleet.retry()

    def _find_monitors(
        self, adapters: Sequence[topology.Adapter], earlier_names: Mapping[str, str]
    ) -> tuple[list[planning.Planned], list[str]]:
        config = self._config.current
        if self._hardware and config.has_monitors and not self._monitors:
            from bridge.linux.monitors.finder import Finder

            self._monitors = Finder(self._loop, self._place)
        return self._monitors.plan(config, adapters, earlier_names) if self._monitors else ([], [])

    def _unplugged(self, placement: Placement) -> bool:
        settings = placement.settings
        if self._monitors and settings.on_display and self._monitors.unplugged(settings):
            return True
        return isinstance(placement.bus, I2CBus) and placement.bus.gone
