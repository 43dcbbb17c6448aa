"""From sysfs to planned monitors, on a tree that is made as each GPU's driver makes it."""

from types import SimpleNamespace

import pytest

from bridge.commands.doctor.monitors import monitor_findings
from bridge.commands.setup import add_monitor, detect
from bridge.config import config
from bridge.linux import displays, drm, ubacklight
from bridge.linux.topology import Client
from tests.support.config_texts import ALL, DELL
from tests.support.edid import block
from tests.support.rig import settings_for
from tests.support.waiting import until


@pytest.mark.parametrize(("wiring", "bus"), [("child", "AUX DP-1"), ("link", "ddc DP-1")])
def test_a_linked_bus_needs_no_transfer(sysfs, wiring, bus):
    sysfs.plug("DP-1", **{wiring: True})
    assert (sysfs.plan(DELL), sysfs.read) == (({"desk": bus}, []), [])


@pytest.mark.parametrize("name", ["DPMST", "NVIDIA i2c adapter 3", "nvkm-0000:01:00.0-bus-0002"])
def test_an_unlinked_one_is_searched_for_on_its_own_gpus_display_buses_alone(sysfs, name):
    sysfs.plug("eDP-1", child=True)
    sysfs.plug("DP-3")
    sysfs.plug("DP-4", block(serial=b"OTHER"))
    for other in ("AMDGPU SMU 0", "AMDGPU DM i2c OEM bus", "i915 gmbus vga"):
        sysfs.bus(other)
    sysfs.bus(name, gpu=1)
    sysfs.bus(f"{name} a")
    sysfs.edids[sysfs.bus(f"{name} b").number] = block()
    assert (sysfs.plan(""), sysfs.read) == (({}, []), [])
    assert sysfs.plan(DELL) == ({"desk": f"{name} b"}, [])
    assert sysfs.read == [f"{name} a", f"{name} b"]


def test_no_search_could_reach_a_built_in_panel(sysfs):
    sysfs.plug("eDP-1")
    sysfs.plug("DP-1", block(serial=b"OTHER"))
    sysfs.bus("NVIDIA i2c adapter 1")
    planned, [problem] = sysfs.plan(DELL)[0], sysfs.plan(ALL)[1]
    assert (planned, sysfs.read) == ({}, [])
    assert "no bus leads to DELL U2720Q on DP-1; any of this GPU's buses could be" in problem


@pytest.mark.parametrize(
    ("more", "plug", "words"),
    [
        ("", {"edid": block("XMI", 13380)}, "ruin"),
        ("", {"edid": block("BNQ", 30967)}, "lock up"),
        ("", {"clients": (Client("ddcci", 0x37, "ddcci"),)}, 'kernel driver "ddcci"'),
        ('force = true\nbus = "AUX eDP-1"', {}, "no monitor is on"),
        ('force = true\nbus = "SMBus I801 adapter"', {}, "no monitor is on"),
    ],
)
def test_what_is_left_alone(sysfs, more, plug, words):
    sysfs.plug("eDP-1", child=True)
    sysfs.bus("SMBus I801 adapter")
    sysfs.plug("DP-1", child=True, **plug)
    entry = '[backlight.desk]\nchip = "monitor"\nconnector = "DP-1"\n'
    planned, [problem] = sysfs.plan(entry + more)
    assert (planned, words in problem) == ({}, True)
    if "edid" in plug:
        assert sysfs.plan(entry + "force = true") == ({"desk": "AUX DP-1"}, [])


@pytest.mark.parametrize("text", [DELL, ALL])
def test_a_monitor_keeps_its_name_on_another_socket_and_its_absence_is_no_problem(sysfs, text):
    sysfs.plug("DP-1", child=True)
    sysfs.plug("DP-2", b"", child=True)
    [name] = sysfs.plan(text)[0]
    sysfs.plug("DP-1", b"")
    assert sysfs.plan(text) == ({}, [])
    sysfs.plug("DP-1", block(serial=b"NEW"))
    assert name not in sysfs.plan(text)[0]
    sysfs.plug("DP-2")
    assert sysfs.plan(text)[0][name] == "AUX DP-2"
    assert list(sysfs.saved.values()).count(name) == 1


