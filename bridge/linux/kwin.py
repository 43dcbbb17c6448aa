"""KWin's protocols for brightness that another process controls."""

import base64
from collections.abc import Callable
from functools import partial

from bridge.linux.wayland import Wayland, unpack

BRIGHTNESS = "kde_external_brightness_v1"
MANAGEMENT = "kde_output_management_v2"
OUTPUT = "kde_output_device_v2"
OUTPUT_REGISTRY = "kde_output_device_registry_v2"  # later KWins list their outputs here
# KDE may change these protocols, so only versions whose opcodes are below get bound.
VERSIONS = {BRIGHTNESS: (1, 2), MANAGEMENT: (9, 9), OUTPUT: (2, 2), OUTPUT_REGISTRY: (21, 21)}

SLIDER_MAXIMUM = 10_000

_BIND = 0
_GLOBAL = 0
_CREATE_CONTROL = 1
_DESTROY, _SET_INTERNAL, _SET_EDID, _SET_MAXIMUM, _COMMIT, _SET_OBSERVED = range(6)
_CREATE_CONFIGURATION = 0
_APPLY, _DESTROY_CONFIGURATION, _SET_BRIGHTNESS = 5, 6, 20
_OUTPUT_NAME, _OUTPUT_REMOVED = 14, 36
_NEW_OUTPUT = 1


class KWin:
    def __init__(self) -> None:
        self._bound: dict[str, tuple[int, int]] = {}  # interface -> object and version
        self._outputs: dict[int, str] = {}  # object -> connector
        self._output_of_global: dict[int, int] = {}
        self.wayland = Wayland(self._registry_event)
        self.wayland.round_trip()  # for the globals
        self.wayland.round_trip()  # for the outputs' names

    @property
    def takes_devices(self) -> bool:
        return BRIGHTNESS in self._bound

    def announce(
        self, edid: bytes | None, maximum: int, level: int, on_request: Callable[[int], None]
    ) -> int:
        """Offers a device for the display with this EDID, or for the built-in panel."""
        send = self.wayland.send
        manager, version = self._bound[BRIGHTNESS]
        device = self.wayland.new_object(lambda opcode, data: on_request(unpack("u", data)[0][0]))
        send(manager, _CREATE_CONTROL, device)
        send(device, _SET_INTERNAL, edid is None)
        if edid:
            send(device, _SET_EDID, base64.b64encode(edid[:128]).decode())
        send(device, _SET_MAXIMUM, maximum)
        if version >= 2:
            send(device, _SET_OBSERVED, level)
        send(device, _COMMIT)
        return device

    def withdraw(self, device: int) -> None:
        del self.wayland.listeners[device]
        self.wayland.send(device, _DESTROY)

    def move_slider(self, connector: str, fraction: float) -> bool:
        """KWin heeds an observed brightness only once, so later changes go in as settings."""
        output = next((one for one, name in self._outputs.items() if name == connector), None)
        if output is None or MANAGEMENT not in self._bound:
            return False
        send = self.wayland.send
        configuration = self.wayland.new_object()
        send(self._bound[MANAGEMENT][0], _CREATE_CONFIGURATION, configuration)
        send(configuration, _SET_BRIGHTNESS, output, round(fraction * SLIDER_MAXIMUM))
        send(configuration, _APPLY)
        send(configuration, _DESTROY_CONFIGURATION)
        return True

    def _registry_event(self, opcode: int, data: bytes) -> None:
        if opcode != _GLOBAL:
            self._outputs.pop(self._output_of_global.pop(unpack("u", data)[0][0], 0), None)
            return
        (name, offered), interface = unpack("usu", data)
        if interface not in VERSIONS or offered < VERSIONS[interface][0]:
            return
        bound, version = self.wayland.new_object(), min(offered, VERSIONS[interface][1])
        self.wayland.send(self.wayland.registry, _BIND, name, interface, version, bound)
        self._bound[interface] = bound, version
        if interface == OUTPUT:
            self._output_of_global[name] = bound
            self.wayland.listeners[bound] = partial(self._output_event, bound)
        elif interface == OUTPUT_REGISTRY:
            self.wayland.listeners[bound] = self._output_registry_event

    def _output_registry_event(self, opcode: int, data: bytes) -> None:
        if opcode == _NEW_OUTPUT:
            [output], _ = unpack("u", data)
            self.wayland.listeners[output] = partial(self._output_event, output)

    def _output_event(self, output: int, opcode: int, data: bytes) -> None:
        if opcode == _OUTPUT_NAME:
            self._outputs[output] = unpack("s", data)[1]
        elif opcode == _OUTPUT_REMOVED:
            self._outputs.pop(output, None)
