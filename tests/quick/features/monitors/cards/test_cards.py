"""`detect`, `add` and the service, over each graphics driver's sysfs."""

import pytest

from bridge.client.connection import Client
from bridge.common import names
from bridge.dbus.logind import Session
from bridge.features.monitors.discovery import bus_edid
from bridge.sim.monitor import SimulatedMonitor
from tests.support.cards import drivers
from tests.support.cards.drivers import MONITOR, OTHER, PANEL, PCI
from tests.support.cards.machine import edid
from tests.support.waiting import until

ALL = 'monitors = "all"\npoll_s = 0.05\n'
DESK = 'poll_s = 0.05\n[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0EC-7XK4M13"\n'


def await_names(running, *names):
    until(lambda: [light["Name"] for light in running.client.backlights()] == list(names))


@pytest.mark.parametrize("driver", drivers.WORKING)
def test_a_monitor_is_offered_added_and_driven(machine, driver, bridge, serve, ctl, tmp_path):
    cable, never = driver(machine)
    assert bridge("detect").partition("Next: ")[0].count("add monitor") == 1
    assert not any(cable.addressed for cable in machine.cables)
    bridge(f"add monitor --name desk --config {tmp_path}/added")
    added = (tmp_path / "added").read_text()
    assert 'edid = "DEL-A0EC-7XK4M13"' in added
    running = serve(added, hardware=True)
    ctl("set 37%")
    assert (cable.monitor.value, running.client.problems()) == (37, [])
    others = [other for other in machine.cables if other is not cable and other.chips]
    assert [other.monitor.messages for other in others] == [0] * len(others)
    assert not any(cable.addressed for cable in never)


@pytest.mark.parametrize("offset", ["keeps", "forgets", "ignores", "rewinds"])
@pytest.mark.parametrize("position", [0, 1, 100, 128, 129, 200])
def test_an_edid_is_read_whatever_a_dock_does_with_the_offset(machine, offset, position):
    cable, _ = drivers.mst_dock(machine)
    cable.offset = offset
    cable.position = position
    assert bus_edid.read_edid(machine.scan()[-1]) == MONITOR[:128]


def test_a_damaged_edid_is_not_taken(machine):
    cable, _ = drivers.mst_dock(machine)
    cable.edid = MONITOR[:20] + b"\xaa" + MONITOR[21:]
    cable.offset = "rewinds"
    assert bus_edid.read_edid(machine.scan()[-1]) is None


def test_an_edid_override_is_matched_by_its_identity(machine, serve, ctl):
    cable, _ = drivers.mst_dock(machine)
    cable.edid = edid(clock=2)
    serve(DESK, hardware=True)
    ctl("set 37%")
    assert cable.monitor.value == 37


def test_a_twins_own_edid_is_not_taken_for_an_override(machine, serve):
    cable, _ = drivers.mst_dock(machine)
    cable.edid = edid(clock=2)
    machine.connector("DP-7", edid(clock=2))
    running = serve(DESK + 'connector = "DP-6"', hardware=True)
    assert "no bus leads" in until(running.client.problems)[0]


@pytest.mark.parametrize(
    ("second", "paired"), [(None, True), (OTHER, True), (bytes(256), False), (b"", False)]
)
def test_the_last_dock_bus_goes_to_the_last_monitor_if_it_reads_zeros(
    machine, serve, second, paired
):
    cable, _ = drivers.mst_dock(machine)
    cable.edid = bytes(256)
    if second is not None:
        machine.connector("DP-7", OTHER)
        machine.bus("DPMST", machine.device("pci0000:00/0000:00:02.0"), second)
    running = serve(DESK, hardware=True)
    if paired:
        await_names(running, "desk")
        assert any("gives no EDID" in note for note in running.facts("desk")["Notes"])
    else:
        assert "try it without the dock" in until(running.client.problems)[0]
        assert cable.monitor.messages == 0


def on_x11_with_a_chip(machine, serve):
    cable, _ = drivers.nvidia_on_x11(machine)
    chip = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nconnector = "HDMI-A-1"\n'
    return cable, serve(f"poll_s = 0.05\n{chip}", hardware=True)


