"""Monitors that forget, change their input, and sit behind docks and passive cables."""

import contextlib
import re

import pytest

from bridge.common import names
from tests.support.edid import block
from tests.support.guest.machine import AS_DESK, SECOND_CARD, TRACING, get_property
from tests.support.guest.monitor import (
    BLANK,
    CODE,
    DESK,
    LEARNING,
    PARAMETERS,
    await_answer,
    counters,
    monitor,
)
from tests.support.guest.users import as_user

DELL = '[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0EC-7XK4M13"\n'
LEVEL = get_property("desk", "Brightness")
EDID = "/sys/class/drm/card0-Virtual-1/edid"


def load_edid(machine, firmware):
    """Some kernels read the emulator's EDID only when they bind its driver."""
    card = "0000:00:02.0 >/sys/bus/pci/drivers/bochs-drm"
    machine.run(f"echo {card}/unbind; echo {firmware} >/sys/module/drm/parameters/edid_firmware")
    machine.until("test ! -e /sys/class/drm/card0")
    machine.run(f"echo {card}/bind; udevadm settle")
    machine.until(f"grep -q . {EDID}")


@contextlib.contextmanager
def as_a_dell(machine, product):
    """The emulator's display keeps its modes, and gets a Dell's identity."""
    own = bytes.fromhex(machine.run(f"od -An -v -tx1 {EDID}"))
    serial = b"\0\0\0\xff\0" + b"7XK4M13\n".ljust(13)
    first = own[:8] + block(product=product)[8:16] + own[16:108] + serial + b"\0"
    machine.run(
        "mkdir -p /lib/firmware; cat >/lib/firmware/dell", first + bytes([-sum(first) % 256])
    )
    try:
        load_edid(machine, "dell")
        yield
    finally:
        load_edid(machine, "")


@contextlib.contextmanager
def dell(machine, product):
    with as_a_dell(machine, product), monitor(machine, stays_configured=True):
        yield


def test_one_that_always_wakes_at_80_takes_one_write_for_each_wake_and_none_in_the_dark(machine):
    with monitor(machine):
        machine.configure(LEARNING)
        await_answer(machine)
        for learnt in (False, True, True):
            machine.run("backlightctl set 25%; sleep 4")
            machine.run(f"cd {PARAMETERS}; echo 4 >{BLANK}; echo 0 | tee sets gets; echo 80 >level")
            machine.run("backlightctl undim")
            machine.until(get_property("desk", "State"), '"blanked"')
            assert counters(machine, "sets", "gets") == [0, 0]
            machine.run(f"echo 0 >{BLANK}")
            machine.until(f"echo $({CODE}) $({LEVEL})", "25 250" if learnt else "80 800")
            machine.run("sleep 3")
            assert counters(machine, "sets", "hasty", "early") == [learnt, 0, 0]
        assert "it wakes at 80" in machine.run("backlightctl status")


def test_on_another_input_it_keeps_its_entry_and_unplugged_it_is_called_that(machine):
    machine.configure(DELL)
    assert "desk is not plugged in" in machine.attempt("backlightctl set 50%").stderr
    with dell(machine, 0xA0EC):
        machine.until("backlightctl -d Virtual-1 set 31%")
    with dell(machine, 0xA0ED):
        assert "DEL-A0ED-7XK4M13" in machine.run("backlight-bridge detect")
        machine.until("backlightctl -d desk set 32%")
        assert machine.run(CODE) == "32"
        report = machine.run("backlight-bridge doctor --report")
        assert ("DEL-A0ED-<serial 1>" in report, "7XK4M13" in report) == (True, False)


@pytest.mark.parametrize(
    "options",
    [
        *(f"wiring=dock offset={offset}" for offset in ("forgets", "ignores", "rewinds")),
        "wiring=dock overridden=1",
        "wiring=dock zero_edid=1",
        "wiring=passive",
        "wiring=native",
    ],
)
def test_its_bus_is_found_by_its_edid(machine, options):
    with monitor(machine, "card0-Virtual-1", options):
        machine.configure(DESK)
        machine.until("backlightctl set 37%")
        assert machine.run(CODE) == "37"


