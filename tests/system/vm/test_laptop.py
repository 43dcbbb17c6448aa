"""A monitor beside a stand-in for a laptop's own panel."""

from bridge.common import names
from tests.support.guest.laptop import PANEL, laptop_panel
from tests.support.guest.machine import AS_DESK, get_property, set_brightness
from tests.support.guest.monitor import CODE, DESK, PARAMETERS, await_answer, monitor
from tests.support.manual import blocks

LOGIND = "org.freedesktop.login1"
PANEL_PARAMETERS = "/sys/module/laptop_panel/parameters"
OURS = "/sys/class/backlight/desk"


def slide(machine, percent):
    machine.run(f"{AS_DESK} {set_brightness('intel_backlight', 192 * percent, LOGIND)}")


def test_add_lets_the_monitor_follow_the_panel_also_with_the_lid_closed(machine):
    with laptop_panel(machine, "hybrid=1"), monitor(machine):
        machine.configure("")
        assert "will follow" in machine.run("backlight-bridge add monitor --yes --name beside")
        machine.until(CODE, 50)
        assert machine.run("ls /sys/class/backlight").split() == ["intel_backlight", "nvidia_0"]
        machine.run(f"echo 0 >{PANEL_PARAMETERS}/writes")
        slide(machine, 80)
        machine.until(CODE, 80)

        machine.run("sleep 10")  # before that, a closed panel's level counts as last night's
        machine.run(f"echo 1 >{PANEL_PARAMETERS}/lid_closed; echo change >{PANEL}/uevent")
        with machine.keyboard() as keyboard:
            keyboard.tap()
            machine.until(CODE, 85)
        slide(machine, 30)
        machine.until(CODE, 35)
        assert machine.run(f"cat {PANEL_PARAMETERS}/writes {PANEL}/actual_brightness") == "2\n0"
        history = machine.run("backlightctl -d beside history")
        assert ("to 0%" in history, "the built-in panel" in history) == (False, True)


def test_an_owner_makes_it_brighter_pauses_it_and_stops_the_following(machine):
    brighter, pause, stop = blocks("docs/laptops.md", "sh")[1].splitlines()
    with laptop_panel(machine), monitor(machine):
        machine.configure(f"{DESK}\nfollow_built_in = true")
        machine.until(CODE, 50)
        machine.run(f"{AS_DESK} {brighter}")
        slide(machine, 30)
        machine.until(CODE, 40)
        machine.run(f"{AS_DESK} {pause}")
        slide(machine, 70)
        machine.run(f"systemctl restart {names.UNIT}")
        assert "Paused: until " in machine.run("backlightctl status")
        assert machine.run("backlightctl -P get") == "40"
        machine.run(f"{AS_DESK} backlightctl resume")
        machine.until(CODE, 80)
        machine.run(f"{AS_DESK} backlightctl auto reset")
        machine.until(CODE, 70)
        machine.run(stop)
        assert machine.run("ls /sys/class/backlight") == "intel_backlight"
        assert "follow_built_in" not in machine.attempt("backlight-bridge doctor").stdout


def test_doctors_command_gives_the_panel_its_slider_back(machine):
    with laptop_panel(machine), monitor(machine):
        machine.configure(f'{DESK}\ntype = "raw"')
        machine.until(f"test -e {OURS}")
        cure = machine.run("backlight-bridge doctor | grep -o 'backlight-bridge config[^`]*'")
        machine.run(cure)
        machine.until(f"test ! -e {OURS} && {CODE}", 50)
        assert (
            "desk follows the built-in panel" in machine.attempt("backlight-bridge doctor").stdout
        )


def test_a_bar_that_adds_to_actual_brightness_loses_no_step_and_a_watcher_hears_us(machine):
    notch = f"read now <{OURS}/actual_brightness; echo $((now + 10)) >{OURS}/brightness"
    with monitor(machine):
        machine.configure(DESK)
        await_answer(machine)
        machine.run(f"backlightctl set 40%; for n in $(seq 20); do {notch}; sleep 0.05; done")
        machine.until(CODE, 60)

        watch = f"inotifywait -t 60 -e modify {OURS}/brightness 2>/run/watching"
        ready = "until grep -qs established /run/watching; do sleep 0.2; done"
        assert "MODIFY" in machine.run(f"{watch} & {ready}; backlightctl -q set 20%; wait $!")

        machine.run(f"sleep 2; echo 1 >{PARAMETERS}/silent; echo 900 >{OURS}/brightness")
        machine.until(f"cat {OURS}/brightness {OURS}/actual_brightness", "900\n200")
        assert "no answer" in machine.run(get_property("desk", "Reason"))
        machine.run(f"echo 0 >{PARAMETERS}/silent; systemctl reload {names.UNIT}")
        machine.until(f"cat {OURS}/actual_brightness", 900)
