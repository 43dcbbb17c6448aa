"""What is reported is what was seen, and a fault is blamed on its cause."""

import errno
import os

import pytest

from bridge.commands.setup import probe
from bridge.sim.bus import SimulatedBus
from bridge.writer.causes import cause
from tests.support import ask
from tests.support.eeproms import memory
from tests.support.fake_time import World
from tests.support.rig import Rig, fault_words, settings_for


@pytest.mark.parametrize("chip", ["isl6884", "isl97671", "ds3882", "lp8556", "ktz8866"])
def test_once_a_mismatch_is_known_the_level_that_was_read_is_shown(chip):
    world = World(settings_for(chip), poll_s=5)
    light, bus = world["panel"], world.buses["panel"]
    ask.set_level(light, 503)
    world.loop.advance()
    bus.dropping = True
    ask.set_level(light, 900)
    world.loop.advance(60)
    assert (light.state, light.level, light.actual) == ("failed", 900, 503)
    bus.dropping = False
    world.loop.advance(10)
    assert (light.state, light.actual) == ("ok", 900)


@pytest.mark.parametrize("content", ["", "123457" + "00" * 60, "ff" * 64])
@pytest.mark.parametrize("chip", ["isl6884", "isl97671"])
def test_some_other_device_carries_a_note_and_its_faults_a_proviso(chip, content):
    rig = Rig(chip, memory(content), confirmed=True)
    assert rig.controller.vet().words.startswith(f"not recognised as the {chip}: ")
    assert rig.writes == []
    for _ in range(2):
        report = rig.poll(500)
        assert report.notes[0].words.startswith("not recognised")
        assert all(fault.endswith(f"(if this is the {chip})") for fault in fault_words(report))
        rig.restart()


@pytest.mark.parametrize("chip", ["isl6884", "isl97671", "ds3882", "lt1786f"])
def test_the_right_chip_is_recognised_at_power_up_and_later(chip):
    rig = Rig(chip)
    for _ in range(2):
        assert rig.controller.vet() is None
        rig.drive(300)
        rig.restart()


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (errno.ENXIO, "no answer"),
        (errno.EREMOTEIO, "no answer"),
        (errno.EBUSY, "the bus was busy"),
        (errno.ETIMEDOUT, "timed out"),
        (errno.EAGAIN, "lost arbitration"),
        (errno.EIO, "Input/output error"),
        (errno.EOPNOTSUPP, "the adapter lacks"),
        (errno.ESHUTDOWN, "suspended"),
        (errno.EINVAL, "a fault in software"),
        (errno.ENOMEM, "a fault in software"),
    ],
)
def test_each_fault_code_has_its_own_words(number, words, monkeypatch):
    def fail(address):
        raise OSError(number, os.strerror(number))

    world = World(settings_for("isl6884"))
    monkeypatch.setattr(world.buses["panel"], "select", fail)
    ask.set_level(world["panel"], 1)
    world.loop.advance()
    bus = SimulatedBus()
    monkeypatch.setattr(bus, "select", fail)
    texts = [world["panel"].link.failure, probe.examine(bus.port(0x6F), 0x6F)[0]]
    if number in (errno.ETIMEDOUT, errno.EIO):  # so some adapters report an empty address
        assert texts.pop() == "no answer"
    for text in texts:
        assert words in text
        assert "own" not in text
        assert ("no answer" in text) == (words == "no answer")


def test_a_fault_in_software_is_not_blamed_on_the_hardware():
    text = cause(SystemError("buffer overflow"), 0x2C)
    assert text.startswith(
        "a fault in software, not in the hardware (SystemError: buffer overflow)"
    )
    assert "wiring" not in text