def test_on_nvidia_dpms_counts_only_under_wayland(machine, serve):
    _, running = on_x11_with_a_chip(machine, serve)
    running.loop.call_soon_threadsafe(running.service._displays.check)
    assert (running.facts()["State"], running.chip().light > 0) == ("ok", True)
    session = Session("1", 1000, "seat0", graphical=True, wayland=True)
    running.service._server.foreground = lambda: session
    until(lambda: running.chip().light == 0)


def test_on_nvidia_under_x11_the_desktops_word_counts(machine, serve):
    _, running = on_x11_with_a_chip(machine, serve)
    running.service._displays.told = lambda: True
    for blank in (True, False):
        Client().call(names.ROOT_PATH, names.BRIDGE, "Blanking", "b", blank)
        assert running.facts()["State"] == ("blanked" if blank else "ok")


def test_on_nvidia_under_x11_a_new_monitor_is_found_at_a_request(machine, serve, ctl):
    first, _ = drivers.nvidia_on_x11_never_probed(machine)
    running = serve(ALL, hardware=True)
    await_names(running, "dell-u2720q")
    second = machine.cables[0]
    machine.plug(second, edid(serial=b"9QW2N07", name=b"NEW"))
    ctl("-d new set 37%")
    assert (first.monitor.value, second.monitor.value) == (50, 37)
    first.edid = None
    running.client.search()
    await_names(running, "new")


def two_cables(machine, product):
    gpu, _ = drivers.intel_laptop(machine)
    monitor = SimulatedMonitor()
    first = machine.connector("DP-1", MONITOR, lit=None)
    machine.bus("AUX B", first, MONITOR)  # it does not obey an input that it is not showing
    on_hdmi = edid(product=product)
    ddc = machine.bus("i915 gmbus dpb", gpu, on_hdmi, monitor)
    return first, machine.connector("HDMI-A-1", on_hdmi, ddc), monitor


@pytest.mark.parametrize("product", [0xA0EC, 0xA0ED])
@pytest.mark.parametrize(
    "text", [ALL, DESK, f'{ALL}[backlight.desk]\nchip = "monitor"\nconnector = "DP-1"']
)
def test_one_monitor_on_two_cables_is_one_backlight_on_the_cable_in_use(
    machine, serve, ctl, bridge, text, product
):
    first, second, monitor = two_cables(machine, product)
    assert "DP-1  DELL U2720Q\n    a second cable to the monitor on HDMI-A-1" in bridge("detect")
    running = serve(text, hardware=True)
    [light] = running.client.backlights()
    ctl("set 37%")
    assert monitor.value == 37

    def await_state(*state):
        def states():
            lights = running.client.backlights()
            return [(light["Name"], light["Connector"], light["State"]) for light in lights]

        until(lambda: states() == [(light["Name"], *state)])

    machine.light(second, False)
    await_state("card0-HDMI-A-1", "blanked")
    machine.light(first, True)
    await_state("card0-DP-1", "ok")


def test_a_name_that_each_cable_got_at_boot_does_not_replace_the_monitors_own(machine, serve):
    first, _, _ = two_cables(machine, 0xA0ED)
    machine.light(first, True)
    running = serve(ALL, hardware=True)
    until(lambda: len(running.service.fleet.state.records) == 2)
    machine.light(first, False)
    await_names(running, "dell-u2720q")


def test_two_entries_keep_both_cables(machine, serve):
    two_cables(machine, 0xA0ED)
    running = serve(DESK + '[backlight.hdmi]\nchip = "monitor"\nconnector = "HDMI-1"', True)
    await_names(running, "desk", "hdmi")


def test_a_television_that_never_answers_comes_last(machine, serve, ctl):
    cable, _ = drivers.i915(machine)
    television = edid(maker="SNY", name=b"BRAVIA")
    silent = machine.bus("AUX B", machine.connector("DP-1", television), television).monitor
    silent.habit = "silent"
    running = serve(ALL, hardware=True)
    await_names(running, "dell-u2720q", "bravia")
    ctl("set 37%")
    assert cable.monitor.value == 37
    silent.habit = ""
    ctl("-d bravia set 20%")
    await_names(running, "bravia", "dell-u2720q")


