"""Displays that must get no message."""

import pytest

from bridge.commands.setup import detect
from bridge.config import config
from bridge.features.monitors.ddc import left_alone
from tests.support.config_texts import ALL
from tests.support.edid import block

ON_DP_1 = '[backlight.desk]\nchip = "monitor"\nconnector = "DP-1"\n'


def microsoft(version, flags):
    vendor = bytes((3 << 5 | 21, 0x5C, 0x12, 0xCA, version, flags)).ljust(22, b"\0")
    audio = bytes((1 << 5 | 3, 9, 7, 7))
    return block() + (bytes((0x02, 3, 30, 0)) + audio + vendor).ljust(128, b"\0")


def display_id(version, use):
    return block() + bytes(128) + bytes((0x70, version, 121, use)).ljust(128, b"\0")


def test_each_model_says_which_it_is_why_and_from_where():
    for model in left_alone.models():
        assert len(model.maker) == 3
        assert bool(model.products) != bool(model.names)
        assert model.reason and model.source


@pytest.mark.parametrize("name", [b"Odyssey G5", b"LS24D60xU"])
def test_samsungs_that_kwin_refuses_need_force_unless_they_have_been_working(sysfs, name):
    sysfs.plug("DP-1", block("SAM", 0x7218, name=name), child=True)
    for text in (ON_DP_1, ALL):
        planned, [problem] = sysfs.plan(text)
        assert (planned, "is left alone" in problem, "force = true" in problem) == ({}, True, True)
    assert sysfs.plan(f"{ON_DP_1}force = true") == ({"desk": "AUX DP-1"}, [])
    for text, kept in ((ON_DP_1, ["desk"]), (ALL, [])):
        parsed = config.parse(text.encode())
        planned, _ = sysfs.finder.plan(parsed, sysfs.adapters, {}, lambda key, unit: True)
        assert [monitor.settings.name for monitor in planned] == list(sysfs.finder.notes) == kept


def test_a_model_that_a_write_may_ruin_does_not_stay_for_having_worked(sysfs):
    sysfs.plug("DP-1", block("XMI", 0x3446), child=True)
    parsed = config.parse(ON_DP_1.encode())
    assert sysfs.finder.plan(parsed, sysfs.adapters, {}, lambda key, unit: True)[0] == []


@pytest.mark.parametrize(
    ("edid", "headset"),
    [
        (block("VLV", 0x91A8), True),
        (block("OVR", 0x0012), True),
        (microsoft(1, 0x40), True),
        (microsoft(3, 0x00), True),
        (microsoft(3, 0x40), False),
        (display_id(0x20, 7), True),
        (display_id(0x20, 4), False),
        (display_id(0x12, 7), False),
        (block() + b"\x02\x03\xff\x00" + b"\x7f" * 124, False),
        (block("SAM", name=b"Odyssey G7"), False),
    ],
)
def test_a_headset_is_neither_taken_nor_offered(sysfs, edid, headset):
    sysfs.plug("DP-1", edid, child=True)
    planned, problems = sysfs.plan(ALL)
    assert (len(planned), problems) == (0 if headset else 1, [])
    assert any("add monitor" in line for line in detect.monitors(sysfs.adapters)) != headset
    assert ("it is a headset" in str(sysfs.plan(ON_DP_1)[1])) == headset


@pytest.mark.parametrize(
    "entry",
    [
        '[backlight.desk]\nchip = "monitr"',
        '[backlight.desk]\nchp = "monitor"',
        '[backlights.desk]\nchip = "monitor"',
        '[backlight.desk]\nchip = "monitor"\nstep = "much"',
    ],
)
def test_a_mistyped_entry_may_hold_the_limit_of_one_that_looks_unlisted(sysfs, entry):
    sysfs.plug("DP-1", child=True)
    planned, [problem] = sysfs.plan(f'{ALL}\n{entry}\nedid = "DEL-A0EC-7XK4M13"\nmax_output = 40')
    assert (planned, "left alone until each entry is corrected" in problem) == ({}, True)
