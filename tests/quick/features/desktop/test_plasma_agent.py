"""The agent against a scripted compositor. `make test-desktop` uses the real KWin."""

import base64
import contextlib
import socket
import struct
import threading

import pytest

from bridge.client.connection import Client
from bridge.commands import plasma_agent
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.features.desktop import notifications, plasma_sliders
from bridge.features.desktop.kwin import KWin
from bridge.features.desktop.wayland import pack, unpack
from bridge.linux import drm
from tests.support.edid import block
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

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
        self.configured = []  # the opcodes of the requests to configurations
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
        if kind == "configuration":
            self.configured.append(opcode)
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
            case "org_kde_kwin_dpms_manager", 0:
                self._objects[first] = "dpms"
                self.dpms = first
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
    client = Client(start_service=False)

    def relay():
        client.subscribe()
        with contextlib.suppress(OSError, BridgeError):
            plasma_agent.Agent(KWin(), client).run()

    running.service.fleet.backlights["panel"].connector = connector
    threading.Thread(target=relay, daemon=True).start()
    return client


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


def test_a_configuration_is_set_applied_and_destroyed(bus):
    compositor = Compositor(bus.folder, KDE)
    kwin = KWin()
    assert (kwin.move_slider("DP-9", 0.5), kwin.move_slider("HDMI-A-1", 0.5)) == (False, True)
    kwin.wayland.round_trip()
    assert (compositor.slider, compositor.configured) == (0.5, [20, 5, 6])


@pytest.mark.parametrize("order", [1, -1])
def test_blanking_is_followed_and_ends_with_its_screen(bus, order):
    both = [("wl_output", 4), ("org_kde_kwin_dpms_manager", 1)][::order]
    offered = KDE | dict(both)
    compositor = Compositor(bus.folder, offered)
    kwin = KWin()

    def is_blank_after(event):
        compositor.client.sendall(event)
        kwin.wayland.round_trip()
        return kwin.blank

    assert kwin.tells_blanking and not kwin.blank
    assert not is_blank_after(pack(compositor.dpms, 0, 1))  # `supported`
    modes = [is_blank_after(pack(compositor.dpms, 1, mode)) for mode in (3, 0, 1)]
    assert modes == [True, False, True]
    registry = kwin.wayland.registry
    assert not is_blank_after(pack(registry, 1, list(offered).index("wl_output")))
    assert list(kwin.outputs) == ["HDMI-A-1"]
    is_blank_after(pack(registry, 1, list(offered).index("kde_output_device_v2")))
    assert kwin.outputs == {}


class Reporting(Compositor):
    """From Plasma 6.3: each output reports its setting and its dimming apart."""

    def __init__(self, folder, *names, **start):
        self.outputs = {0xFF000000 + index: name for index, name in enumerate(names)}
        self.settings = []
        self._start = {"brightness": 10_000, "dimming": 10_000, "automatic": 0} | start
        super().__init__(folder, NEWER_KDE)

    def report(self, name, **events):
        [output] = [output for output, its in self.outputs.items() if its == name]
        opcodes = {"brightness": 24, "dimming": 26, "automatic": 35, "hdr": 15, "allowed": 28}
        data = b"".join(pack(output, opcodes[key], value) for key, value in events.items())
        self.client.sendall(data + pack(output, 3))

    def _handle(self, target, opcode, data):
        kind = self._objects[target]
        if kind == "registry" and "registry" in unpack("usuu", data)[1]:
            for output, name in self.outputs.items():
                self.client.sendall(
                    pack(unpack("usuu", data)[0][2], 1, output) + pack(output, 14, name)
                )
                self.report(name, **self._start)
        elif (kind, opcode) == ("configuration", 20):
            output, value = unpack("uu", data)[0]
            self.settings.append((self.outputs[output], value))
            self.report(self.outputs[output], brightness=value)
        else:
            super()._handle(target, opcode, data)