def test_a_socket_that_firmware_calls_edp_needs_connector_and_force(
    machine, serve, ctl, bridge, tmp_path
):
    _, [panel, *_] = drivers.intel_laptop(machine)
    cable = machine.bus("AUX B", machine.connector("eDP-2", MONITOR), MONITOR)
    running = serve(f'monitors = "all"\n{DESK}force = true', hardware=True)
    assert (running.client.backlights(), running.client.unplugged()) == ([], ["desk"])
    running.reload('[backlight.desk]\nchip = "monitor"\nconnector = "eDP-2"')
    assert "set force = true only if it is an external socket" in running.client.problems()[0]
    assert not cable.addressed
    bridge(f"add monitor eDP-2 --set force=true --config {tmp_path}/added")
    running.reload(ALL + (tmp_path / "added").read_text())
    ctl("set 37%")
    assert (cable.monitor.value, len(running.client.backlights())) == (37, 1)
    assert not panel.addressed


def mst_on_nvidia(machine):
    drivers.nvidia_on_wayland(machine)[0].edid = None


def nouveau_with_gsp(machine):
    machine.gpu(PCI, "nouveau")
    machine.bus("DP-1", machine.connector("DP-1"))
    machine.connector("HDMI-A-1", MONITOR)


def no_i2c_dev(machine):
    drivers.mst_dock(machine)
    machine.i2c_dev = False


def no_i2c_dev_on_a_linked_bus(machine):
    drivers.i915(machine)
    machine.i2c_dev = False


def panel_on_nvidia(machine, in_sysfs=MONITOR):
    gpu = machine.gpu(PCI, "nvidia")
    machine.connector("eDP-1", PANEL)
    machine.connector("HDMI-A-1", in_sysfs)
    return drivers.nvidia_buses(machine, gpu, PANEL, MONITOR)


def panel_on_nvidia_never_probed(machine):
    return panel_on_nvidia(machine, in_sysfs=b"")


def arm_laptop_that_does_not_say_where_its_panel_is(machine):
    return drivers.arm_laptop(machine, declares_its_panel=False)[1]


def old_displaylink(machine):
    machine.gpu("pci0000:00/usb1/1-1/1-1:1.0", "udl")
    machine.connector("VGA-1", MONITOR)


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        (mst_on_nvidia, "no bus for a monitor behind an MST dock"),
        (nouveau_with_gsp, "nouveau.config=NvGspRm=0"),
        (no_i2c_dev, "modprobe i2c-dev"),
        (no_i2c_dev_on_a_linked_bus, "modprobe i2c-dev"),
        (panel_on_nvidia, "could be the built-in panel's"),
        (panel_on_nvidia_never_probed, "could be the built-in panel's"),
        (arm_laptop_that_does_not_say_where_its_panel_is, "could be the built-in panel's"),
        (old_displaylink, "offers no I2C bus"),
    ],
)
def test_each_obstacle_has_its_own_cause_and_cure(machine, driver, words, bridge, serve, tmp_path):
    never = driver(machine) or []
    running = serve(ALL, hardware=True)
    monitors = bridge("detect").partition("\n\n")[0]
    refusal = bridge(f"add monitor --config {tmp_path}/added", 1)
    for text in (monitors, refusal, *until(running.client.problems)):
        assert (words in text, "try it without" in text) == (True, False)
    assert not any(cable.addressed for cable in never)


@pytest.mark.parametrize(
    ("driver", "cure"),
    [
        (drivers.i915, "without any dock, adapter or KVM switch"),
        (drivers.nvidia_on_wayland, "RMUseSwI2c"),
        (drivers.mst_dock, "without the dock"),
        (drivers.displaylink, "DisplayLink"),
    ],
)
def test_the_advice_for_a_silent_monitor_fits_the_machine(machine, serve, driver, cure):
    cable, _ = driver(machine)
    cable.monitor.habit = "silent"
    running = serve(DESK, hardware=True)
    await_names(running, "desk")
    reason = until(lambda: running.facts("desk")["Reason"])
    assert [word for word in (cure, "KVM", "HDR") if word not in reason] == []
    assert ("NVIDIA" in reason) == (driver is drivers.nvidia_on_wayland)
