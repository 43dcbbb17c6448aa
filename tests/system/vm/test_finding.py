"""docs/finding-your-chip.md, step by step."""

import re

import pytest

from bridge.common import names
from tests.support.guest.machine import ON_A_TERMINAL, PANEL, STUB
from tests.support.manual import blocks

RULES = "/etc/udev/rules.d/70-backlight-bridge.rules"
POLICY = f"/etc/dbus-1/system.d/{names.BUS_NAME}.conf"


def test_detect_probe_and_add_end_in_a_working_backlight(machine):
    stub = machine.stub
    machine.run(f"systemctl stop {names.UNIT}; echo '# my kiosk' >{names.CONFIG_FILE}")
    power_up = {0x00: 0x3F, 0x2A: 0x00, 0x2B: 0x00, 0x2C: 0x80, 0x2D: 0x01, 0x2E: 0x06}
    machine.run("; ".join(f"i2cset -y {stub} 0x6f {at} {value}" for at, value in power_up.items()))
    with machine.traced() as transfers:
        assert f'i2c-{stub}  {STUB}\n    bus = "{STUB}"' in machine.run("backlight-bridge detect")
    assert transfers == []
    with machine.traced() as transfers:
        report = machine.run(f"backlight-bridge probe {stub}")
    assert {one[:3] for one in transfers} == {
        ("read", stub, at) for at in (0x50, 0x51, 0x52, 0x53, 0x6F)
    }
    assert "likely isl6884 (0x2a to 0x2e read 00 00 80 01 06)" in report

    add = f"{ON_A_TERMINAL} {report.splitlines()[-1]} --name kiosk"
    with machine.traced() as transfers:
        assert "nothing was added" in machine.guest.attempt(add, b"n\n").stdout
    levels = [one[4] for one in transfers if one[0] == "write" and one[3] == 0]
    half, dimmest, restored = levels[:3]
    assert half == restored > dimmest == 0
    assert {at: machine.register(0x6F, at) for at in power_up} == power_up
    assert "Did you see" in machine.run(add, b"y\n")
    entry = f'# my kiosk\n\n[backlight.kiosk]\nchip = "isl6884"\nbus = "{STUB}"\naddress = 0x6f'
    entry += "\nconfirmed = true"
    assert machine.run(f"cat {names.CONFIG_FILE}") == entry
    machine.run("brightnessctl -d kiosk set 100%")
    machine.await_register(0xFF, 0x6F)
    assert "FAIL" not in machine.run("backlight-bridge doctor")


def edited(old, new):
    return (
        f"sed -i 's/{old}/{new}/' {names.CONFIG_FILE}; systemctl reload {names.UNIT} || true",
        "true",
    )


@pytest.mark.parametrize(
    ("damage", "repair", "finding"),
    [
        (f"systemctl stop {names.UNIT}; modprobe -r i2c-dev", "true", "i2c-dev        not loaded"),
        (
            f"mv {RULES} /srv/away",
            f"mv /srv/away {RULES}",
            "udev rules     70-backlight-bridge.rules is missing",
        ),
        (
            f"mv {POLICY} /srv/away",
            f"mv /srv/away {POLICY}; systemctl reload dbus",
            "D-Bus policy   org.",
        ),
        (
            *edited("curve", "kurve"),
            f'configuration  {names.CONFIG_FILE}: backlight.panel: unknown setting "kurve"',
        ),
        (
            *edited("^step.*", "force = true\\naddress = 0x30"),
            "chip           panel: no answer at 0x30",
        ),
    ],
    ids=["i2c-dev", "rules", "policy", "typo", "address"],
)
def test_doctor_names_the_cause(machine, damage, repair, finding):
    machine.run(damage)
    result = machine.attempt("backlight-bridge doctor")
    machine.run(repair)
    machine.prepare(PANEL)
    assert result.returncode == 1
    assert re.search(rf"FAIL  {re.escape(finding)}.*\n +fix: ", result.stdout), result


def test_the_documented_calls_run_as_written(machine):
    as_logind, step = blocks("docs/dbus.md", "sh")
    machine.run(as_logind)
    assert machine.register() == 201
    assert machine.run(step) == "u 250"
    machine.run(f"backlightctl -q off; backlightctl -q set 100\n{blocks('docs/cli.md', 'sh')[1]}")
    assert (machine.register(), machine.register(register=1)) == (126, 0x05)
