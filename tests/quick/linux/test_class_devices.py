"""Class devices, with a fake for the system calls. The guest's tests are the witness."""

import errno
import itertools
import os
import struct
from types import SimpleNamespace

import pytest

from bridge.features.desktop.hdr import Hdr
from bridge.linux.class_devices import ClassDevices
from bridge.linux.ubacklight import News, Writer, news
from tests.support import ask
from tests.support.fake_time import World
from tests.support.rig import settings_for


class Sysfs(World):
    def __init__(self, *all_settings, loaded=True):
        self.loaded = loaded
        self.devices = {}
        self.kept = {}
        self.connectors = set()
        self.readers = {}
        self.login_screen = False
        self.numbers = itertools.count(100)
        super().__init__(*all_settings)
        self.loop.advance(1)

    def _new_fleet(self, state):
        fleet = super()._new_fleet(state)
        self.loop.add_reader = lambda number, *call: self.readers.update({number: call})
        self.loop.remove_reader = self.readers.pop
        self.ours = ClassDevices(
            self.loop,
            lambda *_: None,
            lambda: self.login_screen,
            Hdr(self.loop, lambda: None).written_in_sysfs,
            calls=self,
        )
        fleet.observers.append(self.ours)
        return fleet

    def device(self, name="panel"):
        return next((one for one in self.devices.values() if one.name == name), None)

    def write(self, level=None, on=None, gone=False, writer=None):
        self.waiting = News(level, on, gone, writer)
        callback, *arguments = self.readers[self.device().number]
        callback(*arguments)
        self.loop.advance(2)

    # The calls

    def create(self, name, shape, level):
        if not self.loaded:
            raise OSError(errno.ENOENT, "no node")
        number = next(self.numbers)
        self.devices[number] = SimpleNamespace(name=name, shape=shape, number=number, uevents=0)
        return number

    def update(self, number, level, actual, on, announce):
        self.devices[number].files = level, actual, on
        self.devices[number].uevents += announce

    def destroy(self, number):
        del self.devices[number]

    def news(self, number):
        return self.waiting

    def existing(self, name):
        return self.device(name).shape, self.device(name).files[0]

    def stored(self):
        return dict(self.kept)

    def store(self, name, number):
        self.kept[name] = number

    def unstore(self, name):
        del self.kept[name]

    def module_is_loaded(self):
        return self.loaded

    def has_device(self, name):
        return bool(self.device(name))

    def has_connector(self, connector):
        return connector in self.connectors


def chip(name="panel", **keys):
    return settings_for("isl97671", name, **keys)


def test_a_write_reaches_the_light_with_no_echo_and_our_own_change_is_announced():
    sysfs = Sysfs(settings_for("monitor"))
    uevents = sysfs.device().uevents
    sysfs.write(700)
    assert (sysfs.chips["panel"].value, sysfs.device().files) == (70, (700, 700, True))
    assert sysfs.device().uevents == uevents
    ask.dim(sysfs["panel"], 100)
    sysfs.loop.advance(2)
    assert (sysfs.device().files, sysfs.device().uevents) == ((700, 100, True), uevents + 1)


def test_power_and_the_login_screens_level():
    sysfs = Sysfs(chip())
    sysfs.write(on=False)
    assert not sysfs.chips["panel"].light
    sysfs.login_screen = True
    sysfs.write(200, on=True)
    assert (sysfs["panel"].level, sysfs.device().files) == (500, (200, 200, True))


def test_a_restart_keeps_a_device_unless_its_shape_has_changed_or_its_entry_has_gone():
    sysfs = Sysfs(chip(), chip("other"), chip("third"), chip("hidden", type="none"))
    before = {name: sysfs.device(name).number for name in ("panel", "other", "third")}
    sysfs.restart(chip(), chip("other", max_brightness=10))
    sysfs.ours.drop_inherited(keep=sysfs.fleet.backlights)
    assert sysfs.kept == {one.name: one.number for one in sysfs.devices.values()}
    assert (sysfs.kept["panel"], len(sysfs.kept)) == (before["panel"], 2)
    assert sysfs.device("other").shape.max_brightness == 10


def test_a_device_goes_with_its_connector_and_comes_back_with_it():
    sysfs = Sysfs(chip())
    sysfs.connectors = {"card0-DP-1"}
    sysfs["panel"].connector = "card0-DP-1"
    sysfs["panel"].changed()
    assert sysfs.device().shape.connector == "card0-DP-1"
    sysfs.connectors = set()
    sysfs.write(gone=True)
    assert (sysfs.device(), "panel" in sysfs.ours) == (None, False)
    sysfs.connectors = {"card0-DP-1"}
    sysfs.ours.renew_dangling()
    assert "panel" in sysfs.ours


def test_it_says_why_there_is_no_device():
    assert Sysfs(chip(), loaded=False).ours.advice == {}
    sysfs = Sysfs()
    sysfs.create("panel", None, 0)
    sysfs.place(chip())
    sysfs.loop.advance(1)
    assert "another backlight has this name" in sysfs.ours.advice["panel"]


def test_udev_is_asked_to_share_a_device_and_to_keep_systemd_away(monkeypatch, tmp_path):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    sysfs = Sysfs(chip())
    sysfs.ours.share_with("video")
    assert (tmp_path / ".share-panel").read_text() == "BACKLIGHT_BRIDGE_GROUP=video\n"
    assert (tmp_path / "panel").exists()
    sysfs.place()
    assert (sysfs.devices, (tmp_path / "panel").exists()) == ({}, False)


@pytest.mark.parametrize(
    ("writer", "cause"),
    [
        (None, ""),
        (Writer(2**30, 0, "(sd-bright)"), " through logind"),
        (Writer(2**30, 0, "brightnessctl"), " by brightnessctl (user root, process 1073741824)"),
        (Writer(2**30, 54321, "(sd-bright)\x1b"), " by sd-bright (user 54321, process 1073741824)"),
    ],
)
def test_the_history_names_the_writer(writer, cause):
    sysfs = Sysfs(settings_for("isl97671"))
    sysfs.write(level=200, writer=writer)
    sysfs.write(on=False, writer=writer)
    causes = [event.cause for event in sysfs.fleet.history.events()[-2:]]
    assert causes == [f"a write in /sys/class/backlight{cause}"] * 2


@pytest.mark.parametrize("module_names_it", [False, True])
def test_an_old_and_a_new_modules_reports_are_read(module_names_it):
    reading, writing = os.pipe()
    os.write(writing, struct.pack("=3I", 1, 40, 1))
    if module_names_it:
        os.write(writing, struct.pack("=2I16s", 77, 1000, b"light\xff\0left over"))
    writer = Writer(77, 1000, "light\ufffd") if module_names_it else None
    assert news(reading) == News(40, None, False, writer)
    os.close(reading)
    os.close(writing)
