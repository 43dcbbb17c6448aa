"""A monitor that restarts, and two that could stay dark, on a real kernel."""

from bridge.common import names
from tests.support.guest.machine import get_property
from tests.support.guest.monitor import BLANK, CODE, PARAMETERS, await_answer, counters, monitor

CONNECTOR = "/sys/class/drm/card0-Virtual-1"
# It leaves its connector for 3 s at each Set.
RESTARTS = f"""
    echo disconnected >/run/unplugged
    seen=0
    while sleep 0.2; do
        read sets <{PARAMETERS}/sets
        [ $sets = $seen ] && continue
        seen=$sets
        mount --bind /run/unplugged {CONNECTOR}/status
        echo change >{CONNECTOR}/uevent
        sleep 3
        umount {CONNECTOR}/status
        echo change >{CONNECTOR}/uevent
    done
"""


def entry(name):
    """Each has a name of its own, so that nothing is known of it from another test."""
    return f'[backlight.{name}]\nchip = "monitor"\nconnector = "Virtual-1"\n'


def test_one_that_restarts_at_each_set_is_spared_also_after_a_restart_of_the_service(machine):
    reason = get_property("restarts", "Reason")
    with monitor(machine, "card0-Virtual-1", "loses=1"):
        machine.configure(entry("restarts"))
        await_answer(machine, "restarts")
        with machine.background("restarts", RESTARTS):
            machine.attempt("backlightctl set 30%")
            machine.until(f"{reason} | grep 'left its connector three times'")
            machine.run(f"echo 0 >{PARAMETERS}/gets; systemctl restart {names.UNIT}")
            for command in ("backlightctl status", "backlight-bridge doctor"):
                assert "left its connector three times" in machine.attempt(command).stdout
            assert counters(machine, "sets", "gets") == [3, 0]
        machine.run(f"echo 0 >{PARAMETERS}/loses; backlightctl set 40%")
        machine.until(f"echo $({CODE}) $({reason})", '40 ""')


def test_one_that_always_reads_50_is_lit_by_on_and_after_a_crash(machine):
    with monitor(machine, "card0-Virtual-1", "always_reads=50"):
        machine.configure(entry("stuck"))
        await_answer(machine, "stuck")
        for light in ("backlightctl on", "systemctl kill -s KILL backlight-bridge"):
            machine.run("backlightctl off")
            machine.until(f"echo $({CODE}) $({get_property('stuck', 'ActualBrightness')})", "0 500")
            machine.run(light)
            machine.until(CODE, 50)


def test_one_that_drops_sets_after_a_wake_is_lit_when_it_takes_them_again(machine):
    with monitor(machine):
        machine.configure(entry("slow"))
        await_answer(machine, "slow")
        machine.run(f"backlightctl dim 5%; echo 4 >{BLANK}; backlightctl undim")
        machine.run(f"cd {PARAMETERS}; echo 1 >loses; echo 0 >sets; echo 0 >{BLANK}")
        machine.until(f"test $(cat {PARAMETERS}/sets) -ge 3")  # all that a plain value gets
        assert machine.run(f"{CODE}; echo 0 >{PARAMETERS}/loses") == "5"
        machine.until(f"echo $({CODE}) $({get_property('slow', 'Brightness')})", "52 520")
