"""docs/install.md on Secure Boot, with Debian's firmware, shim, GRUB and signed kernel."""

from tests.support.guest.guest import PATIENCE_S, booted
from tests.support.guest.machine import VENV, Machine
from tests.support.manual import blocks
from tests.support.waiting import until

PASSWORD = "once"


def enrol(guest):
    """Go through shim's menus."""
    for words, keys in (
        ("Enroll MOK", ["down", "ret"]),
        ("View key 0", ["down", "ret"]),
        ("Enroll the key(s)?", ["down", "ret"]),
        ("Password:", [*PASSWORD, "ret"]),
        ("Reboot", ["ret"]),
    ):
        until(lambda words=words: words in guest.console(), PATIENCE_S, 1)
        guest.press(*keys)


def test_doctor_is_right_before_the_key_is_enrolled_and_the_module_loads_after():
    [command] = [block.strip() for block in blocks("docs/install.md", "sh") if "mokutil" in block]
    with booted("secure") as guest:
        machine = Machine(guest)
        assert "SecureBoot enabled" in machine.run("mokutil --sb-state")
        machine.install_wheel()
        assert "the kernel refused it" in machine.run(f"{VENV}/bin/backlight-bridge install")
        machine.prepare()  # which also shows that the light needs no module
        advice = machine.attempt("backlight-bridge doctor").stdout
        assert command in advice
        assert "systemctl restart" not in advice

        machine.run(f"printf '{PASSWORD}\\n{PASSWORD}\\n' | {command}; mokutil --timeout -1")
        guest.reboot(lambda: enrol(guest))
        machine.prepare()
        assert machine.run("cat /sys/class/backlight/panel/brightness") == "100"
        assert "on, and the module is accepted" in machine.attempt("backlight-bridge doctor").stdout
