"""The agent against a scripted compositor. `make test-desktop` uses the real KWin."""

import base64
import contextlib
import socket
import struct
import threading

import pytest

from bridge.client.connection import Client
from bridge.commands import plasma_agent
from bridge.errors import BridgeError
from bridge.linux import drm
from bridge.linux.kwin import KWin
from bridge.linux.wayland import pack, unpack
from tests.waiting import until

KDE = {"kde_external_brightness_v1": 3, "kde_output_management_v2": 12, "kde_output_device_v2": 11}
NEWER_KDE = {
    "kde_external_brightness_v1": 3,
    "kde_output_management_v2": 21,
    "kde_output_device_registry_v2": 23,
}
EDID = bytes(range(256))


class Compositor:
    def __init__(self, folder, offered):
        self.devices, self.slider = {}, None
        self._offered, self._objects = offered, {1: "display"}
        self._listener = socket.create_server(str(folder / "wayland-0"), family=socket.AF_UNIX)
        threading.Thread(target=self._serve, daemon=True).start()

    def request(self, level):
        for device in list(self.devices):
            self.client.sendall(pack(device, 0, level))

    def _serve(self):
        self.client, _ = self._listener.accept()
        with contextlib.suppress(OSError), self.client.makefile("rb") as stream:
            while header := stream.read(8):
                target, word = struct.unpack("=II", header)
                self._handle(target, word & 0xFFFF, stream.read((word >> 16) - 8))

    def _handle(self, target, opcode, data):
        send, kind = self.client.sendall, self._objects[target]
        first = unpack("u", data)[0][0] if data else None
        match kind, opcode:
            case "display", 0:
                send(pack(first, 0, 0) + pack(1, 1, first))
            case "display", 1:
                self._objects[first] = "registry"
                for number, offer in enumerate(self._offered.items()):
                    send(pack(first, 0, number, *offer))
            case "registry", 0:
                (_, _, bound), self._objects[bound] = unpack("usuu", data)
                if "registry" in self._objects[bound]:
                    send(pack(bound, 1, 0xFF000000) + pack(0xFF000000, 14, "HDMI-A-1"))
                elif "device" in self._objects[bound]:
                    send(pack(bound, 14, "HDMI-A-1"))
            case "kde_external_brightness_v1", 1:
                self._objects[first], self._described = "device", {}
            case "device", 0:
                del self.devices[target]
            case "device", 4:
                self.devices[target] = self._described
                self.request(3)  # the level saved at the last logout, before the setting is felt
                self.request(round((self.slider or 0) * 255))
            case "device", _:
                self._described[opcode] = unpack("s", data)[1] if opcode == 2 else first
            case "kde_output_management_v2", 0:
                self._objects[first] = "configuration"
            case "configuration", 20:
                self.slider = unpack("uu", data)[0][1] / 10_000
                self.request(round(self.slider * 128))  # an animation's frame
                self.request(round(self.slider * 255))


@pytest.fixture(autouse=True)
def display(tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CLASS", tmp_path)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    (tmp_path / "card0-HDMI-A-1").mkdir()
    (tmp_path / "card0-HDMI-A-1/edid").write_bytes(EDID)


def start_agent(running, connector):
    def relay():
        client = Client(start_service=False)
        client.subscribe()
        with contextlib.suppress(OSError, BridgeError):
            plasma_agent.Agent(KWin(), client).run()

    running.service.fleet.backlights["panel"].connector = connector
    threading.Thread(target=relay, daemon=True).start()


@pytest.mark.parametrize("offered", [KDE, NEWER_KDE])
def test_levels_go_both_ways_and_never_come_back(running, bus, offered):
    kwin, requests = Compositor(bus.folder, offered), []
    running.service.requested = lambda backlight, level: requests.append(level)
    start_agent(running, "card0-HDMI-A-1")
    [described] = until(lambda: kwin.devices).values()
    assert described == {1: 0, 2: base64.b64encode(EDID[:128]).decode(), 3: 255, 5: 128}
    running.set(255)
    until(lambda: kwin.slider == 1)
    running.set(0)
    until(lambda: kwin.slider == 0)
    kwin.request(77)
    until(lambda: running.facts()["Brightness"] == 77)
    assert (requests, kwin.slider) == ([255, 0, 77], 0)
    running.reload("")
    until(lambda: not kwin.devices)


def test_a_built_in_panel_is_announced_unless_powerdevil_has_its_class_device(running, bus):
    kwin = Compositor(bus.folder, KDE)
    start_agent(running, "card0-eDP-1")
    assert list(until(lambda: kwin.devices).values()) == [{1: 1, 3: 255, 5: 128}]
    running.service.sysfs_status = lambda backlight: (True, None)
    running.set(1)
    until(lambda: not kwin.devices)


def test_it_leaves_quietly_without_the_protocol(bus, bridge):
    assert "inside Plasma" in bridge("plasma-agent", 1)
    Compositor(bus.folder, {"wl_compositor": 6})
    assert bridge("plasma-agent") == ""
