"""Which EDIDs are one monitor's, which state keys an entry covers, and how sure a bus is."""

from types import SimpleNamespace
from unittest import mock

import pytest

from bridge.common.errors import InvalidValue
from bridge.config import config
from bridge.features.monitors.discovery import bus_edid, bus_lookup, cables, claims
from bridge.features.monitors.discovery.bus_lookup import Display, Found, Route, Wiring
from bridge.features.monitors.discovery.searches import Searches
from bridge.linux.drm import Connector
from tests.support.edid import block

DELL = "DEL-A0EC-7XK4M13"


def display(name="DP-1", **edid):
    return Display(Connector(f"card0-{name}"), block(**edid))


@pytest.mark.parametrize(
    ("other", "same_monitor", "same_input"),
    [
        ({}, True, True),
        ({"name": b"An override"}, True, True),
        ({"product": 0xA0EB}, True, False),
        ({"product": 0xA0ED}, True, False),
        ({"number": 4}, False, False),
        ({"number": 6}, False, False),
        ({"serial": b"7XK4M12"}, False, False),
        ({"serial": b"7XK4M14"}, False, False),
    ],
)
def test_one_monitor_and_one_input(other, same_monitor, same_input):
    first, second = display(number=5), display(**{"number": 5} | other)
    assert (first.is_same_monitor(second), first.is_same_input(second.raw)) == (
        same_monitor,
        same_input,
    )
    assert not Display(first.connector, b"").is_same_input(b"")


class Cable(SimpleNamespace):
    __hash__ = object.__hash__


def test_only_an_idle_cable_of_one_real_unit_is_spare():
    def on_cables(*edids):
        return [
            Display(Cable(shows_picture=at == 1, at=at), block(**edid))
            for at, edid in enumerate(edids)
        ]

    other, in_use, idle = on_cables({"serial": b"OTHER77"}, {}, {"product": 1})
    assert cables.spares([other, in_use, idle], {}) == {idle: in_use}
    assert cables.spares(on_cables({"number": 1}, {"number": 2}), {}) == {}
    assert cables.spares(on_cables({"serial": b"1"}, {"serial": b"1"}), {}) == {}


@pytest.mark.parametrize(
    ("numbers", "is_own"), [([5], False), ([5, 6], True), ([5, 5], False), ([5, 6, 6], True)]
)
def test_a_number_tells_only_twins_apart(numbers, is_own):
    twins = [display(f"DP-{at}", number=number) for at, number in enumerate(numbers)]
    others = [display(serial=serial, number=5) for serial in (b"1", b"ZZZZ")]
    assert claims.has_own_number(twins[0], twins + others) == is_own


@pytest.mark.parametrize(
    ("lines", "key", "is_listed"),
    [
        (f'edid = "{DELL}"', f"{DELL}#DP-1", True),
        (f'edid = "{DELL}"', "DEL-0001-7XK4M13#number=5", True),
        (f'edid = "{DELL}"', "DEL-A0EC-7XK4M12#DP-1", False),
        (f'edid = "{DELL}"', "DEL-A0EC-7XK4M14#DP-1", False),
        ('edid = "DEL-A0EC"', "DEL-A0EC#DP-1", True),
        (f'edid = "{DELL}"\nserial_number = 5', f"{DELL}#DP-1", True),
        *[(f'edid = "{DELL}"\nserial_number = 5', f"{DELL}#number={n}", n == 5) for n in (4, 5, 6)],
        ('connector = "DP-1"', f"{DELL}#DP-1", True),
        ('connector = "DP-1"', f"{DELL}#DP-2", False),
    ],
)
def test_which_unlisted_monitors_an_entry_has_taken_over(lines, key, is_listed):
    found = config.parse(f'[backlight.a]\nchip = "monitor"\n{lines}'.encode())
    assert claims.has_entry(f"monitor@{key}", found) == is_listed
    assert [claims.identity_in(f"{chip}@{key}") for chip in ("ds3882", "zz")] == ["", ""]


