"""The service: joins the configuration and the backlights to udev, D-Bus, evdev and sysfs."""

import asyncio
import contextlib
import logging
import math
import threading
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.common.errors import BridgeError
from bridge.common.notes import AnyNote
from bridge.config.config import Config, Remark
from bridge.config.feature_keys import FeatureKeys
from bridge.config.live_config import LiveConfig
from bridge.dbus.connection import BusUnavailable
from bridge.dbus.server import Server
from bridge.features import table
from bridge.features.desktop.hdr import Hdr
from bridge.features.equipment import FeatureEquipment
from bridge.features.idleness.keys import GeneralIdleKeys, IdleKeys
from bridge.features.monitors.awaited import Awaited
from bridge.features.source import Context, Source
from bridge.keys.hotkeys import AtEnd, Hotkeys
from bridge.keys.keyboards import Keyboards
from bridge.keys.presses import Key, Presses
from bridge.light import records
from bridge.light.answers import Answers
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.light.history import Cause
from bridge.light.placement import Placement
from bridge.light.state import StateFile
from bridge.linux import bindings, hand_back, planning, renames, systemd, topology, udev
from bridge.linux.buses import Buses
from bridge.linux.class_devices import LOGIN_SCREEN, ClassDevices
from bridge.linux.displays import Displays
from bridge.linux.expected import expected_names
from bridge.linux.i2c import I2CBus
from bridge.writer.replies import Done

if TYPE_CHECKING:
    from bridge.features.idleness.timers import Idleness
    from bridge.features.monitors.discovery.finder import Finder

log = logging.getLogger(__name__)

BUS_WAIT_S = 5  # at boot, the longest that the light waits for the system bus
CHIP_WAIT_S = 4  # the longest that starting and stopping wait for the chips
_SEARCH_EVERY_S = 10  # for a lost monitor, at most


def _ignore(error: BridgeError | None) -> None:
    """Do nothing. This is the `done` of a caller that does not wait."""


def _entry_differs(name: str, old: Config, new: Config) -> bool:
    """Whether a monitor has other settings now, be it listed or not."""
    if name in old.backlights or name in new.backlights:
        return old.backlights.get(name) != new.backlights.get(name)
    return (old.monitors, old.unlisted_monitors) != (new.monitors, new.unlisted_monitors)


