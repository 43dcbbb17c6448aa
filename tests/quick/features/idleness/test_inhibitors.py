"""`idle_inhibit`. The guest's tests have the real logind."""

from tests.support.fake_logind import FakeLogind
from tests.support.idling import USUAL, IdlingWorld
from tests.support.rig import settings_for
from tests.support.waiting import until

KIOSK = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nidle_off_s = 600\nidle_force = true'


def test_an_inhibitor_ends_idleness_and_its_end_starts_the_times_afresh():
    world = IdlingWorld(settings_for("isl97671", **USUAL))
    world.loop.advance(70)
    assert not world["panel"].lit
    world.idleness.inhibit(True)
    world.loop.advance(500)
    world.idleness.inhibit(False)
    world.loop.advance(29)
    assert (world["panel"].lit, world["panel"].actual) == (True, 500)
    world.loop.advance(3)
    assert world["panel"].actual == 150


def test_only_an_idle_inhibitor_counts_and_only_with_the_key(serve):
    def inhibited():
        return any("inhibitor" in note for note in running.facts()["Notes"])

    logind = FakeLogind()
    logind.block("sleep:idle")
    running = serve(KIOSK)
    running.leave_idle(601)
    until(lambda: running.facts()["Idle"])
    running.reload(f"idle_inhibit = true\n{KIOSK}")
    until(lambda: inhibited() and running.chip().light)
    logind.block("sleep")
    until(lambda: not inhibited())
    logind.block("idle", weak=True)
    until(inhibited)
    running.reload(KIOSK)
    assert not inhibited()
