"""Finding monitors behind docks and adapters, on other inputs, and under odd drivers."""

import pytest

from bridge.commands.setup import detect
from tests.support.config_texts import ALL, DELL
from tests.support.edid import block

ON_HDMI = block(product=0xA0ED)


def numbered(number):
    data = bytearray(block())
    data[12:16] = number.to_bytes(4, "little")
    return bytes(data)


def dock(sysfs, socket, edid):
    sysfs.plug(socket, edid)
    bus = sysfs.bus(f"DPMST for {socket}")
    sysfs.edids[bus.number] = edid


def undock(sysfs, *sockets):
    for socket in sockets:
        sysfs.plug(socket, b"")
    sysfs.edids.clear()


@pytest.mark.parametrize("text", [DELL, ALL])
def test_on_another_input_it_keeps_its_name_and_its_record(sysfs, text):
    sysfs.plug("DP-1", child=True)
    [name] = sysfs.plan(text)[0]
    sysfs.plug("DP-1", b"")
    sysfs.plug("HDMI-A-1", ON_HDMI, link=True)
    assert sysfs.plan(text) == ({name: "ddc HDMI-A-1"}, [])
    assert len(sysfs.saved) == 1


@pytest.mark.parametrize("serial", ["SERIALNUMBER", "1010101", "0000000"])
def test_a_placeholder_serial_makes_no_two_models_one(sysfs, serial):
    sysfs.plug("DP-1", block(product=0xA0ED, serial=serial.encode()), child=True)
    assert sysfs.plan(DELL.replace("7xk4m13", serial)) == ({}, [])


def test_an_exact_entry_wins_over_one_for_another_input(sysfs):
    sysfs.plug("HDMI-A-1", ON_HDMI, link=True)
    exact = DELL.replace("desk", "exact").replace("a0ec", "a0ed")
    assert sysfs.plan(DELL + exact) == ({"exact": "ddc HDMI-A-1"}, [])
    assert sysfs.finder.absent == ["desk"]


@pytest.mark.parametrize("product", range(0x3444, 0x3448))
def test_the_fragile_xiaomi_is_refused_on_every_input(sysfs, product):
    sysfs.plug("DP-1", block("XMI", product), child=True)
    planned, [problem] = sysfs.plan(ALL)
    assert (planned, "ruin" in problem) == ({}, True)


@pytest.mark.parametrize("readable", [True, False])
def test_a_second_monitor_on_the_dock_does_not_disturb_the_first(sysfs, readable):
    dock(sysfs, "DP-3", block())
    first = sysfs.plan(ALL + DELL)[0]
    dock(sysfs, "DP-4", block(serial=b"OTHER"))
    if not readable:
        del sysfs.edids[0]
        (sysfs.root / "class/card0-DP-3/edid").write_bytes(b"")
    sysfs.read.clear()
    assert sysfs.plan(ALL + DELL) == (first | {"dell-u2720q": "DPMST for DP-4"}, [])
    assert (sysfs.interim, sysfs.read) == (first, ["DPMST for DP-4"])


def test_a_lost_one_is_looked_for_again(sysfs):
    dock(sysfs, "DP-3", block())
    sysfs.edids.clear()
    assert "no bus leads" in sysfs.plan(DELL)[1][0]
    assert (sysfs.finder.has_lost_one, sysfs.finder.absent) == (True, [])
    sysfs.edids[0] = block()
    assert sysfs.plan(DELL) == ({"desk": "DPMST for DP-3"}, [])
    assert not sysfs.finder.has_lost_one


@pytest.mark.parametrize(("holder", "bus"), [(0, "ddc DP-1"), (1, "AUX DP-1"), (None, "AUX DP-1")])
def test_where_child_and_link_differ_the_edid_decides(sysfs, holder, bus):
    sysfs.plug("DP-1", child=True, link=True)
    sysfs.edids[holder] = block()
    assert sysfs.plan(DELL) == ({"desk": bus}, [])
    assert sysfs.finder.has_lost_one == (holder is None)