def test_unlisted_twins_keep_their_keys_by_number_and_then_by_socket():
    def keys(displays, *saved):
        names = {f"monitor@{key}": f"m{at}" for at, key in enumerate(saved)}
        found, _ = claims.claim(config.parse(b'monitors = "all"'), displays, names)
        return [claim.state_key.removeprefix("monitor@") for claim in found]

    numbered = [f"{DELL}#number={number}" for number in (5, 4, 6)]
    sockets = [f"{DELL}#DP-{number}" for number in (2, 1, 3)]
    strangers = "DEL-A0EC-7XK4M12#DP-2", "DEL-A0EC-7XK4M14#DP-2"
    assert keys([display("DP-2", number=5)], *sockets, *numbered) == numbered[:1]
    assert keys([display("DP-2", number=9)], *sockets, *numbered, *strangers) == sockets[:1]
    assert keys([display("DP-9", number=9)], *sockets, *numbered, *strangers) == sockets[-1:]


@pytest.mark.parametrize(
    ("numbers", "advice"), [((1, 2), "serial_number to 1 or 2"), ((1, 1), "connector to")]
)
def test_twins_that_match_one_entry_get_none(sysfs, numbers, advice):
    twins = [display(f"DP-{at}", number=number) for at, number in enumerate(numbers, 1)]
    entry = f'[backlight.a]\nchip = "monitor"\nedid = "{DELL}"\n'
    found, [problem] = claims.claim(config.parse(entry.encode()), twins, {})
    assert found == [] and advice in problem.text
    [found], problems = claims.claim(config.parse(f'{entry}connector = "DP-2"'.encode()), twins, {})
    assert (found.display, problems) == (twins[1], [])


def test_a_bus_is_confirmed_by_sysfs_or_by_its_edid_alone(sysfs, monkeypatch):
    ours = display()
    first, second = sysfs.bus("DPMST"), sysfs.bus("DPMST")

    def follow(wiring, *buses):
        return bus_lookup.follow(ours, Route(wiring, buses))[:2]

    assert follow(Wiring.CERTAIN, first) == (first, True)
    assert follow(Wiring.GIVEN, first) == follow(Wiring.EITHER, first, second) == (first, False)
    monkeypatch.setattr(bus_edid, "reads_zeros", lambda bus: True)
    assert follow(Wiring.UNLINKED, first) == (first, False)
    with pytest.raises(InvalidValue, match="no bus leads"):
        follow(Wiring.UNLINKED, first, second)
    sysfs.edids[second.number] = ours.raw
    for wiring in (Wiring.EITHER, Wiring.UNLINKED):
        assert follow(wiring, first, second) == follow(Wiring.GIVEN, second) == (second, True)
    sysfs.edids[first.number] = ours.raw
    with pytest.raises(InvalidValue, match="twin"):
        follow(Wiring.UNLINKED, first, second)


@pytest.mark.parametrize(
    ("wiring", "confirmed", "attempts"),
    [(Wiring.EITHER, True, 1), (Wiring.EITHER, False, 3), (Wiring.GIVEN, False, 1)],
)
def test_a_search_is_repeated_until_it_is_sure_and_forgotten_with_its_display(
    sysfs, monkeypatch, wiring, confirmed, attempts
):
    bus = sysfs.bus("a")
    follow = mock.Mock(return_value=Found(bus, confirmed, "note"))
    monkeypatch.setattr(bus_lookup, "route", lambda *given: Route(wiring, (bus,)))
    monkeypatch.setattr(bus_lookup, "follow", follow)
    searches = Searches(sysfs.loop, sysfs.loop.stop, (0, 0, 0))
    assert searches.bus(display(), [bus], "") is None
    sysfs.loop.run_forever()
    searches.keep_only([display()])
    assert (searches.bus(display(), [bus], ""), follow.call_count) == (bus, attempts)
    assert (searches.any_in_vain, searches.note(display())) == (not confirmed, "note")
    searches.keep_only([])
    assert (searches.any_in_vain, searches.note(display())) == (False, "")


def test_an_entry_for_a_connector_is_told_which_unit_it_has(sysfs):
    sysfs.plug("DP-1", child=True)
    for lines, unit, unlisted in (
        ('[backlight.a]\nchip = "monitor"\nconnector = "DP-1"', DELL, False),
        (f'[backlight.a]\nchip = "monitor"\nedid = "{DELL}"', "", False),
        ('monitors = "all"', "", True),
    ):
        [planned], _ = sysfs.finder.plan(config.parse(lines.encode()), sysfs.adapters, {})
        assert (planned.unit, planned.unlisted, planned.settings.type) == (unit, unlisted, "raw")