class Service:
    """Makes the parts, connects them, and places the backlights anew after each change."""

    def __init__(self, config: LiveConfig, state_dir: Path, *, hardware: bool = True) -> None:
        """Make the parts. Without `hardware`, none touches a real device."""
        loop = asyncio.get_running_loop()
        self._loop = loop
        self._config = config
        self._hardware = hardware
        self._problems: list[str] = []
        self._expected: list[str] = []
        self._planned_names: dict[str, str] = {}  # so far, by state key; not all have a record
        self._boot = systemd.boot_id()
        # These are made only once the configuration needs them.
        self.idleness: Idleness | None = None
        self._sources: dict[type[FeatureKeys], Source] = {}
        self._monitors: Finder | None = None
        self._searched_at = -math.inf
        self._awaiting_search: list[Done] = []
        self._starting = 0  # placements whose new backlights have not all appeared
        self.buses = Buses()
        self.stop = asyncio.Event()

        state = StateFile(state_dir, self._boot)
        self.fleet = Fleet(
            loop, state, FeatureEquipment(), on_poll=self._poll, check_display=self._check_display
        )
        self.awaited = Awaited(loop, self.fleet)
        self.fleet.observers.append(self.awaited)
        self._answers = Answers(lambda: loop.call_soon(self._place))
        self.fleet.observers.append(self._answers)
        self._server = Server(
            self,
            allow_group=lambda: config.current.allow_group,
            sleep=self._sleep,
            wake=self._wake,
            on_agents_changed=self._seat_changed,
            on_blanking=self._blanking_reported,
        )
        self.fleet.on_give_up = self._server.absences_changed
        self._hotkeys = Hotkeys(
            loop,
            self.fleet,
            self._lasting_session,
            self._key_hint,
            self._server.stepped,
            self._at_end,
        )
        self.requested: Callable[[Backlight, int], None] = self._requested_over_dbus
        self._presses: dict[str, Presses] = {}  # by seat
        self._keyboards = Keyboards(loop, self.presses_at)
        self._hdr = Hdr(loop, self._server.agent)
        self.fleet.observers.append(self._hdr)
        self._class_devices = ClassDevices(
            loop, self._hotkeys.requested, self._at_login_screen, self._hdr.written_in_sysfs
        )
        inherited = self._class_devices.inherited
        connectors = {name: shape.connector for name, (shape, _) in inherited.items()}
        self._displays = Displays(
            loop,
            self.fleet,
            connectors,
            self._desktop_tells_blanking,
            self._on_wayland,
            self._displays_checked,
        )
        if hardware:
            self.fleet.observers += [self._displays, self._class_devices]

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serve until the block ends. Its caller ends it when `stop` is set."""
        await self._claim_name()
        self.fleet.state.load()
        last_run = self._config.last_good()
        renames.carry_over(self.fleet.state, last_run, self._config.current)
        if self._hardware:
            await self._hand_back_dropped()
        bindings.disown_old_records(self.fleet.state, last_run, self._config.current)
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
            for source in self._sources.values():
                source.close()
            if self.idleness:
                self.idleness.close()
            shutting_down = self.fleet.owes_registers and systemd.shutting_down()
            await self._wait_for_chips(partial(self.fleet.close, shutting_down=shutting_down))
            self._save()
            serving.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await serving

    def reload(self, done: Callable[[list[str]], None] = lambda mistakes: None) -> None:
        """Read the configuration again, and apply it. `done` gets its mistakes."""
        before = self._config.current
        mistakes = list(self._config.reload().problems)
        self.buses.rename(renames.carry_over(self.fleet.state, before, self._config.current))
        self.fleet.saver.save_soon()
        log.info("reloaded the configuration%s", ", except for its mistakes" if mistakes else "")
        self._adopt_general_settings()
        self.fleet.forget_tuning()
        for backlight in self.fleet.absent():
            if _entry_differs(backlight.name, before, self._config.current):
                self.fleet.give_up(backlight)
        self._replugged(lambda error: done(mistakes))
        self.fleet.reloaded()
        for source in self._sources.values():
            source.refresh()

    def search(self, done: Done = _ignore) -> None:
        """Look again for a monitor that has not been found, and call `done` afterwards."""
        finder = self._monitors
        now = self._loop.time()
        if finder and finder.has_lost_one and now - self._searched_at >= _SEARCH_EVERY_S:
            self._searched_at = now
            finder.search_again()
            self._awaiting_search.append(done)
            self._loop.call_soon(self._place)  # so that a request is not held up
        elif self._still_looking and done is not _ignore:
            self._awaiting_search.append(done)
        else:
            done(None)

    def problems(self) -> list[str]:
        """Return why any backlight is left out."""
        return self._problems

    def configuration_digest(self) -> str:
        """Return a checksum that tells whether the file has been edited since it was read."""
        return self._config.digest

    def unplugged(self) -> list[str]:
        """Return the names of the listed monitors that are not plugged in."""
        absent = self._monitors.absent if self._monitors else []
        return [name for name in absent if name not in self.fleet.backlights]  # as in standby

    def disabled(self) -> list[str]:
        """Return the names of the entries that have enabled = false."""
        return list(self._config.current.disabled)

    def returning(self) -> dict[str, int]:
        """Return the `max_brightness` of each unplugged monitor that takes a request for later."""
        driven = records.driven_monitors(self.fleet.state)
        missing = set(self._expected).difference(self.fleet.backlights)
        with_problems = set(self._config.current.backlights).difference(self.unplugged())
        returning = (driven.keys() & missing) - with_problems
        in_order = [*self._config.current.backlights, *sorted(returning)]
        return {name: driven[name] for name in in_order if name in returning}

    def expected(self) -> list[str]:
        """Return the names of the backlights that the configuration covers, present or not."""
        return self._expected

    def desktop(self) -> str:
        """Return the name of the desktop in the foreground, if our agent runs there."""
        agent = self._server.agent()
        return agent.desktop if agent else ""

    def sysfs_status(self, backlight: Backlight) -> tuple[bool, str | None]:
        """Return whether a backlight has a class device, and if not, why."""
        return backlight.name in self._class_devices, self._class_devices.advice.get(backlight.name)

    def idle_note(self, backlight: Backlight) -> str:
        """Return what `status` should say of a backlight's idleness, if anything."""
        return self.idleness.note(backlight) if self.idleness else ""

    def configuration_notes(self, backlight: Backlight) -> list[AnyNote]:
        """Return a backlight's notes from the file, its monitor's discovery and its sources."""
        notes = self._config.current.notes
        texts = [note.text for note in notes if note.backlight in ("", backlight.name)]
        found = self._monitors.notes.get(backlight.name, []) if self._monitors else []
        of_sources = [note for source in self._sources.values() for note in source.notes(backlight)]
        return [*texts, *found, *of_sources]

    def presses_at(self, seat: str) -> Presses:
        """Return what takes the brightness keys of this seat's keyboards."""
        if seat not in self._presses:
            self._presses[seat] = Presses(self._loop, partial(self._key_pressed, seat))
        return self._presses[seat]

    def _key_pressed(self, seat: str, key: Key, when: float, repeat: bool) -> bool:
        for source in self._sources.values():
            source.key_pressed()
        could_repeat = self._hotkeys.act(key, when, repeat, seat)
        self.search()
        return could_repeat

    def _requested_over_dbus(self, backlight: Backlight, level: int) -> None:
        self._hotkeys.requested(backlight, level, for_all=True)

    def _sleep(self, done: Done) -> None:
        self.awaited.sleep()
        self.fleet.sleep(done)

    def _wake(self) -> None:
        self.awaited.wake()
        self.fleet.wake()
        for source in self._sources.values():
            source.refresh()
        self.search()

    def _blanking_reported(self, blank: bool) -> None:
        if self._hardware:
            self._displays.expect(blank)
        if not blank:
            self.search()

    def _check_display(self, backlight: Backlight) -> None:
        self._hdr.tell(backlight)
        if self._hardware:
            self._displays.refresh(backlight)

    def _lasting_session(self, seat: str) -> str | None:
        """Return an ID for a seat's graphical session that stays the same over our restarts."""
        session = self._server.foreground(seat)
        if session and session.desktop:
            return f"{session.uid}:{session.desktop}"
        return f"{self._boot}:{session.id}" if session else None

    def _key_hint(self, name: str) -> bool | None:
        backlight = self.fleet.backlights.get(name)
        if backlight and any(each.relays_keys_to(backlight) for each in self._sources.values()):
            return None  # an agent does not know that the desktop moves it through the panel
        return self._agents_hint(name)

    def _at_end(self, backlight: Backlight, brighter: bool) -> AtEnd | None:
        ends = (source.at_end(backlight, brighter) for source in self._sources.values())
        return next(filter(None, ends), None)

    def _agents_hint(self, name: str) -> bool | None:
        backlight = self.fleet.backlights.get(name)
        agent = self._server.agent(backlight.seat if backlight else None)
        return agent.keys.get(name) if agent else None

    def _at_login_screen(self) -> bool:
        session = self._server.foreground()
        return bool(session and session.login_screen)

    def _seat_changed(self) -> None:
        for backlight in list(self.fleet.backlights.values()):
            self._hdr.tell(backlight)
        for source in self._sources.values():
            source.desktop_changed()
        if not self._hardware:
            return
        if not self._at_login_screen():
            self.fleet.lift(lambda part: part == LOGIN_SCREEN, 0, Cause.LOGIN)
        self._displays.check()

    def _on_wayland(self) -> bool:
        session = self._server.foreground()
        return bool(session and session.wayland)

    def _displays_checked(self) -> None:
        for source in self._sources.values():
            source.displays_checked()
        if self._monitors and self._monitors.cable_changed:
            self._loop.call_soon(self._place)

    def _desktop_tells_blanking(self) -> bool:
        agent = self._server.agent()
        return bool(agent and agent.tells_blanking)

    async def _claim_name(self) -> None:
        """Own the D-Bus name before any chip is touched, so that two services never share a bus."""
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
        config = self._config.current
        saved = self.fleet.state.records
        orphans = hand_back.orphans(config, saved)
        if not orphans or not config.sound:
            return
        dropped = hand_back.dropped(self._config.last_good(), config, saved)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(CHIP_WAIT_S):
                for problem in await asyncio.to_thread(hand_back.hand_back, dropped, orphans):
                    log.warning("%s", problem)

    def _poll(self) -> None:
        if self._hardware:
            self._displays.check()
        for source in self._sources.values():
            source.poll()

    def _inputs_changed(self) -> None:
        self._keyboards.rescan()
        if self.idleness:
            self.idleness.rescan()

    def _watch_devices(self) -> None:
        if not self._hardware:
            return
        handlers: dict[str, Callable[[], None]] = {
            "i2c": self._replugged,
            "i2c-dev": self._replugged,
            "drm": self._replugged,
            "input": self._inputs_changed,
        }
        try:
            udev.Watcher(self._loop, handlers)
        except OSError as error:
            raise BridgeError(f"cannot listen to udev: {error.strerror}") from None

    def _adopt_general_settings(self) -> None:
        config = self._config.current
        for note in config.notes:
            log.warning("%s", note)
        self._hotkeys.automatic = config.hotkeys == "auto"
        self._hotkeys.wait_s = config.hotkey_wait_ms / 1000
        if self.idleness:
            self.idleness.rescan()
        in_use = {type(keys) for features in config.all_features for keys in features.in_use()}
        if IdleKeys in in_use:
            self._start_idleness()
        for feature in table.FEATURES:
            if feature.source and feature.keys in in_use and feature.keys not in self._sources:
                self._start_source(feature)
        self._adopt_idle_inhibit()
        if self._hardware:
            self._class_devices.share_with(config.allow_group)
            self._keyboards.enabled = config.hotkeys != "off"
            self._keyboards.rescan()
        threading.Thread(target=self._save, name="save").start()

    def _save(self) -> None:
        """Save the state and the last good configuration. It blocks on the disk."""
        self._config.keep_copy(after=self.fleet.state.save)

    def _start_source(self, feature: table.Feature) -> None:
        context = Context(
            self._loop,
            self.fleet,
            self._hardware,
            config=lambda: self._config.current,
            activity=self._start_idleness,
            accompany=self._server.accompany,
            offer=self._server.offer,
            desktop_drives=lambda backlight: self._agents_hint(backlight.name) is True,
            expect_level=self._hotkeys.requested,
        )
        source: Source = table.load(feature.source)(context)
        self._sources[feature.keys] = source
        if source.OUTLASTS_ABSENCE:
            self.fleet.timekeepers.append(source)
        else:
            self.fleet.observers.append(source)

    def _start_idleness(self) -> "Idleness":
        """Return the idle timers, which are made at the first call."""
        if not self.idleness:
            from bridge.features.idleness.timers import Idleness

            self.idleness = Idleness(
                self._loop, self.fleet, self._hardware, lambda: self._idle_keys.idle_ignore
            )
            self.fleet.timekeepers.append(self.idleness)
        return self.idleness

    @property
    def _idle_keys(self) -> GeneralIdleKeys:
        return self._config.current.features.of(GeneralIdleKeys)

    def _adopt_idle_inhibit(self) -> None:
        if not self.idleness:
            return
        if self._idle_keys.idle_inhibit:
            self._server.watch_inhibitors(self.idleness.inhibit)
        else:
            self._server.watch_inhibitors(None)
            self.idleness.inhibit(False)

    def _place(self, done: Done = _ignore) -> None:
        """Make the fleet's backlights those that the configuration and the hardware call for."""
        if self.stop.is_set():
            done(None)
            return
        config = self._config.current
        fleet = self.fleet
        absences_before = self.unplugged(), self._expected
        adapters = topology.scan() if self._hardware else []
        earlier_names = {key: record.name for key, record in fleet.state.records.items()}
        monitors, monitor_problems = self._find_monitors(adapters, earlier_names)
        planned, problems = planning.plan(
            config,
            adapters,
            earlier_names,
            monitors,
            fleet.state.buses,
            self._answers.names(config),
        )
        self._answers.awaited = bool(problems)
        bindings.follow_adapters(fleet.state, planned, adapters)
        if self._hardware and bindings.record_numbers(fleet.state, config, planned):
            fleet.saver.save_soon()
        # An inherited device shows the newest level, which a crash may have kept from the disk.
        shown = {
            name: (level, shape.max_brightness)
            for name, (shape, level) in self._class_devices.inherited.items()
        }
        self._starting += 1
        started = partial(self._started, done)
        fleet.place(self.buses.update(planned, adapters), self._has_gone, shown, started)
        fleet.set_poll(config.poll_s)
        texts = [*config.problems, *map(str, monitor_problems), *map(str, problems)]
        if self._hardware:
            all_settings = [chip.settings for chip in planned]
            texts += self._displays.assign(all_settings, polled=bool(config.poll_s))
            self._class_devices.renew_dangling()
        for text in texts:
            if text not in self._problems:
                log.error("%s", text)
        self._problems = texts
        self._planned_names |= {chip.state_key: chip.settings.name for chip in planned}
        known_names = earlier_names | self._planned_names
        self._expected = expected_names(config, adapters, known_names, self._monitor_has_entry)
        if (self.unplugged(), self._expected) != absences_before:
            self._server.absences_changed()

    def _replugged(self, done: Done = _ignore) -> None:
        if self._monitors:
            self._monitors.search_again()
        self._place(done)
        self.fleet.retry()

    @property
    def _still_looking(self) -> bool:
        """Whether a monitor is being searched for, or has been found and has yet to appear."""
        return bool(self._monitors and (self._monitors.searching or self._starting))

    def _started(self, done: Done, error: BridgeError | None) -> None:
        self._starting -= 1
        done(error)
        while self._awaiting_search and not self._still_looking:
            self._awaiting_search.pop(0)(None)

    def _find_monitors(
        self, adapters: Sequence[topology.Adapter], earlier_names: Mapping[str, str]
    ) -> tuple[list[planning.Planned], list[Remark]]:
        config = self._config.current
        if self._hardware and config.has_monitors and not self._monitors:
            from bridge.features.monitors.discovery.finder import Finder

            self._monitors = Finder(self._loop, self._place)
            self.fleet.observers.append(self._monitors)
        if not self._monitors:
            return [], []
        has_answered = partial(records.has_answered, self.fleet.state)
        return self._monitors.plan(config, adapters, earlier_names, has_answered)

    def _monitor_has_entry(self, state_key: str) -> bool:
        from bridge.features.monitors.discovery.claims import has_entry

        return has_entry(state_key, self._config.current)

    def _has_gone(self, placement: Placement) -> bool:
        """Whether a placement's device has been unplugged, so that it must not be written again."""
        settings = placement.settings
        if self._monitors and settings.on_display and self._monitors.unplugged(settings):
            return True
        return isinstance(placement.bus, I2CBus) and placement.bus.gone
