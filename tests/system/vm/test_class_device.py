import pytest

from bridge.common import names
from tests.support.guest.machine import (
    AS_DESK,
    INSIDE,
    PANEL,
    STUB,
    TRACING,
    get_property,
    set_brightness,
)

SYSFS = "/sys/class/backlight/panel"
IDENTITY = f"stat -Lc %i {SYSFS}"
SAME_FOR_BOTH = [
    *("", "info", "g", "max", "-m", "-l", "-lm", "-e2 i"),
    *("set 50%", "s +10%", "-m set 10+", "-q set 20-", "-e2 set 50%", "-e set 5%+"),
    *(
        "set +5%-",
        "set +10%+",
        "set 33.33",
        "-n set 0",
        "-n30 set 100%-",
        "-p set 999",
        "-d 'pan*' -s set 1",
        "-r",
    ),
]


def test_the_module_checks_every_field(machine):
    assert machine.run(f"python3 {INSIDE}/module_checks.py") == "passed"
    assert machine.run("stat -c '%a %U' /dev/ubacklight") == "600 root"


def test_logind_brightnessctl_and_bl_power_reach_the_register(machine):
    attributes = machine.run(
        f"cd {SYSFS}; cat type scale max_brightness; basename $(readlink device)"
    )
    assert attributes.split() == ["raw", "linear", "254", "card0-Virtual-1"]
    machine.run(f"{AS_DESK} {set_brightness('panel', 200, 'org.freedesktop.login1')}")
    machine.await_level(200)
    machine.run("brightnessctl -d panel set 50%")
    machine.await_level(127)
    by_logind, by_itself = machine.run("backlightctl history | tail -2").splitlines()
    assert by_logind.endswith("a write in /sys/class/backlight through logind")
    assert "/sys/class/backlight by brightnessctl (user root, process " in by_itself
    machine.until(f"cat {SYSFS}/actual_brightness", 127)
    for power, control in ((4, 0x04), (0, 0x05)):
        machine.run(f"echo {power} >{SYSFS}/bl_power")
        machine.await_register(control, register=1)
    assert machine.run(f"backlightctl -q off; cd {SYSFS}; cat bl_power brightness").split() == [
        "4",
        "127",
    ]
    machine.run("backlightctl on")


def test_backlightctl_prints_what_brightnessctl_does(machine):
    def outputs(program):
        reset = set_brightness("panel", 100)
        script = "; ".join(
            f"{reset}; {program} -c backlight {words}; echo ==" for words in SAME_FOR_BOTH
        )
        return machine.run(script).split("==")

    assert outputs("backlightctl") == outputs("brightnessctl")


def test_our_changes_send_a_uevent_and_a_sysfs_write_is_not_echoed(machine):
    with machine.guest.spawn("udevadm monitor -kp -s backlight & read line; kill $!") as monitor:
        lines = iter(monitor.stdout)
        next(line for line in lines if line.startswith("KERNEL -"))
        sources = (line.strip() for line in lines if line.startswith("SOURCE="))
        machine.run(set_brightness("panel", 5))
        assert next(sources) == "SOURCE=unknown"
        for level in (6, 7):
            machine.run(f"echo {level} >{SYSFS}/brightness")
            machine.await_level(level)
        machine.run(set_brightness("panel", 8))
        assert [next(sources) for _ in range(3)] == [
            "SOURCE=sysfs",
            "SOURCE=sysfs",
            "SOURCE=unknown",
        ]


def test_a_dragged_slider_never_jumps(machine):
    drag = (
        'for n in $(seq 1 200); do echo $n >brightness; read now <brightness; [ "$now" = $n ]; done'
    )
    machine.run(f"cd {SYSFS}; {drag}")
    machine.await_level(200)


@pytest.mark.parametrize("signal", ["STOP", "KILL"])
def test_a_frozen_or_killed_service_hangs_no_writer_and_loses_no_write(machine, signal):
    identity, pid = machine.run(IDENTITY), machine.pid()
    machine.run(f"kill -{signal} {pid}; for n in 10 20 30; do echo $n >{SYSFS}/brightness; done")
    if signal == "STOP":
        assert machine.register() == 101
        machine.run(f"kill -CONT {pid}")
    machine.await_level(30)
    assert machine.run(IDENTITY) == identity


def test_a_restart_keeps_the_device_and_the_light_and_a_stop_leaves_it_lit(machine):
    identity = machine.run(IDENTITY)
    with machine.traced() as transfers:
        machine.run(f"systemctl restart {names.UNIT}")
        assert machine.run(IDENTITY) == identity
        machine.run(f"systemctl stop {names.UNIT}")
    assert {transfer[0] for transfer in transfers} == {"read"}
    machine.until("ls /sys/class/backlight", "")


