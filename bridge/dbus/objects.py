"""The tree of objects: their properties, change signals and introspection."""

import asyncio
from collections.abc import Callable
from itertools import chain
from typing import Any, Protocol

from bridge import __version__
from bridge.common import data, names, values
from bridge.common.notes import AnyNote, Note
from bridge.common.throttle import Throttle
from bridge.dbus.calls import Call, Method, NamedError, Who
from bridge.dbus.connection import Connection
from bridge.dbus.library import Message, MessageType, Variant
from bridge.light.backlight import Backlight
from bridge.light.fleet import Fleet
from bridge.writer.replies import Done

INTROSPECTABLE = "org.freedesktop.DBus.Introspectable"
INTERFACE_FILE = "dbus/org.backlightbridge.Bridge1.xml"

BLANKING_OVERRULED = "kept lit as you asked, even if its display reports that it is blank"
WOKEN = "switched off, but lit for a while by input"
_IN_HDR = "its display is in HDR, so the desktop's slider and keys dim the picture instead"

SignedProperties = dict[str, tuple[str, Any]]  # property -> signature and value


class Awaiting(Protocol):
    """Knows which monitors are expected back after a sleep."""

    @property
    def any(self) -> bool:
        """Whether any monitor is still expected back after a sleep."""

    def when_back(self, callback: Callable[[], None]) -> None:
        """Call `callback` once the expected monitors are back, or the wait has timed out."""


class Host(Protocol):
    """What the objects need of the service."""

    fleet: Fleet
    requested: Callable[[Backlight, int], None]

    @property
    def awaited(self) -> Awaiting: ...

    def problems(self) -> list[str]: ...

    def configuration_digest(self) -> str: ...

    def unplugged(self) -> list[str]: ...

    def disabled(self) -> list[str]: ...

    def returning(self) -> dict[str, int]: ...

    def expected(self) -> list[str]: ...

    def desktop(self) -> str: ...

    def sysfs_status(self, backlight: Backlight) -> tuple[bool, str | None]: ...

    def idle_note(self, backlight: Backlight) -> str: ...

    def configuration_notes(self, backlight: Backlight) -> list[AnyNote]: ...

    def reload(self, done: Callable[[list[str]], None]) -> None: ...

    def search(self, done: Done = ...) -> None: ...


def _variants(facts: SignedProperties) -> dict[str, Variant]:
    return {name: Variant(*fact) for name, fact in facts.items()}


def _why_dark(backlight: Backlight) -> str:
    if backlight.lit:
        return ""
    if not (backlight.powered or backlight.woken):
        return "off"
    return str(min(backlight.parts.dark, default="off"))


def _leader_name(backlight: Backlight) -> str:
    leader = backlight.leader
    return leader.name if leader and not leader.unplugged else ""


