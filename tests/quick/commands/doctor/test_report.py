"""What `doctor --report` prints, and what it masks."""

import os
import re
from pathlib import Path

import pytest

from bridge.commands.doctor import checks, masking
from bridge.common import names
from bridge.features.idleness.devices import Device
from bridge.features.idleness.inputs import Input
from bridge.keys import keyboards
from tests.support.waiting import until

MONITOR = '[backlight.desk]\nchip = "monitor"\nbus = "sim"\nedid = "DEL-A0EC-7XK4M13"\n'


@pytest.fixture
def system_files(tmp_path, monkeypatch):
    monkeypatch.setattr(names, "CONFIG_FILE", str(tmp_path / "config.toml"))
    monkeypatch.setattr(names, "MQTT_FILE", str(tmp_path / "mqtt.toml"))
    secrets = 'broker = "mqtts://hidden.lan"\nusername = "hidden-u"\npassword = "hidden-p"\n'
    (tmp_path / "mqtt.toml").write_text(f'{secrets}name = "hidden-n"')
    (tmp_path / "mqtt.toml").chmod(0o600)


def test_the_report_has_every_section_masks_secrets_and_makes_no_transfer(
    serve, system_files, bridge, ctl
):
    running = serve(MONITOR + "serial_number = 987654")
    until(lambda: running.facts("desk")["Notes"])
    messages = running.chip("desk").messages
    report = bridge("doctor --report")
    assert running.chip("desk").messages == messages
    assert len(re.findall("^## ", report, re.MULTILINE)) == 10
    for words in ('"DEL-A0EC-<serial 1>"', "found at 50%", "write 51 82 01 10 ac", "with TLS"):
        assert words in report
    assert "(Get)" in report and "(reply 50 of 100)" in report
    assert not re.search(r"7XK4M13|987654|hidden[-.]|not available", report)


def test_the_report_prints_what_it_can_while_the_service_is_down(bus, system_files, bridge):
    Path(names.CONFIG_FILE).write_text(MONITOR)
    report = bridge("doctor --report")
    assert (report.count("not available"), "[backlight.desk]" in report) == (3, True)


def test_masking_leaves_keys_and_backlights_that_are_named_like_users(monkeypatch):
    monkeypatch.setattr(masking, "_people", lambda: {"max", "desk"})
    text = (
        "desk max_output; /home/max; x (user bob, p); "
        "DEL-A0EC-7XK4M13 DEL-A0ED-7XK4M13 ACR-0001-AB; left-7xk4m13; serial_number to 11 or 22"
    )
    assert masking.masked(text) == (
        "desk max_output; /home/<user>; "
        "x (user <user>, p); DEL-A0EC-<serial 1> DEL-A0ED-<serial 1> ACR-0001-<serial 2>; "
        "left-<serial 1>; serial_number to <number>"
    )


@pytest.mark.parametrize(
    "value", ["[52.5219, 213.4132]", '"52.5219 13.4132 Berlin"', "[52.5219]", "52.5219, 13.4132"]
)
def test_a_mistyped_location_stays_out_of_the_report(serve, system_files, bridge, value):
    serve(f"location = {value}\n{MONITOR}")
    report = bridge("doctor --report")
    assert "FAIL  configuration" in report
    assert not re.search("5219|4132|Berlin", report)


def test_with_a_point_at_the_sun_the_report_tells_no_time(serve, system_files, bridge, monkeypatch):
    journalctl = Path(names.CONFIG_FILE).with_name("journalctl")
    line = "Jan 02 08:16:00 backlight-bridge[1]: desk: 30% to 80%: the schedule's sunrise"
    journalctl.write_text(f'#!/bin/sh\necho "{line}"')
    journalctl.chmod(0o755)
    monkeypatch.setenv("PATH", f"{journalctl.parent}:{os.environ['PATH']}")
    running = serve(f"location = [52.5, 13.4]\n{MONITOR}schedule = {{ sunrise = 80, sunset = 30 }}")
    until(lambda: "schedule's sun" in str(running.client.history()))
    heading, _, report = bridge("doctor --report").partition("\n")
    assert re.search(r"\d\d:\d\d", heading)
    status = report.partition("## Status")[2].partition("## Connectors")[0]
    assert re.findall(r"\d\d:\d\d.*", status + report.partition("## History")[2]) == []
    assert re.search(r"Schedule: \d+% at <time>.*\n", report)
    assert "<time> backlight-bridge[1]: desk" in report


def test_no_input_devices_name_is_in_the_report(serve, system_files, bridge, monkeypatch, tmp_path):
    name = "Zoe Quist, phone; 5C:F3:70:AA:BB:CC"
    (tmp_path / "event9/device").mkdir(parents=True)
    (tmp_path / "event9/device/name").write_text(name)
    monkeypatch.setattr(keyboards, "with_keys", lambda: [tmp_path / "event9"])
    monkeypatch.setattr(checks, "people_use", lambda ignored: [Device(None, name, False, True)])
    running = serve(f'idle_ignore = "Quist*"\n{MONITOR}idle_dim_s = 500')
    running.leave_idle(500)
    until(lambda: running.facts("desk")["Idle"])
    running.service.idleness._seats["seat0"].inputs.last_device = name  # it has been unplugged
    running.loop.call_soon_threadsafe(running.service.idleness.take, Input.OTHER)
    until(lambda: name in str(running.client.history()))
    report = bridge("doctor --report")
    assert (report.count("<device 1>"), re.findall("Zoe|Quist|phone|F3:70", report)) == (5, [])


@pytest.mark.parametrize(
    "line",
    [
        'edid = "DEL A0EC 987654"',
        'edid = "DELL; 987654 is it"',
        "edid = DEL_987654",
        "edid = [987654]",
        'serial_number = "CN987654"',
        "serial_number = 987654000000",
    ],
)
def test_a_mistyped_serial_stays_out_of_the_report(serve, system_files, bridge, line):
    serve(f'location = [52.52, 13.41]\n[backlight.desk]\nchip = "monitor"\n{line}')
    report = bridge("doctor --report")
    assert "<hidden>" in report.partition("## Configuration")[0]
    assert not re.search(r"987654|52\.52, ", report)
