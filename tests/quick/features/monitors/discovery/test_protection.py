"""What keeps a write from the wrong monitor, or from beyond a limit."""

import pytest

from bridge.common.errors import ChipError
from bridge.config import config
from bridge.features.monitors.discovery import claims, searches
from bridge.features.monitors.discovery.finder import Finder
from tests.support import ask
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.fake_time import FakeLoop, World
from tests.support.rig import settings_for

__all__ = ["machine"]


def test_an_entry_with_a_mistake_keeps_its_monitor_from_the_unlisted_ones(machine):
    drivers.i915(machine)
    displays = searches.external(machine.scan())
    assert claims.claim(config.parse(b'monitors = "all"'), displays, {})[0]
    for chip in ("monitor", "monitr"):
        text = f'monitors = "all"\n[backlight.desk]\nchip = "{chip}"\nmax_outptu = 50'
        claimed, [problem] = claims.claim(config.parse(text.encode()), displays, {})
        assert (claimed, "left alone" in problem.text) == ([], True)


def test_another_monitor_on_the_same_socket_is_not_the_old_one(machine):
    drivers.i915(machine)
    finder = Finder(FakeLoop(), lambda: None)
    [planned], _ = finder.plan(config.parse(b'monitors = "all"'), machine.scan(), {})
    settings = planned.settings
    assert not finder.unplugged(settings)
    assert finder.unplugged(settings._replace(options={"edid": "ACR-0001-OTHER"}))


def test_a_message_that_waits_for_the_bus_never_reaches_a_monitor_that_has_gone():
    world = World(settings_for("monitor"))
    world.loop.advance(2)
    world.writes()
    link = world["panel"].link
    jobs = []
    link.worker.submit = lambda job, finished: jobs.append(job)
    ask.set_level(world["panel"], 900)
    world.place(lost=True)
    [job] = jobs
    with pytest.raises(ChipError):
        job()
    assert world.writes() == []
