"""docs/recipes.md, as it is written. swayidle's recipe is among the desktops' tests."""

import json
from pathlib import Path

from bridge.common import names
from tests.support.guest.machine import PANEL, PROJECT, get_property, set_brightness
from tests.support.manual import blocks

_, _, SUNRISE, _, CONTAINER, _ = blocks("docs/recipes.md", "sh")
NIGHT = (PROJECT / "tests/released/night-units.sh").read_text()
I3BLOCKS, _, _ = blocks("docs/recipes.md", "ini")


def test_the_night_units_of_earlier_releases_still_work(machine):
    try:
        machine.run(f"date -s 'tomorrow 23:30'\n{NIGHT}")
        machine.await_register(0x04, register=1)
        machine.run("date -s 'tomorrow 06:59:57'")
        machine.await_register(0x05, register=1)
    finally:
        machine.run("systemctl disable --now backlight-night.service backlight-night.timer")


def test_a_sunrise_begins_and_the_command_returns(machine):
    machine.run(SUNRISE)
    assert machine.run(get_property("panel", "Brightness")) == "203"
    machine.await_level(1)


def test_the_mqtt_unit_runs_once_its_file_exists(machine):
    def retained(topic):
        return f"mosquitto_sub -C 1 -W 5 -t {topic}"

    [script] = blocks("docs/home-assistant.md", "sh")
    machine.run(f"systemctl start mosquitto\n{script.replace('homeassistant.local', '127.0.0.1')}")
    try:
        found = json.loads(machine.until(retained("homeassistant/light/+/+/config")))
        command = '{"state": "ON", "brightness": 127, "transition": 0.5}'
        machine.run(f"mosquitto_pub -t {found['command_topic']} -m '{command}'")
        machine.await_level(127)
        machine.until(f"{retained(found['state_topic'])} | jq .brightness", 127)
        user = f"ps -o user:30= -p $(systemctl show -P MainPID {names.MQTT_UNIT})"
        assert machine.run(f"{user}; stat -c %a {names.MQTT_FILE}").split() == [
            "backlight-bridge-mqtt",
            "600",
        ]
        machine.run(f"rm {names.MQTT_FILE}; systemctl stop {names.MQTT_UNIT}")
        machine.until(retained(found["availability_topic"]), "offline")
    finally:
        print(machine.attempt(f"journalctl -u {names.MQTT_UNIT}; systemctl stop mosquitto").stdout)


def test_the_mqtt_unit_stops_at_a_mistake_and_starts_on_a_read_only_root(machine):
    show = f"systemctl show {names.MQTT_UNIT} -P"
    folder = Path(names.MQTT_FILE).parent
    try:
        machine.run(f"echo 'brokr = 1' >{names.MQTT_FILE}")
        machine.until(f"{show} ActiveState", "failed")
        run = machine.run(f"{show} InvocationID")
        assert machine.run(f"sleep 7; {show} InvocationID") == run
        machine.run(f"echo 'broker = \"127.0.0.1\"' >{names.MQTT_FILE}")
        machine.until(f"{show} ActiveState", "active")

        machine.run(f"chmod 644 {names.MQTT_FILE}; mount --bind -o ro {folder} {folder}")
        machine.run(f"systemctl restart {names.MQTT_UNIT}")
        machine.until(f"journalctl _SYSTEMD_INVOCATION_ID=$({show} InvocationID) | grep 'trying'")
        machine.run(f"umount {folder}; rm {names.MQTT_FILE}; kill $({show} MainPID)")
        machine.until(f"{show} ActiveState | grep -x -e failed -e inactive")
    finally:
        clean = f"umount {folder}; rm {names.MQTT_FILE}; systemctl stop {names.MQTT_UNIT}"
        print(machine.attempt(f"set +e; journalctl -u {names.MQTT_UNIT}; {clean}").stdout)


def test_a_readout_in_i3blocks(machine):
    machine.guest.write("/srv/i3blocks.conf", I3BLOCKS)
    with machine.background("bar", "sleep infinity | i3blocks -c /srv/i3blocks.conf >/srv/shown"):
        machine.until("tail -1 /srv/shown | grep '\"39%\"'")
        machine.run(set_brightness("panel", 254))
        machine.until("tail -1 /srv/shown | grep '\"100%\"'")


def test_from_a_container(machine):
    machine.run(CONTAINER)
    assert machine.register() == 201


def test_a_video_under_an_idle_inhibitor_keeps_the_panel_lit(machine):
    machine.configure(f"idle_inhibit = true\n{PANEL}idle_off_s = 2\nidle_force = true")
    machine.await_register(0x04, register=1)
    with machine.background("video", "systemd-inhibit --what=idle sleep infinity"):
        machine.await_register(0x05, register=1)
        assert machine.run(f"sleep 4; {get_property('panel', 'Idle')}") == "false"
    machine.await_register(0x04, register=1)


def test_the_history_names_a_timers_unit(machine):
    machine.run("systemd-run -q --wait -u evening sh -c 'backlightctl set 20%; true'")
    assert machine.run("backlightctl history").endswith("started by sh, in evening.service")


def test_a_masked_service_is_started_by_no_client(machine):
    [commands] = [block for block in blocks("docs/configuration.md", "sh") if " mask " in block]
    pause, resume = commands.splitlines()
    try:
        machine.run(f"backlightctl off; {pause}")
        assert "not running" in machine.attempt("backlightctl set 5%").stderr
        assert machine.register(register=1) == 0x05
    finally:
        machine.run(resume)
