import contextlib
import shlex

from bridge.common import names
from tests.support.guest.machine import AS_DESK, STEP, set_brightness
from tests.support.guest.users import as_user

CALL = set_brightness("panel", 7)


def allowed(machine, prefix, user="root"):
    result = machine.guest.attempt(f"{prefix} {CALL}", user=user)
    assert result.returncode == 0 or "Access denied" in result.stderr, result.stderr
    return result.returncode == 0


def test_the_seated_users_services_are_let_in_and_others_are_not(machine):
    assert not allowed(machine, as_user("away"))
    assert not allowed(machine, "", user="away")  # a remote session
    assert machine.register() == 101
    assert "join the group video" in machine.attempt(f"{as_user('away')} backlightctl set 1").stderr
    assert machine.run(f"{as_user('away')} backlightctl get") == "100"
    assert allowed(machine, AS_DESK)
    assert machine.register() == 8
    assert "only root" in machine.attempt(f"{AS_DESK} backlight-bridge chip panel dump").stderr


def test_the_group_needs_no_seat(machine):
    machine.run("gpasswd -a away video")
    answer = allowed(machine, "", user="away")
    machine.run("gpasswd -d away video")
    assert answer


def test_the_answer_changes_with_the_session(machine):
    with machine.session("other", 7) as session:
        desk = "$(loginctl list-sessions | awk '/tty1/ { print $1 }')"
        for user, identifier, terminal in (("desk", desk, 1), ("other", session, 7)):
            # In the same breath as logind's own answer changes.
            active = f'[ "$(loginctl show-session {identifier} -P Active)" = yes ]'
            switch = f"chvt {terminal}; until {active}; do :; done;"
            assert allowed(machine, f"{switch} {as_user(user)}")
            assert not allowed(machine, as_user("other" if user == "desk" else "desk"))


SEAT_RULES = "/etc/udev/rules.d/72-seat-test.rules"


@contextlib.contextmanager
def at_seat1(machine, match):
    """As `loginctl attach` does it."""
    renew = f"udevadm control --reload; udevadm trigger -w -s i2c -y i2c-{machine.stub}"
    machine.guest.write(SEAT_RULES, f'{match}, ENV{{ID_SEAT}}="seat1"\n')
    machine.run(renew)
    try:
        yield
    finally:
        machine.run(f"rm -f {SEAT_RULES}; {renew}")


def test_a_keyboard_and_a_user_move_only_their_own_seats_backlight(machine):
    seat = "udevadm info -q property --property=ID_SEAT --value /sys/class/backlight/panel"
    through_logind = set_brightness("panel", 9, "org.freedesktop.login1")
    keys_at_seat1 = 'SUBSYSTEM=="input", ATTRS{name}=="test keys"'
    machine.until(seat, "seat0")
    with machine.keyboard() as ours, at_seat1(machine, keys_at_seat1), machine.keyboard() as theirs:
        theirs.tap("DISPLAYTOGGLE")
        theirs.tap("BRIGHTNESS_MIN")
        ours.tap()
        machine.await_level(100 + STEP)
        assert machine.register(register=1) == 0x05
        with at_seat1(machine, f'SUBSYSTEM=="i2c", KERNEL=="i2c-{machine.stub}"'):
            machine.until(seat, "seat1")
            assert not allowed(machine, AS_DESK)
            assert "your seat" in machine.attempt(f"{AS_DESK} {through_logind}").stderr
            ours.tap("BRIGHTNESS_MIN")
            theirs.tap()
            machine.await_level(100 + 2 * STEP)
    machine.until(seat, "seat0")
    assert allowed(machine, AS_DESK)


def test_a_client_of_logind_changes_only_its_destination(machine):
    client = (
        "path=$(busctl call {0} /org/freedesktop/login1 org.freedesktop.login1.Manager "
        'GetSession s auto | cut -d\\" -f2); '
        "busctl call {0} $path org.freedesktop.login1.Session SetBrightness ssu backlight panel {1}"
    )
    for destination, level in (("org.freedesktop.login1", 60), (names.BUS_NAME, 70)):
        machine.run(f"{AS_DESK} sh -ec {shlex.quote(client.format(destination, level))}")
        machine.await_level(level)