def await_levels(running, chosen, shown, name="panel"):
    def levels():
        facts = running.facts(name)
        return facts["Brightness"], facts["ActualBrightness"]

    until(lambda: levels() == (chosen, shown))


def test_dimming_is_temporary_and_ends_with_the_agent(running, bus):
    kwin = Reporting(bus.folder, "HDMI-A-1")
    running.set(230)
    client = start_agent(running, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings == [("HDMI-A-1", 9020)])
    for events, levels in (
        ({"dimming": 3000}, (230, 69)),
        ({"brightness": 4000}, (102, 31)),
        ({"dimming": 10_000}, (102, 102)),
        ({"dimming": 3000}, (102, 31)),
    ):
        kwin.report("HDMI-A-1", **events)
        await_levels(running, *levels)
    client.connection.sock.shutdown(socket.SHUT_RDWR)
    await_levels(running, 102, 102)
    assert len(kwin.settings) == 1


def test_dimming_that_began_before_the_agent_is_not_followed(running, bus):
    kwin = Reporting(bus.folder, "HDMI-A-1", dimming=3000)
    start_agent(running, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    for events, levels in (
        ({"brightness": 4000}, (102, 102)),
        ({"dimming": 10_000, "brightness": 8000}, (204, 204)),
        ({"dimming": 3000}, (204, 61)),
    ):
        kwin.report("HDMI-A-1", **events)
        await_levels(running, *levels)


def test_a_display_that_goes_while_it_is_dimmed_is_undimmed(running, bus):
    kwin = Reporting(bus.folder, "HDMI-A-1")
    start_agent(running, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    kwin.report("HDMI-A-1", dimming=2500)
    await_levels(running, 128, 32)
    kwin.client.sendall(pack(0xFF000000, 36))
    until(lambda: not running.facts()["Overridden"])
    assert running.facts()["Brightness"] == 128


def test_a_login_does_not_teach_kwins_automatic_brightness(running, bus):
    kwin = Reporting(bus.folder, "HDMI-A-1", brightness=2000, automatic=1)
    start_agent(running, "card0-HDMI-A-1")
    await_levels(running, 51, 51)
    assert kwin.settings == []


def test_twins_with_one_edid_do_not_cross(running, bus, tmp_path):
    (tmp_path / "card0-HDMI-A-2").mkdir()
    (tmp_path / "card0-HDMI-A-2/edid").write_bytes(EDID)
    running.service.fleet.backlights["dimmer"].connector = "card0-HDMI-A-1"
    kwin = Reporting(bus.folder, "HDMI-A-1", "HDMI-A-2")
    start_agent(running, "card0-HDMI-A-2")
    until(lambda: len(kwin.devices) == 2)
    assert [(one[3], one.get(5)) for one in kwin.devices.values()] == [(1000, None), (255, None)]
    kwin.report("HDMI-A-2", brightness=2000)
    await_levels(running, 51, 51)
    assert running.facts("dimmer")["Brightness"] == 500


def test_a_built_in_panels_slider_follows_though_powerdevil_has_its_device(
    running, bus, monkeypatch
):
    monkeypatch.setattr(plasma_sliders, "ECHO_WAIT_S", 0.01)
    kwin = Reporting(bus.folder, "eDP-1")
    running.service.sysfs_status = lambda backlight: (True, None)
    start_agent(running, "card0-eDP-1")
    until(lambda: running.service._server._agents._present)
    running.set(1)
    until(lambda: kwin.settings)
    assert (kwin.settings, kwin.devices) == ([("eDP-1", 0)], {})


@pytest.fixture
def desk(serve):
    running = serve('[backlight.panel]\nchip = "monitor"\nbus = "sim"\nmax_brightness = 255')
    running.sit_down()
    running.set(204)
    return running


@pytest.mark.parametrize("version", [2, 3])
def test_kwin_is_told_of_ddc_ci_where_it_can_be_and_then_dims_by_itself(
    desk, bus, version, monkeypatch
):
    monkeypatch.setitem(NEWER_KDE, "kde_external_brightness_v1", version)
    kwin = Reporting(bus.folder, "HDMI-A-1")
    start_agent(desk, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    assert [device.get(6) for device in kwin.devices.values()] == [1 if version == 3 else None]
    kwin.report("HDMI-A-1", dimming=2500, brightness=4000)
    await_levels(desk, 102, 102 if version == 3 else 26)


def test_a_kwin_that_does_not_dim_a_monitor_itself_has_its_dimming_passed_on(
    desk, bus, monkeypatch
):
    monkeypatch.setattr(KWin, "dims_monitors", False)
    kwin = Reporting(bus.folder, "HDMI-A-1")
    start_agent(desk, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    kwin.report("HDMI-A-1", dimming=2500)
    await_levels(desk, 204, 51)


@pytest.mark.parametrize(("offered", "dims"), [(KDE, False), (NEWER_KDE, True)])
def test_only_a_kwin_with_a_registry_of_outputs_is_trusted_to_dim(bus, offered, dims):
    Compositor(bus.folder, offered)
    kwin = KWin()
    assert (kwin.knows_ddc_ci, kwin.dims_monitors) == (True, dims)


@pytest.mark.parametrize(
    ("name", "flag"), [(b"Odyssey G5", None), (b"LS24D60xU", None), (b"G7", 1)]
)
def test_a_model_that_kwin_would_refuse_is_not_marked(desk, bus, name, flag):
    (drm.CLASS / "card0-HDMI-A-1/edid").write_bytes(block(maker="SAM", name=name))
    kwin = Reporting(bus.folder, "HDMI-A-1")
    start_agent(desk, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    assert [device.get(6) for device in kwin.devices.values()] == [flag]


@pytest.mark.parametrize(("event", "paused"), [("hdr", 1), ("allowed", 0)])
def test_in_hdr_or_with_ddc_ci_switched_off_the_slider_is_kwins_own(desk, bus, event, paused):
    kwin = Reporting(bus.folder, "HDMI-A-1")
    start_agent(desk, "card0-HDMI-A-1")
    until(lambda: kwin.devices and kwin.settings)
    [device] = kwin.devices
    kwin.report("HDMI-A-1", **{event: paused})
    until(lambda: list(kwin.devices) not in ([], [device]))
    if event == "hdr":
        until(lambda: any("in HDR" in note for note in desk.facts()["Notes"]))
        desk.chip().value = 100
    kwin.report("HDMI-A-1", brightness=2000)
    kwin.report("HDMI-A-1", **{event: 1 - paused})
    until(lambda: kwin.settings == [("HDMI-A-1", 8000)] * 2 and desk.chip().value == 80)
    assert desk.facts()["Brightness"] == 204


def test_a_fault_raises_one_notification(serve, bus, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", bus.address)
    monkeypatch.setattr(notifications, "PATIENCE_S", 0.01)
    running, server = serve("poll_s = 0.05\n" + FOUR_CHIPS), Client()
    name = "org.freedesktop.Notifications"
    server.call("/", names.DAEMON, "RequestName", "su", name, 0, destination=names.DAEMON)
    Reporting(bus.folder, "HDMI-A-1")
    start_agent(running, "card0-HDMI-A-1")

    def next_notice():
        while len(body := server.connection.receive(timeout=20).body) < 8:
            continue
        return body[3:5]

    running.chip("lamps").break_lamp(2)
    assert next_notice() == ("The backlight lamps has a fault", "lamp 2: went out")
    running.set(5, "lamps")
    running.chip().dead_strings = 1
    assert next_notice() == ("The backlight panel has a fault", "one LED string is dead")
    faulty = {"Name": "own", "Powered": True, "State": "ok", "Faults": ["<b>VIN</b> < 5 V & hot"]}
    notifications.FaultNotices().update([faulty])
    assert next_notice()[1] == "&lt;b&gt;VIN&lt;/b&gt; &lt; 5 V &amp; hot"