@pytest.mark.parametrize("how", ["add", "all"])
def test_twins_on_a_dock_are_told_apart_by_their_numeric_serial(sysfs, tmp_path, bridge, how):
    dock(sysfs, "DP-3", numbered(11))
    dock(sysfs, "DP-4", numbered(22))
    assert "set serial_number to 11 or 22" in sysfs.plan(DELL)[1][0]
    text = ALL
    if how == "add":
        for socket in ("DP-3", "DP-4"):
            assert "Warning" not in bridge(f"add monitor {socket} --config {tmp_path}/c")
        text = (tmp_path / "c").read_text()
    names = {bus: name for name, bus in sysfs.plan(text)[0].items()}
    for first, second in (("DP-6", "DP-5"), ("DP-7", "DP-8")):
        undock(sysfs, "DP-3", "DP-4", "DP-5", "DP-6")
        dock(sysfs, first, numbered(11))
        dock(sysfs, second, numbered(22))
        assert sysfs.plan(text)[0] == {
            names["DPMST for DP-3"]: f"DPMST for {first}",
            names["DPMST for DP-4"]: f"DPMST for {second}",
        }


def test_add_warns_of_twins_that_only_a_docks_connector_tells_apart(sysfs, tmp_path, bridge):
    sysfs.plug("DP-1", child=True)
    dock(sysfs, "DP-5", block())
    assert "Warning" in bridge(f"add monitor DP-5 --config {tmp_path}/c")
    assert "Warning" not in bridge(f"add monitor DP-1 --config {tmp_path}/c")


@pytest.mark.parametrize(
    ("held", "refused"), [(block(serial=b"OTHER"), True), (block(), False), (None, False)]
)
def test_a_given_bus_must_not_hold_another_monitors_edid(sysfs, held, refused):
    dock(sysfs, "DP-3", block())
    sysfs.edids[0] = held
    planned, problems = sysfs.plan(DELL + 'bus = "/dev/i2c-0"')
    assert (sysfs.interim, bool(planned)) == ({}, not refused)
    assert ["leads to another monitor" in problem for problem in problems] == [True] * refused


def test_nvidia_with_an_empty_edp_and_an_old_edid_on_an_empty_socket(sysfs):
    sysfs.plug("eDP-1", b"")
    sysfs.plug("DP-1")
    sysfs.status("DP-1", "disconnected")
    sysfs.bus("NVIDIA i2c adapter 1")
    assert (sysfs.plan(DELL), sysfs.finder.absent) == (({}, []), ["desk"])
    sysfs.plug("DP-2")
    sysfs.edids[sysfs.bus("NVIDIA i2c adapter 2").number] = block()
    assert sysfs.plan(DELL) == ({"desk": "NVIDIA i2c adapter 2"}, [])


@pytest.mark.parametrize(
    ("socket", "edid", "bus", "words"),
    [
        (None, None, "NVIDIA i2c adapter 1", "nvidia-drm.modeset=1"),
        ("Unknown-1", b"", "NVIDIA i2c adapter 1", "nvidia-drm.modeset=1"),
        ("Unknown-1", b"", "SMBus I801 adapter", "firmware's framebuffer"),
        ("HDMI-A-1", block(), "DesignWare HDMI", "ddc-i2c-bus"),
    ],
)
def test_a_driver_that_is_in_the_way_is_named(sysfs, tmp_path, bridge, socket, edid, bus, words):
    sysfs.bus(bus, gpu=1)
    if socket:
        sysfs.plug(socket, edid)
        sysfs.status(socket, "connected")
    for text in (DELL, ALL):
        planned, [problem] = sysfs.plan(text)
        assert (planned, words in problem, sysfs.finder.absent) == ({}, True, [])
    assert words in bridge(f"add monitor --config {tmp_path}/c", 1)
    assert words in "".join(detect.monitors(sysfs.adapters))
    assert sysfs.read == []
