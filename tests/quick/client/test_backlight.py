import subprocess
import sys

import pytest

from bridge import Backlight, BridgeError
from bridge.common import names
from tests.support.manual import blocks
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until


def test_properties_read_and_set(running):
    light = Backlight()
    assert [one.name for one in Backlight.all()] == ["panel", "dimmer", "lamps", "old-laptop"]
    assert (light.name, light.brightness, light.max_brightness) == ("panel", 128, 255)
    light.percent = 100
    assert (running.chip().light, light.brightness, light.faults) == (1, 255, [])
    light.brightness, light.powered = 51, False
    assert (running.chip().light, light.percent, light.powered) == (0, 20, False)
    assert (light.step(), light.powered, light.automatic, light.ambient) == (64, True, False, None)
    light.set_percent(40, fade_ms=50)
    assert light.actual_brightness == 102


def test_mistakes_are_our_own_errors(running):
    light = Backlight("dimmer")
    for mistake, cause in (
        (lambda: Backlight("nothing"), "there are: panel, dimmer"),
        (lambda: light.set(1001), "over dimmer's maximum"),
        (lambda: light.set(-1), "a level must be"),
        (lambda: light.set_percent(float("nan")), "a percentage must be"),
        (lambda: light.set(5, fade_ms=-1), "a fade"),
        (lambda: light.set(1001, wait=False), "over dimmer's maximum"),
    ):
        with pytest.raises(BridgeError, match=cause):
            mistake()
    assert light.brightness == 500


def test_dimming_nests_and_ends_with_its_block(running):
    light = Backlight("dimmer")
    with pytest.raises(ZeroDivisionError), light.dimmed(30):
        with light.dimmed(10):
            assert (light.brightness, light.actual_brightness) == (500, 100)
        assert light.actual_brightness == 300
        raise ZeroDivisionError
    assert light.actual_brightness == 500


def test_changes_outlast_a_restart(serve):
    running, light = serve(), Backlight()
    changes = light.changes()
    assert next(changes)[:4] == (128, pytest.approx(50.2, abs=0.1), True, "ok")
    light.powered = False
    assert not next(changes).powered
    running.stop()
    serve(FOUR_CHIPS.replace("= 255", "= 510"))
    assert next(change for change in changes if change.brightness != 128).brightness == 256


def test_the_manuals_examples_run(running):
    first, watching = blocks("docs/python.md", "python")
    subprocess.run([sys.executable, "-c", first], check=True)
    assert running.facts()["ActualBrightness"] == 204
    with subprocess.Popen([sys.executable, "-uc", watching], stdout=subprocess.PIPE) as child:
        line = child.stdout.readline()
        child.kill()
    assert line == b"80% True ()\n"


def test_neither_programs_start_pays_for_it():
    code = "import sys, bridge; print([name for name in sys.modules if 'bridge.' in name])"
    assert subprocess.check_output([sys.executable, "-c", code]) == b"[]\n"


@pytest.mark.parametrize(("earlier", "after"), [(None, 800), (300, 300)])
def test_a_program_that_is_killed_takes_only_its_own_dim_with_it(running, earlier, after):
    light = Backlight("dimmer")
    light.brightness = 800
    if earlier:
        light.dim(earlier)
    code = "import bridge\nwith bridge.Backlight('dimmer').dimmed(5): input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as child:
        until(lambda: light.actual_brightness == 50)
        child.kill()
    until(lambda: light.actual_brightness == after)
    assert light.facts()["Overridden"] == bool(earlier)


def test_a_block_leaves_a_fading_dim_alone(running):
    light = Backlight("dimmer")
    light.dim(100, 500, wait=False)
    with light.dimmed(5):
        assert light.actual_brightness == 50
    until(lambda: light.actual_brightness == 100)


def test_a_service_that_lacks_a_property_or_a_method_is_said_to_need_a_restart(running, ctl):
    light = Backlight("dimmer")
    del running.service._server._methods[names.BACKLIGHT, "Wake"]
    with pytest.raises(BridgeError, match=r"older than this program; run .*restart"):
        light.wake()
    with pytest.raises(BridgeError, match=r"older than this program; run .*restart"):
        running.client.about()["OfALaterRelease"]
    assert type(light.facts()) is dict
