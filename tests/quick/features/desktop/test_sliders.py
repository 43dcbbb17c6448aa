"""Each kind of Plasma slider, step by step: what moves it, and what it asks of the service."""

from unittest import mock

import pytest

from bridge.features.desktop import plasma_sliders
from bridge.features.desktop.kwin import Output
from bridge.features.desktop.plasma_sliders import Offer, PowerDevils, Relayed, Reported
from bridge.linux.drm import Connector


class Plasma:
    dims_monitors = False

    def __init__(self, kind, name="DP-1", maximum=100, level=50, **output):
        self.name = name
        self.outputs = {name: Output(name, **{"brightness": 5000, "dimming": 10_000} | output)}
        self.moves = []
        self.announce = mock.Mock()
        offer = Offer(Connector(f"card0-{name}"), b"edid", maximum)
        self.slider = kind(self, offer, {"Brightness": level})

    def move_slider(self, name, fraction):
        self.moves.append(round(fraction * 10_000))
        return True

    def report(self, **output):
        self.outputs[self.name] = self.outputs[self.name]._replace(**output)
        return self.slider.request()

    def show(self, level, automatic=False):
        self.slider.show({"Brightness": level, "Automatic": automatic})

    def send_device(self, level):
        self.announce.call_args.args[3](level)
        return self.slider.request()


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(plasma_sliders, "time", mock.Mock(**{"monotonic.return_value": 100}))
    return plasma_sliders.time.monotonic


def test_a_move_and_a_dimming_are_told_apart():
    plasma = Plasma(Reported)
    plasma.announce.assert_called_once_with(b"edid", 100, 50, mock.ANY, False)
    assert (plasma.report(), plasma.report(brightness=5020), plasma.moves) == (None, None, [])
    assert plasma.report(brightness=8000) == ("SetBrightness", (80, 250))
    assert plasma.report(dimming=5000) == ("Override", (40, 250))
    assert plasma.report(brightness=12_000) == ("SetLevels", (100, 50, 250))
    assert plasma.report(dimming=10_000) == ("EndOverride", (250,))


@pytest.mark.parametrize(
    ("position", "is_echo"), [(1998, False), (1999, True), (2001, True), (2002, False)]
)
def test_a_late_echo_of_our_own_move_is_no_request(position, is_echo):
    plasma = Plasma(Reported)
    for level in (20, 20, 70):
        plasma.show(level)
    assert plasma.moves == [2000, 7000]
    assert (plasma.report(brightness=position) is None) == is_echo


@pytest.mark.parametrize("ours", [False, True])
@pytest.mark.parametrize("theirs", [0, 1])
def test_our_automatic_level_does_not_bend_kwins_curve(ours, theirs):
    plasma = Plasma(Reported, automatic=theirs)
    plasma.show(20, automatic=ours)
    assert plasma.moves == ([] if ours and theirs else [2000])


def test_a_built_in_panels_slider_runs_from_level_1():
    plasma = Plasma(Reported, "eDP-1", maximum=101, level=51)
    for level in (0, 2, 101):
        plasma.show(level)
    assert plasma.moves == [0, 100, 10_000]
    assert plasma.report(brightness=2500) == ("SetBrightness", (26, 250))


def test_plasma_6_2_is_believed_once_our_level_has_come_back_or_after_2_s(clock):
    plasma = Plasma(Relayed)
    assert (plasma.moves, plasma.send_device(3), plasma.send_device(51)) == ([5000], None, None)
    assert (plasma.send_device(50), plasma.send_device(51)) == (None, ("SetBrightness", (51, 0)))
    plasma.show(51)
    plasma.show(20)
    clock.return_value = 101.9
    assert (plasma.moves, plasma.send_device(22), plasma.send_device(900)) == (
        [5000, 2000],
        None,
        None,
    )
    clock.return_value = 102.5
    assert plasma.slider.request() == ("SetBrightness", (100, 0))


@pytest.mark.parametrize(
    ("level", "automatic", "dimming", "moves"),
    [
        (52, False, 10_000, [5200]),
        (48, False, None, [4800]),
        (51, False, 10_000, []),
        (80, True, 10_000, []),
        (80, False, 3000, []),
    ],
)
def test_powerdevils_slider_is_moved_only_to_a_new_chosen_level(level, automatic, dimming, moves):
    plasma = Plasma(PowerDevils, dimming=dimming)
    plasma.show(level, automatic)
    assert (plasma.report(), plasma.report(), plasma.moves) == (None, None, moves)


@pytest.mark.parametrize("position", [2000, 9000])
def test_powerdevils_slider_is_left_alone_while_it_animates(clock, position):
    plasma = Plasma(PowerDevils)
    plasma.report(brightness=position)
    plasma.show(40)
    for now, moves in ((101.9, []), (102, [4000])):
        clock.return_value = now
        assert (plasma.report(), plasma.moves) == (None, moves)