class Objects:
    """Publishes each backlight of the fleet. Change signals are merged, and rate-limited."""

    def __init__(self, connection: Connection, host: Host) -> None:
        self._connection = connection
        self._host = host
        self._by_path: dict[str, Backlight] = {}
        self._announced: dict[Backlight, SignedProperties] = {}
        for name, backlight in host.fleet.backlights.items():
            self._by_path[names.object_path(name)] = backlight
            self._announced[backlight] = self._facts(backlight)
        self._dirty: set[Backlight] = set()
        self._stepped: set[Backlight] = set()
        self._throttle = Throttle(asyncio.get_running_loop(), self._announce)
        self._last_signal: asyncio.Future[Any] | None = None
        self.methods = {
            (names.PROPERTIES, "Get"): Method("ss", "v", Who.ANYONE, self._get),
            (names.PROPERTIES, "GetAll"): Method("s", "a{sv}", Who.ANYONE, self._get_all),
            (names.PROPERTIES, "Set"): Method("ssv", "", Who.ANYONE, self._set),
            (names.BRIDGE, "Find"): Method("s", "a{sv}", Who.ANYONE, self._find),
            (INTROSPECTABLE, "Introspect"): Method("", "s", Who.ANYONE, self._introspect),
            (names.OBJECT_MANAGER, "GetManagedObjects"): Method(
                "", "a{oa{sa{sv}}}", Who.ANYONE, self._managed
            ),
        }

    def interfaces(self, path: str) -> tuple[str, ...]:
        """Return the interfaces at a path, which are none if there is no such object."""
        if path.startswith(f"{names.SESSIONS_PATH}/"):
            return names.SESSION, names.PROPERTIES, INTROSPECTABLE
        if path == names.MANAGER_PATH:
            return names.MANAGER, names.PROPERTIES, INTROSPECTABLE
        if path in self._by_path:
            return names.BACKLIGHT, names.CHIP, names.PROPERTIES, INTROSPECTABLE
        if path == names.ROOT_PATH:
            return names.BRIDGE, names.OBJECT_MANAGER, names.PROPERTIES, INTROSPECTABLE
        if path == names.LOG_CONTROL_PATH:
            return names.LOG_CONTROL, names.PROPERTIES, INTROSPECTABLE
        return (INTROSPECTABLE,) if self._children(path) else ()

    def at(self, path: str) -> Backlight | None:
        """Return the backlight at a path, if there is one."""
        return self._by_path.get(path)

    def backlight(self, call: Call) -> Backlight:
        """Return the backlight that a call is for, or raise if it has gone meanwhile."""
        if call.path not in self._by_path:
            raise NamedError("UnknownObject", "the backlight has been removed")
        return self._by_path[call.path]

    def added(self, backlight: Backlight) -> None:
        path = names.object_path(backlight.name)
        self._by_path[path] = backlight
        self._announced[backlight] = self._facts(backlight)
        interfaces = self._described(backlight)
        self._emit(
            names.ROOT_PATH, names.OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, interfaces
        )

    def changed(self, backlight: Backlight) -> None:
        self._dirty.add(backlight)
        self._throttle.request()

    def stepped(self, backlight: Backlight) -> None:
        """Emit Stepped after the next change signal."""
        if backlight in self._announced:
            self._stepped.add(backlight)
            self.changed(backlight)

    def removed(self, backlight: Backlight) -> None:
        path = names.object_path(backlight.name)
        del self._by_path[path]
        del self._announced[backlight]
        self._dirty.discard(backlight)
        self._stepped.discard(backlight)
        interfaces = [names.BACKLIGHT, names.CHIP]
        self._emit(
            names.ROOT_PATH, names.OBJECT_MANAGER, "InterfacesRemoved", "oas", path, interfaces
        )

    def absences_changed(self) -> None:
        """Signal the properties Unplugged and Expected."""
        self._emit_change(names.ROOT_PATH, names.BRIDGE, self._absences())

    def _absences(self) -> SignedProperties:
        return {
            "Unplugged": ("as", self._host.unplugged()),
            "Expected": ("as", self._host.expected()),
        }

    def _notes(self, backlight: Backlight, sysfs_advice: str | None) -> list[AnyNote]:
        notes = list(backlight.link.notes)
        if backlight.blanking.overruled:
            notes.append(BLANKING_OVERRULED)
        if backlight.automatic:
            notes.append(backlight.automatic.note)
        if backlight.hdr:
            notes.append(_IN_HDR)
        if backlight.woken:
            notes.append(WOKEN)
        notes.append(self._host.idle_note(backlight))
        notes.append(sysfs_advice or "")
        notes += self._host.configuration_notes(backlight)
        if backlight.settings.restore:
            notes.append(self._host.fleet.state.note)
        return [note for note in notes if note]

    def _facts(self, backlight: Backlight) -> SignedProperties:
        settings = backlight.settings
        link = backlight.link
        in_sysfs, advice = self._host.sysfs_status(backlight)
        leader = backlight.leader or backlight
        automatic = leader.automatic
        reading = automatic.reading if automatic else None
        notes = self._notes(backlight, advice)
        kinded = [note for note in notes if isinstance(note, Note)]
        return {
            "Name": ("s", settings.name),
            "Chip": ("s", settings.chip),
            "Bus": ("s", link.worker.bus.name),
            "Address": ("y", settings.address),
            "Brightness": ("u", backlight.published_level),
            "ActualBrightness": ("u", backlight.actual),
            "MaxBrightness": ("u", settings.max_brightness),
            "StepSize": ("u", backlight.step_size),
            "Scale": ("s", settings.scale),
            "Powered": ("b", backlight.powered),
            "State": ("s", backlight.state),
            "Reason": ("s", link.failure or ""),
            "Faults": ("as", [fault.words for fault in link.faults]),
            "FaultCodes": ("as", [fault.code for fault in link.faults]),
            "Notes": ("as", [str(note) for note in notes]),
            "NotesByKind": ("a{ss}", {str(note.kind): note.words for note in kinded}),
            "Follows": ("s", _leader_name(backlight)),
            "Connector": ("s", backlight.connector),
            "InSysfs": ("b", in_sysfs),
            "Overridden": ("b", backlight.overridden),
            "Automatic": ("b", bool(automatic and automatic.enabled)),
            "Ambient": ("d", -1.0 if reading is None else float(reading)),
            "Idle": ("b", backlight.idle),
            "UsesSensor": ("b", automatic is not None),
            "ActualKnown": ("b", backlight.actual_is_known),
            "Dark": ("s", _why_dark(backlight)),
            "Sources": ("as", [source.KEY for source in leader.settings.features.sources()]),
            "Paused": ("b", leader.paused),
            "PausedUntil": ("t", leader.pause.ends_at or 0),
        }

    def _described(self, backlight: Backlight) -> dict[str, dict[str, Variant]]:
        return {names.BACKLIGHT: _variants(self._facts(backlight)), names.CHIP: {}}

    def _announce(self) -> None:
        if self._connection.connected and self._last_signal and not self._last_signal.done():
            # The bus daemon is behind. Changes merge here, where they take no more memory.
            self._throttle.request()
            return
        while self._dirty:
            backlight = self._dirty.pop()
            before = self._announced[backlight]
            facts = self._facts(backlight)
            self._announced[backlight] = facts
            path = names.object_path(backlight.name)
            news = {name: fact for name, fact in facts.items() if fact != before[name]}
            if news:
                self._emit_change(path, names.BACKLIGHT, news)
            if backlight in self._stepped:
                self._stepped.remove(backlight)
                self._emit(path, names.BACKLIGHT, "Stepped", "u", backlight.level)

    def _emit_change(self, path: str, interface: str, news: SignedProperties) -> None:
        changed = _variants(news)
        self._emit(path, names.PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, changed, [])

    def _emit(self, path: str, interface: str, member: str, signature: str, *body: Any) -> None:
        signal = Message(
            None, path, interface, member, MessageType.SIGNAL, signature=signature, body=list(body)
        )
        self._last_signal = self._connection.send(signal)

    def _properties(self, call: Call, interface: str) -> SignedProperties:
        if interface and interface not in self.interfaces(call.path):
            raise NamedError("UnknownInterface", f"no interface {values.brief(interface)} here")
        if call.path in self._by_path and interface in ("", names.BACKLIGHT):
            return self._facts(self._by_path[call.path])
        if call.path == names.ROOT_PATH and interface in ("", names.BRIDGE):
            return {
                "Version": ("s", __version__),
                "Problems": ("as", self._host.problems()),
                "Desktop": ("s", self._host.desktop()),
                **self._absences(),
                "Disabled": ("as", self._host.disabled()),
                "Returning": ("a{su}", self._host.returning()),
                "ConfigurationDigest": ("s", self._host.configuration_digest()),
                "Unsaved": ("s", self._host.fleet.state.note),
            }
        return {}

    def _property(self, call: Call, interface: str, name: str) -> Variant:
        facts = self._properties(call, interface)
        if name not in facts:
            raise NamedError("UnknownProperty", f"no property {values.brief(name)}")
        return Variant(*facts[name])

    def _get(self, call: Call, interface: str, name: str) -> None:
        call.finish(None, self._property(call, interface, name))

    def _get_all(self, call: Call, interface: str) -> None:
        call.finish(None, _variants(self._properties(call, interface)))

    def _set(self, call: Call, interface: str, name: str, value: Variant) -> None:
        self._property(call, interface, name)
        raise NamedError("PropertyReadOnly", f"{name} is read-only; call the interface's methods")

    def _find(self, call: Call, name: str) -> None:
        """Answer with one backlight's properties. Without a name, the first that follows none."""
        backlights = self._host.fleet.backlights
        if name:
            found = backlights.get(name)
        else:
            leaders = (each for each in backlights.values() if not _leader_name(each))
            found = next(chain(leaders, backlights.values()), None)
        call.finish(None, _variants(self._facts(found)) if found else {})

    def _managed(self, call: Call) -> None:
        objects = {}
        for name, backlight in self._host.fleet.backlights.items():
            objects[names.object_path(name)] = self._described(backlight)
        call.finish(None, objects)

    def _children(self, path: str) -> list[str]:
        prefix = f"{path.rstrip('/')}/"
        paths = (*names.SESSION_PATHS, names.ROOT_PATH, names.LOG_CONTROL_PATH, *self._by_path)
        below = [other.removeprefix(prefix) for other in paths if other.startswith(prefix)]
        return sorted({rest.partition("/")[0] for rest in below})

    def _introspect(self, call: Call) -> None:
        from xml.etree import ElementTree

        node = ElementTree.parse(data.FOLDER / INTERFACE_FILE).getroot()
        for interface in list(node):
            if interface.get("name") not in self.interfaces(call.path):
                node.remove(interface)
        for child in self._children(call.path):
            ElementTree.SubElement(node, "node", name=child)
        call.finish(None, ElementTree.tostring(node, encoding="unicode"))