@pytest.mark.parametrize(("key", "kind"), [("step = 2", "none"), ('type = "raw"', "raw")])
def test_unlisted_monitors_get_the_keys_of_their_table_and_entries_do_not(sysfs, key, kind):
    (ubacklight.CLASS / "intel_backlight").mkdir(parents=True)
    sysfs.plug("DP-1", child=True)
    sysfs.plug("DP-2", block(serial=b"OTHER"), child=True)
    parsed = config.parse(f"{ALL}[unlisted_monitors]\nmax_output = 40\n{key}\n{DELL}".encode())
    planned, _ = sysfs.finder.plan(parsed, sysfs.adapters, {})
    limits = [(monitor.settings.max_output, monitor.settings.type) for monitor in planned]
    assert limits == [(100, "none"), (40, kind)]


def test_twins_stay_apart(sysfs, tmp_path, bridge):
    for socket in ("DP-1", "DP-2"):
        sysfs.plug(socket, child=True)
    assert "two monitors match; set connector" in sysfs.plan(DELL)[1][0]
    both = sysfs.plan(ALL)[0]
    for socket in ("DP-2", "DP-1"):
        bridge(f"add monitor {socket} --config {tmp_path}/c --name on-{socket}")
    listed = (tmp_path / "c").read_text()
    assert sysfs.plan(listed) == ({"on-DP-2": "AUX DP-2", "on-DP-1": "AUX DP-1"}, [])
    sysfs.plug("DP-1", b"")
    assert sysfs.plan(listed)[0] == {"on-DP-2": "AUX DP-2"}
    assert [sysfs.plan(ALL)[0]] == [{name: bus} for name, bus in both.items() if bus == "AUX DP-2"]