def test_systemd_backlight_is_kept_away(machine):
    unit = "systemd-backlight@backlight:panel.service"
    machine.run(f"{set_brightness('panel', 5)}; udevadm settle")
    machine.run(f"rm /run/backlight-bridge/panel; udevadm trigger -w {SYSFS}")  # as at a stop
    assert unit in machine.run(f"udevadm info {SYSFS}")  # systemd's own rule asks for it
    assert machine.run(f"journalctl --sync; journalctl -q -u {unit}") == ""


def test_the_light_goes_out_with_the_display(machine):
    blank = "/sys/class/graphics/fb0/blank"
    machine.configure("poll_s = 1\n" + PANEL)
    machine.run(f"echo 4 >{blank}")
    machine.await_register(0x04, register=1)
    assert machine.run(get_property("panel", "Powered")) == "true"
    machine.configure("poll_s = 3600\n" + PANEL)  # so it is not a poll that sees it wake
    machine.run(f"echo 0 >{blank}")
    machine.await_register(0x05, register=1)


def test_on_gives_light_that_stays_whatever_dpms_says(machine):
    blank = "/sys/class/graphics/fb0/blank"
    machine.configure("poll_s = 0.5\n" + PANEL)
    machine.run(f"echo 4 >{blank}")
    machine.await_register(0x04, register=1)
    with machine.traced() as transfers:
        machine.run("backlightctl on")
        machine.until(f"test $(grep -c 'smbus_read.* c=1 ' {TRACING}/trace) -gt 6")  # polls
    machine.run(f"echo 0 >{blank}")
    assert [one[3:] for one in transfers if one[0] == "write"] == [(0x01, 0x05)]


def test_the_group_may_write_brightness_as_raspberry_pi_os_does(machine):
    def write(user, level):
        as_user = f"setpriv --reuid {user} --regid {user} --clear-groups"
        return f"{as_user} sh -c 'echo {level} >{SYSFS}/brightness'"

    assert machine.run(f"cat {SYSFS}/display_name").startswith("Virtual-")
    machine.configure('allow_group = "away"\n' + PANEL)
    machine.until(write("away", 9))
    machine.await_level(9)
    assert not machine.guest.succeeds(write("other", 10))
    machine.configure('allow_group = ""\n' + PANEL)
    machine.until(f"! {write('away', 11)}")
    machine.configure('allow_group = "away"\n' + PANEL)
    machine.until(write("away", 12))
    machine.run(f"sed -i 's/away//' {names.CONFIG_FILE}; systemctl restart {names.UNIT}")
    machine.until(f"! {write('away', 13)}")


def test_only_the_leader_is_shown(machine):
    machine.configure(
        PANEL
        + f'[backlight.rear]\nchip = "isl6884"\nbus = "{STUB}"\nfollows = "panel"\nmax_output = 50'
        + "\nconfirmed = true"
    )
    assert machine.run(f"echo 254 >{SYSFS}/brightness; ls /sys/class/backlight") == "panel"
    machine.await_register(0x7F, 0x6F)


def test_the_device_outlives_its_graphics_card(machine):
    card = "0000:00:02.0 >/sys/bus/pci/drivers/bochs-drm"
    machine.run(f"echo {card}/unbind")
    machine.until(f"test -e {SYSFS}/brightness -a ! -e {SYSFS}/device")
    machine.run(f"echo {card}/bind")
    machine.until(f"test -e {SYSFS}/device/edid")
    assert "WARNING" not in machine.run("dmesg")


def test_a_frozen_service_makes_the_device_again_after_its_card_has_returned(machine):
    pid = machine.pid()
    machine.run(f"kill -STOP {pid}")
    verdict = machine.attempt(f"python3 {INSIDE}/module_parent.py 2>&1").stdout
    left = machine.run(f"ls /sys/class/backlight; kill -CONT {pid}")
    assert (verdict, left) == ("passed\n", "")
    machine.until(f"test -e {SYSFS}/device/edid")
    machine.run(f"echo 7 >{SYSFS}/brightness")
    machine.await_level(7)


def test_what_the_login_screen_writes_ends_with_it(machine):
    device = "/sys/class/backlight/panel/brightness"
    machine.run("cp /etc/pam.d/login /etc/pam.d/gdm-launch-environment")
    with machine.session("other", 7, kind="wayland", service="gdm-launch-environment"):
        machine.run(f"{set_brightness('panel', 100)}; echo 20 >{device}")
        machine.await_level(20)
        assert machine.run(f"backlightctl get; cat {device}").split() == ["100", "20"]
    machine.await_level(100)
    assert machine.run(f"cat {device}") == "100"