def test_one_monitor_on_two_cables_is_one_backlight_on_the_cable_in_use(machine):
    only = "backlightctl -l -m | cut -d, -f1"
    with as_a_dell(machine, 0xA0EC):
        machine.run(f"echo {SECOND_CARD}/bind; udevadm settle")
        try:
            second = machine.until("cd /sys/class/drm; ls -d *-Virtual-2")
            with monitor(machine, f"card0-Virtual-1,{second}"):
                machine.run(f"echo 0 >/sys/class/graphics/fb1/blank; echo 4 >{BLANK}")
                machine.configure('monitors = "all"')
                machine.until("backlightctl set 37%")
                assert machine.run(f"cat {PARAMETERS}/level; {only} | wc -l") == "52,37\n1"
                machine.run(f"echo 0 >{BLANK}; echo 4 >/sys/class/graphics/fb1/blank")
                machine.until(f"backlightctl -q set 38%; {CODE}", 38)
                assert machine.run(f"cat {PARAMETERS}/level; {only} | wc -l") == "38,37\n1"
        finally:
            machine.run(f"echo 0 >{BLANK}; echo {SECOND_CARD}/unbind")


def test_one_whose_edid_was_unreadable_is_found_at_the_next_request(machine):
    with monitor(machine, "card0-Virtual-1", "wiring=dock no_edid=1"):
        machine.configure(DESK)
        machine.until("(backlightctl status || true) | grep 'no bus leads'")
        machine.run(f"echo 0 >{PARAMETERS}/no_edid")
        machine.until("backlightctl set 37%")
        assert machine.run(CODE) == "37"


def test_the_debug_log_agrees_with_the_kernels_trace(machine):
    level = f"systemctl service-log-level {names.UNIT}"
    with monitor(machine):
        machine.configure(DESK)
        await_answer(machine)
        # An earlier test's last Set, which this new monitor lacks, may just have been repeated.
        machine.run("backlightctl set 52%; sleep 4")
        assert machine.run(level) == "info"
        denied = machine.attempt(f"{AS_DESK} {level} debug")
        assert (denied.returncode, "Access denied" in denied.stderr) == (1, True)
        cursor = machine.run("journalctl -n 0 --show-cursor | sed -n 's/^-- cursor: //p'")
        machine.run(f"{level} debug; cd {TRACING}; echo >trace; echo 1 >events/i2c/enable")
        machine.run("backlightctl set 37%; sleep 4; backlight-bridge doctor --report")
        trace = machine.run(f"cd {TRACING}; echo 0 >events/i2c/enable; cat trace; {level} info")
        log = machine.run(f"journalctl --sync; journalctl -o cat -p 7..7 --after-cursor '{cursor}'")
    traced = re.findall(r"i2c_(?:write|reply): .* a=037 .*\[(.*)\]", trace)
    logged = re.findall(
        r"0x37: (?:write|read 11 bytes ->) ([0-9a-f ]+?)(?: -> ok)?, [\d.]+ ms", log
    )
    assert [data.replace("-", " ") for data in traced] == logged
    assert "51 84 03 10 00 25 8d" in logged
    assert "desk: 52% to 37%: backlightctl (user root, process" in log


def test_the_history_names_another_users_program_through_the_sandbox(machine):
    call = f"{names.BUS_NAME} {names.object_path('panel')} {names.BACKLIGHT} SetBrightness uu 9 0"
    with machine.session("other", 7):
        machine.run(f"{as_user('other')} busctl call {call}")
        assert "busctl (user other, process" in machine.run("backlightctl history | tail -1")
    timer = "systemd-run -q --wait --collect -u dusk --uid other --gid video"
    machine.run(f"{timer} sh -c 'busctl call {call.replace('uu 9', 'uu 8')}; true'")
    assert machine.run("backlightctl history").endswith("started by sh, in dusk.service")
    assert "only the user at" in machine.attempt("backlightctl history", user="away").stderr
