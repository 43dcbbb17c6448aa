"""KWin's protocols for brightness that another process controls."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from bridge.features.desktop.wayland import Wayland, unpack

BRIGHTNESS = "kde_external_brightness_v1"
MANAGEMENT = "kde_output_management_v2"
OUTPUT = "kde_output_device_v2"
OUTPUT_REGISTRY = "kde_output_device_registry_v2"  # later KWins list their outputs here
DPMS = "org_kde_kwin_dpms_manager"
SCREEN = "wl_output"
# KDE may change these protocols, so only versions whose opcodes are below get bound.
VERSIONS = {
    BRIGHTNESS: (1, 3),
    MANAGEMENT: (9, 9),
    OUTPUT: (2, 20),
    OUTPUT_REGISTRY: (21, 21),
    DPMS: (1, 1),
    SCREEN: (1, 1),
}

SLIDER_MAXIMUM = 10_000

# Opcodes.
_BIND = 0
_GLOBAL = 0
_CREATE_CONTROL = 1
_DESTROY, _SET_INTERNAL, _SET_EDID, _SET_MAXIMUM, _COMMIT, _SET_OBSERVED = range(6)
_SET_USES_DDC_CI = 6
_CREATE_CONFIGURATION = 0
_APPLY = 5
_DESTROY_CONFIGURATION = 6
_SET_BRIGHTNESS = 20
_OUTPUT_DONE = 3
_OUTPUT_NAME = 14
_OUTPUT_REMOVED = 36
_OUTPUT_NUMBERS = {
    6: "enabled",
    15: "hdr",
    24: "brightness",
    26: "dimming",
    28: "allows_ddc_ci",
    35: "automatic",
}
_NEW_OUTPUT = 1
_GET_DPMS = 0
_DPMS_MODE = 1
_DPMS_ON = 0


class Output(NamedTuple):
    """One display, as KWin reports it."""

    name: str = ""
    enabled: int = 1
    brightness: int = SLIDER_MAXIMUM  # the slider
    dimming: int | None = None  # a factor on it; None where KWin does not report the two apart
    automatic: int = 0
    hdr: int = 0
    allows_ddc_ci: int = 1  # the user's switch for this display


class _Bound(NamedTuple):
    """A global that we have bound."""

    identifier: int
    version: int


def _first_number(data: bytes) -> int:
    [number], _ = unpack("u", data)
    return number


class KWin:
    """A connection to KWin, which follows its outputs and offers it brightness devices."""

    def __init__(self) -> None:
        self._bound: dict[str, _Bound] = {}  # by interface
        self._outputs: dict[int, Output] = {}
        self._pending: dict[int, dict[str, Any]] = {}  # until the output's `done`
        self._unwatched: dict[int, int] = {}  # global -> screen whose blanking we do not get yet
        self._blank: dict[int, bool] = {}  # by global
        self._output_of_global: dict[int, int] = {}
        self.wayland = Wayland(self._registry_event)
        self.wayland.round_trip()  # for the globals
        self.wayland.round_trip()  # for the outputs' names

    @property
    def takes_devices(self) -> bool:
        return BRIGHTNESS in self._bound

    @property
    def knows_ddc_ci(self) -> bool:
        """Whether KWin can be told that a device is a monitor."""
        return self.takes_devices and self._bound[BRIGHTNESS].version >= 3

    @property
    def dims_monitors(self) -> bool:
        """Whether KWin dims a DDC/CI monitor in software, as 6.7 does and 6.4 and 6.5 do not.

        No protocol says so, but 6.7 is known by its registry of outputs.
        """
        return OUTPUT_REGISTRY in self._bound

    @property
    def tells_blanking(self) -> bool:
        return DPMS in self._bound

    @property
    def blank(self) -> bool:
        return any(self._blank.values())

    @property
    def outputs(self) -> dict[str, Output]:
        """The outputs by connector, in KWin's order."""
        return {output.name: output for output in self._outputs.values()}

    def announce(
        self,
        edid: bytes | None,
        maximum: int,
        level: int | None,
        on_request: Callable[[int], None],
        uses_ddc_ci: bool = False,
    ) -> int:
        """Offer a device for the display with this EDID, or with None the built-in panel."""
        send = self.wayland.send
        manager, version = self._bound[BRIGHTNESS]
        device = self.wayland.new_object(lambda opcode, data: on_request(_first_number(data)))
        send(manager, _CREATE_CONTROL, device)
        send(device, _SET_INTERNAL, edid is None)
        if edid:
            send(device, _SET_EDID, base64.b64encode(edid[:128]).decode())
        send(device, _SET_MAXIMUM, maximum)
        if version >= 2 and level is not None:
            send(device, _SET_OBSERVED, level)
        if uses_ddc_ci and self.knows_ddc_ci:
            send(device, _SET_USES_DDC_CI, 1)
        send(device, _COMMIT)
        return device

    def withdraw(self, device: int) -> None:
        """Take back a device that `announce` returned."""
        del self.wayland.listeners[device]
        self.wayland.send(device, _DESTROY)

    def move_slider(self, connector: str, fraction: float) -> bool:
        """Set an output's brightness in KWin, which reads a device's own level only once.

        Returns whether it could.
        """
        identifiers = [key for key, output in self._outputs.items() if output.name == connector]
        if not identifiers or MANAGEMENT not in self._bound:
            return False
        send = self.wayland.send
        configuration = self.wayland.new_object()
        send(self._bound[MANAGEMENT].identifier, _CREATE_CONFIGURATION, configuration)
        send(configuration, _SET_BRIGHTNESS, identifiers[0], round(fraction * SLIDER_MAXIMUM))
        send(configuration, _APPLY)
        send(configuration, _DESTROY_CONFIGURATION)
        return True

    def _registry_event(self, opcode: int, data: bytes) -> None:
        if opcode != _GLOBAL:
            name = _first_number(data)
            self._outputs.pop(self._output_of_global.pop(name, 0), None)
            self._unwatched.pop(name, None)
            self._blank.pop(name, None)
            return
        (name, offered), interface = unpack("usu", data)
        if interface not in VERSIONS:
            return
        oldest, newest = VERSIONS[interface]
        if offered < oldest:
            return
        bound = self.wayland.new_object()
        version = min(offered, newest)
        self.wayland.send(self.wayland.registry, _BIND, name, interface, version, bound)
        self._bound[interface] = _Bound(bound, version)
        if interface == OUTPUT:
            self._output_of_global[name] = bound
            self.wayland.listeners[bound] = partial(self._output_event, bound)
        elif interface == OUTPUT_REGISTRY:
            self.wayland.listeners[bound] = self._output_registry_event
        elif interface == SCREEN:
            self._unwatched[name] = bound
        while self._unwatched and self.tells_blanking:
            name, screen = self._unwatched.popitem()
            self._blank[name] = False
            watcher = self.wayland.new_object(partial(self._dpms_event, name))
            self.wayland.send(self._bound[DPMS].identifier, _GET_DPMS, watcher, screen)

    def _dpms_event(self, name: int, opcode: int, data: bytes) -> None:
        if opcode == _DPMS_MODE and name in self._blank:
            self._blank[name] = _first_number(data) != _DPMS_ON

    def _output_registry_event(self, opcode: int, data: bytes) -> None:
        if opcode == _NEW_OUTPUT:
            output = _first_number(data)
            self.wayland.listeners[output] = partial(self._output_event, output)

    def _output_event(self, output: int, opcode: int, data: bytes) -> None:
        pending = self._pending.setdefault(output, {})
        if opcode == _OUTPUT_NAME:
            _, name = unpack("s", data)
            self._outputs[output] = Output(name)
        elif opcode in _OUTPUT_NUMBERS:
            pending[_OUTPUT_NUMBERS[opcode]] = _first_number(data)
        elif opcode == _OUTPUT_DONE and output in self._outputs:
            self._outputs[output] = self._outputs[output]._replace(**self._pending.pop(output))
        elif opcode == _OUTPUT_REMOVED:
            self._outputs.pop(output, None)
            del self._pending[output]