def test_detect_and_add(sysfs, tmp_path, bridge):
    add = f"add monitor --config {tmp_path}/c"
    assert "no external display" in bridge(add, 1)
    sysfs.plug("eDP-1", block(name=b"inside"), child=True)
    sysfs.plug("HDMI-A-1", block(name=b'\x1b[2J"]\xff$(x)'), link=True)
    assert list(detect.monitors(sysfs.adapters)) == [
        "HDMI-A-1  2J (x)",
        '    edid = "DEL-A0EC-7XK4M13"',
        f"    {add_monitor.with_sudo('add monitor HDMI-A-1')}",
        "",
    ]
    bridge(add)
    written = '[backlight.2j-x]\nchip = "monitor"\nedid = "DEL-A0EC-7XK4M13"\n'
    assert (tmp_path / "c").read_text() == written
    assert "already" in bridge(add, 1)
    sysfs.plug("DP-1", block(serial=b"2"), child=True)
    assert "several monitors" in bridge(add, 1)
    assert "no external display is on 'eDP-1'" in bridge(add.replace("r ", "r eDP-1 ", 1), 1)
    bridge(f"{add} --all")
    assert (tmp_path / "c").read_text() == ALL + written
    understood = bridge(f"check {tmp_path}/c")
    assert config.parse(understood.replace('"raw"', '"auto"').encode()) == config.load(
        tmp_path / "c"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line", ["", "monitors = 'listed' # é\r\n"])
def test_all_is_set_in_the_file_as_it_was_saved(encoding, line):
    after = add_monitor.with_all(f"{line}poll_s = 1\r\n".encode(encoding)).decode(encoding)
    assert after == f'monitors = "all"{" # é" * bool(line)}\r\npoll_s = 1\r\n'


def test_powerdevil_is_told_to_keep_off_only_while_every_monitor_has_answered(sysfs, tmp_path):
    def told(text, *answering):
        for name in sysfs.plan(text)[0]:
            link = SimpleNamespace(has_answered=name in answering)
            sysfs.finder.changed(SimpleNamespace(name=name, monitor=link))
        return (tmp_path / ".powerdevil").read_text() == "POWERDEVIL_NO_DDCUTIL=1\n"

    assert not told(ALL)  # a login while undocked
    sysfs.plug("DP-1", child=True)
    assert (told(DELL), told(DELL, "desk"), told("")) == (False, True, False)
    sysfs.plug("DP-2", block(serial=b"2"), child=True)
    chip = '\n[backlight.chip]\nchip = "isl97671"\nbus = "sim"\nconnector = "DP-2"'
    assert (told(DELL, "desk"), told(DELL + chip, "desk")) == (False, True)
    assert (told(ALL + DELL, "desk"), told(ALL + DELL, "desk", "dell-u2720q")) == (False, True)
    sysfs.plug("DP-3", block(serial=b"3"))  # which no bus leads to
    assert not told(ALL + DELL, "desk", "dell-u2720q")
    settings, lights = config.parse(DELL.encode()), [{"Name": "desk", "Chip": "monitor"}]
    said = [
        [one.what for one in monitor_findings(settings, present, ddc, [] if present else ["desk"])]
        for present, ddc in (([], None), (lights, None), (lights, False), (lights, True))
    ]
    assert said == [
        ["desk is not plugged in: it waits for DEL-A0EC-7XK4M13"],
        [],
        ["desk has no rival: PowerDevil's DDC/CI is off"],
        ["desk may also be set by PowerDevil"],
    ]


def test_doctor_calls_a_monitor_unplugged_only_if_the_service_does():
    settings = config.parse(DELL.encode())
    assert not list(monitor_findings(settings, [], None, []))  # its bus is being searched for
    [finding] = monitor_findings(settings, [], None, ["desk"])
    assert finding.what == "desk is not plugged in: it waits for DEL-A0EC-7XK4M13"


def test_a_dim_after_a_silence_does_not_brighten_what_the_buttons_chose(serve, ctl):
    running = serve('[backlight.panel]\nchip = "monitor"\nbus = "sim"')
    until(lambda: running.facts()["Notes"])
    running.service.fleet.backlights["panel"].link._heard_at -= 10
    running.chip().value = 30
    ctl("dim 40%")
    assert (running.facts()["Brightness"], running.chip().value) == (300, 30)


ON_SOCKET = '[backlight.desk]\nchip = "monitor"\nmax_output = 60\nconnector = "{}"\n'


@pytest.mark.parametrize(
    ("typed", "socket"),
    [
        ("HDMI-1", "HDMI-A-1"),
        ("hdmi1", "HDMI-A-1"),
        ("card7-HDMI-1", "HDMI-A-1"),
        ("DP1", "DP-1"),
        ("DVI-1", "DVI-D-1"),
    ],
)
def test_a_connector_as_desktops_spell_it(sysfs, typed, socket, tmp_path, bridge):
    sysfs.plug("DP-11", block(serial=b"OTHER"), link=True)
    sysfs.plug(socket, link=True)
    planned, problems = sysfs.plan(ALL + ON_SOCKET.format(typed))
    assert (planned["desk"], len(planned), problems) == (f"ddc {socket}", 2, [])
    chip = settings_for("isl97671", connector=typed)
    assert displays.pair([chip], drm.connectors(), {}) == ({"panel": f"card0-{socket}"}, [])
    assert "7XK4M13" in bridge(f"add monitor {typed} --config {tmp_path}/c")


@pytest.mark.parametrize(
    "typed", ["banana", "DisplayPort-0", "DisplayPort-1", "HDMI-A-0", "DP-1-1"]
)
def test_a_connector_that_cannot_exist_is_a_problem_and_keeps_the_limit_safe(sysfs, typed):
    sysfs.plug("DP-1", child=True)
    sysfs.plug("HDMI-A-1", b"")
    planned, problems = sysfs.plan(ALL + ON_SOCKET.format(typed))
    assert planned == {}
    assert problems[0].endswith("no name that the kernel gives; there are: DP-1, HDMI-A-1")
    assert sysfs.plan(ON_SOCKET.format("DP-5")) == ({}, [])
