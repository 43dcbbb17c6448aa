import re

import pytest

from bridge import __version__
from bridge.commands.installing.system_files import COLDPLUG_UNIT
from bridge.common import names
from tests.support.guest.machine import VENV

OURS = "find /etc /usr/local /usr/src -name '*backlight*' ! -path '*/linux-headers*' | sort"


def test_the_sandbox_scores_2_or_less(machine):
    verdict = machine.run(f"systemd-analyze security {names.UNIT} | tail -1")
    assert float(re.search(r": (\d+\.\d)", verdict)[1]) <= 2.0
    assert machine.run(f"systemctl show -P Type {names.UNIT}") == "notify"
    assert "display-manager.service" in machine.run(f"systemctl show -P Before {names.UNIT}")


def test_code_that_a_user_can_write_is_refused(machine):
    file = machine.run(f"ls {VENV}/lib/*/site-packages/bridge/common/levels.py")
    machine.run(f"chown away {file}")
    result = machine.attempt("backlight-bridge install")
    machine.run(f"chown root {file}")
    assert result.returncode == 1
    assert f"{file} can be changed by an ordinary user" in result.stderr
    assert "pipx install --global" in result.stderr


@pytest.mark.parametrize(
    "command",
    [
        "bash -c '. /usr/share/bash-completion/bash_completion; _comp_load backlightctl;"
        'COMP_LINE="backlightctl -d p" COMP_POINT=17; _python_argcomplete backlightctl;'
        "echo $COMPREPLY'",
        "fish -c 'complete -C \"backlightctl -d p\"' | cut -f1",
    ],
    ids=["bash", "fish"],
)
def test_shells_complete_device_names(machine, command):
    assert machine.run(command) == "panel"


def test_zsh_finds_its_completion(machine):
    assert (
        machine.run("zsh -fc 'autoload compinit; compinit -D; echo $_comps[backlightctl]'")
        == "_backlightctl"
    )


def test_a_failed_module_build_does_not_fail_a_kernel_upgrade(machine):
    headers = "/lib/modules/9.9.9/build"
    output = machine.run(
        f"mkdir -p {headers}/include; echo CONFIG_BACKLIGHT_CLASS_DEVICE=y >{headers}/.config;"
        "trap 'rm -r /lib/modules/9.9.9' EXIT;"
        "run-parts --exit-on-error --arg=9.9.9 /etc/kernel/header_postinst.d 2>&1"
    )
    assert "ubacklight was not built for 9.9.9" in output


def test_logins_are_held_back_only_where_a_chip_is_configured_or_has_been_seen(machine):
    def holds(before):
        restart = (
            f"systemctl restart {COLDPLUG_UNIT}; systemctl show -P ActiveState {COLDPLUG_UNIT}"
        )
        return machine.run(f"{before}; {restart}") == "active"

    state, config = f"{names.STATE_DIR}/state.json", names.CONFIG_FILE
    assert holds(f"systemctl stop {names.UNIT}; mv {state} /srv/state")
    assert not holds(f"echo '# chip = \"isl6884\"' >{config}")
    assert not holds(f"rm {config}")
    assert holds(f"mv /srv/state {state}")


def test_after_an_upgrade_of_python_the_journal_says_once_how_to_mend_it(machine):
    folder = machine.run(f"ls -d {VENV}/lib/python3.*")
    machine.run(f"mv {folder} {folder}.old; systemctl restart {names.UNIT}")
    state = machine.run(f"systemctl show -P SubState {names.UNIT}; mv {folder}.old {folder}")
    assert state == "dead"  # and not auto-restart
    machine.until(f"journalctl -p err -u {names.UNIT} | grep -c 'pipx reinstall'", 1)


@pytest.mark.last
def test_install_can_be_repeated_and_undone(machine):
    machine.drive_a_chip_that_its_pin_dimmed()
    unit = f"/usr/local/lib/systemd/system/{names.UNIT}"
    policy = f"/etc/dbus-1/system.d/{names.BUS_NAME}.conf"
    mine = ["/usr/src/ubacklight-1.0.0", "/usr/src/ubacklight-patched"]
    machine.run(f"mkdir {' '.join(mine)}; echo '#mine' >>{unit}; echo '<!--mine-->' >>{policy}")
    before = machine.run(OURS).split()
    assert "Installed and running" in machine.run("backlight-bridge install")
    assert set(machine.run(OURS).split()) == {*before, f"{unit}.new", f"{policy}.new"}
    assert machine.run(f"tail -qn1 {unit} {policy}") == "#mine\n<!--mine-->"
    assert machine.pinned_chip() == [0xFF, 0x05]
    machine.run("backlight-bridge uninstall")
    assert machine.pinned_chip() == [0x30, 0x00]
    assert set(machine.run(OURS).split()) == {
        "/etc/backlight-bridge",
        f"{unit}.saved",
        f"{policy}.saved",
        *mine,
    }
    assert "[backlight.panel]" in machine.run(f"cat {names.CONFIG_FILE}")
    assert __version__ not in machine.run("dkms status; ls /sys/class/backlight")
    assert machine.register(register=1) == 0x05
