"""The kernel's tsl4531 driver on i2c-stub, through the real iio-sensor-proxy."""

from bridge.common import names
from tests.support.guest.buses import DEVICES
from tests.support.guest.machine import INSIDE, PANEL, STEP, get_property

NOTES, AMBIENT = (get_property("panel", member) for member in ("Notes", "Ambient"))
PROXY = "net.hadess.SensorProxy /net/hadess/SensorProxy net.hadess.SensorProxy"


def test_a_real_sensor_moves_the_register_and_a_key_press_is_respected_and_remembered(machine):
    folder = f"{DEVICES}/i2c-{machine.stub}"

    def room(lux):
        machine.run(f"i2cset -f -y {machine.stub} 0x29 0x84 {lux} w")

    machine.configure(PANEL + "ambient = true")
    machine.until(f"{NOTES} | grep 'iio-sensor-proxy is not running'")
    room(500)
    machine.run(f"i2cset -y {machine.stub} 0x29 0x8a 0xa0; echo tsl4531 0x29 >{folder}/new_device")
    machine.await_level(178)  # 70%
    assert "ok    ambient        panel follows the room, at 500 lux" in machine.run(
        "backlight-bridge doctor"
    )

    with machine.keyboard() as keyboard:
        keyboard.tap()
        machine.await_level(178 + STEP)
    room(5000)
    machine.await_level(254)
    machine.run(f"systemctl restart {names.UNIT}")
    machine.until(AMBIENT, 5000)
    room(500)
    machine.await_level(178 + STEP)

    machine.run("backlightctl off")
    machine.until(AMBIENT, -1)
    machine.run("backlightctl on")
    machine.until(AMBIENT, 500)
    machine.configure(f"poll_s = 0{PANEL}ambient = true")
    with machine.background("tilt", f"exec python3 {INSIDE}/accelerometer.py"):
        machine.until(f"busctl get-property {PROXY} HasAccelerometer", "b true")
        machine.run(f"echo 0x29 >{folder}/delete_device")
        machine.until(f"{NOTES} | grep 'has no light sensor'")
        room(600)
        machine.run(f"echo tsl4531 0x29 >{folder}/new_device")
        machine.until(AMBIENT, 600)
    machine.run(f"echo 0x29 >{folder}/delete_device")
    machine.until(f"{NOTES} | grep 'no light reading'")
    assert (machine.register(), machine.register(register=1)) == (179 + STEP, 0x05)
    machine.run("backlightctl auto reset")
