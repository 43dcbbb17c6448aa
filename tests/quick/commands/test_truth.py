"""What the commands say is what is so."""

import json
import os
import subprocess
import sys

import pytest

from bridge.commands import admin
from bridge.common import names
from bridge.common.errors import InvalidValue
from bridge.features.monitors.ddc import edid
from bridge.linux import topology
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.fake_time import World
from tests.support.manual import blocks
from tests.support.rig import settings_for
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until

__all__ = ["machine"]

MONITOR = '[backlight.dell-u2720q]\nchip = "monitor"\nbus = "sim"\n'


def test_a_tuned_setting_outlasts_a_plug_and_ends_at_a_reload(running, bridge):
    dimmer = running.service.fleet.backlights["dimmer"]
    bridge("chip dimmer set fault_timeout 9")
    running.loop.call_soon_threadsafe(running.service._replugged)
    running.facts()
    assert dimmer.settings.options["fault_timeout"] == 9
    running.reload(FOUR_CHIPS)
    assert "fault_timeout" not in dimmer.settings.options


def test_status_says_when_a_monitor_was_read_and_refresh_reads_it_now(serve, ctl):
    running = serve(MONITOR + FOUR_CHIPS)
    until(lambda: "its brightness is 50 of 100, as read on 20" in ctl("status"))
    running.chip("dell-u2720q").value = 15
    assert ctl("get") == "500\n"
    assert ctl("-m -d * refresh").startswith("dell-u2720q,backlight,150,15%,1000\npanel,")
    assert "its brightness is 15 of 100, as read" in ctl("status")


def test_a_chip_that_has_never_answered_has_no_known_level(serve, ctl, monkeypatch):
    monkeypatch.setattr("bridge.sim.bus.SimulatedBus.select", refuse)
    serve()
    assert "Showing: unknown" in ctl("-d panel status", 1)


def refuse(bus, address):
    raise OSError(6, os.strerror(6))


def test_an_unlit_chip_is_started_at_the_default_and_a_lit_one_is_found():
    world = World(settings_for("isl97671", "dark", default_level=30), settings_for("monitor"))
    world.loop.advance(2)
    events = [event[1:] for event in world.fleet.history.events()]
    assert ("dark", "started at 30%", "the default level") in events
    assert ("panel", "found at 50%", "its first reading") in events


def test_status_says_first_why_it_is_dark_and_off_and_dim_say_what_they_did(serve, ctl):
    running = serve(f"{FOUR_CHIPS}idle_dim_s = 500\nidle_off_s = 600\nidle_force = true")
    running.leave_idle(601)
    until(lambda: ctl("-d old-laptop status").splitlines()[1].startswith("     Dark: nobody"))
    assert "Showing" not in ctl("-d old-laptop status")
    lines = f"Updated device 'panel':\n{ctl('info')}"
    assert ctl("dim 20%").startswith(f"{lines}panel is dimmed to 20%")
    assert ctl("off").startswith(f"{lines}panel is switched off")
    assert (ctl("-m off"), ctl("-q off")) == (ctl("-m info"), "")


def test_the_history_names_what_started_a_command_and_keeps_a_long_fade_apart(running, ctl):
    command = f"{sys.executable[: -len(os.path.basename(sys.executable))]}backlightctl -q"
    script = f"{command} set 1%; {command} --fade 1h --no-wait set 90%; true"
    subprocess.run(["sh", "-ec", script], check=True)
    first, second = json.loads(ctl("--json history"))[-2:]
    assert (first["event"], second["event"]) == ("50% to 1%", "1% to 90% over 3600 s")
    assert "), started by sh" in first["cause"]


def test_doctor_says_to_reload_a_file_that_was_edited(running, capsys, monkeypatch):
    def doctor():
        admin.main(["doctor"])
        return capsys.readouterr().out

    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    running.config_file.write_text(f"# a comment\n{FOUR_CHIPS}")
    assert "systemctl reload" not in doctor()
    running.config_file.write_text('[backlight.desk]\nchip = "monitor"\nconnector = "DP-1"')
    assert "systemctl reload" in doctor()
    assert "not plugged in" not in doctor()


def test_a_mistyped_bus_gets_the_nearest_and_an_unplugged_one_none(machine):
    machine.bus("SMBus stub driver", machine.device("platform/stub"))
    with pytest.raises(InvalidValue, match='did you mean "SMBus stub driver"'):
        topology.find("smbus stub drivr", machine.scan())
    with pytest.raises(InvalidValue, match="present; `backlight-bridge detect`"):
        topology.find("i2c-tiny-usb", machine.scan())


def test_detect_leads_to_add_monitor(machine, bridge):
    drivers.i915(machine)
    assert "add monitor" in bridge("detect").splitlines()[-1]


def test_the_manuals_key_binding_works_for_any_name(serve):
    running = serve(MONITOR)
    [command] = [block for block in blocks("docs/cli.md", "sh") if "dbus-send" in block]
    subprocess.run(["sh", "-ec", command.replace(":panel", ":dell-u2720q")], check=True)
    assert running.chip("dell-u2720q").value == 55
    assert subprocess.run(["sh", "-ec", command], capture_output=True).returncode == 1


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "cp437"])
def test_a_model_keeps_its_accented_letters_and_its_identity_is_as_before(encoding):
    text = "Lumière\n".encode(encoding).ljust(13)
    descriptors = b"\0\0\0\xfc\0" + text + b"\0\0\0\xff\0" + text
    found = edid.parse((b"\0" + b"\xff" * 6).ljust(54, b"\0") + descriptors.ljust(74, b"\1"))
    assert (found.model, found.name, found.serial) == ("Lumiere", "lumiere", "LUMIRE")
