"""docs/recipes.md, as it is written. swayidle's recipe is among the desktops' tests."""

import json

from tests.test_docs import blocks
from tests.vm.machine import LOAD_STUB, get_property, set_brightness

_, NIGHT, SUNRISE, MQTT, CONTAINER = blocks("docs/recipes.md", "sh")
[I3BLOCKS] = blocks("docs/recipes.md", "ini")


def test_the_night_is_dark_also_after_a_reboot(machine):
    machine.guest.write("/etc/modprobe.d/stub.conf", LOAD_STUB.replace("modprobe", "options"))
    machine.run("echo i2c-stub >/etc/modules-load.d/stub.conf")
    tomorrow = machine.run("date -d tomorrow +%F")
    try:
        machine.run(f"timedatectl set-time '{tomorrow} 22:59:30'\n{NIGHT}")
        machine.await_register(0x04, register=1)
        machine.guest.reboot()
        machine.stub = machine.bus()
        machine.until(get_property("panel", "Powered"), "false")
        machine.run("date -s 'tomorrow 06:59:55'")
        machine.await_register(0x05, register=1)
    finally:
        machine.run("systemctl disable --now backlight-night.service backlight-night.timer")


def test_a_sunrise_begins_and_the_command_returns(machine):
    machine.run(SUNRISE)
    assert machine.run(get_property("panel", "Brightness")) == "203"
    machine.await_level(1)


def test_a_home_assistant_light(machine):
    def retained(topic):
        return f"mosquitto_sub -C 1 -W 5 -t {topic}"

    machine.run("systemctl start mosquitto")
    with machine.background("mqtt-light", MQTT):
        found = json.loads(machine.until(retained("homeassistant/light/+/config")))
        state = f"{retained(found['state_topic'])} | jq -r '.state + (.brightness | tostring)'"
        command = f"mosquitto_pub -t {found['command_topic']} -m"
        machine.until(state, "ON39")
        machine.run(f"""{command} 'not JSON'; {command} '{{"state": "OFF"}}'""")
        machine.await_register(0x04, register=1)
        machine.until(state, "OFF39")
        machine.run(f"""{command} '{{"state": "ON", "brightness": 50, "transition": 0.5}}'""")
        machine.await_level(127)
        machine.until(state, "ON50")
    machine.run("systemctl stop mosquitto")


def test_a_readout_in_i3blocks(machine):
    machine.guest.write("/srv/i3blocks.conf", I3BLOCKS)
    with machine.background("bar", "sleep infinity | i3blocks -c /srv/i3blocks.conf >/srv/shown"):
        machine.until("tail -1 /srv/shown | grep '\"39%\"'")
        machine.run(set_brightness("panel", 254))
        machine.until("tail -1 /srv/shown | grep '\"100%\"'")


def test_from_a_container(machine):
    machine.run(CONTAINER)
    assert machine.register() == 201
