import pytest

from bridge.common import names
from tests.support.guest.buses import DEVICES, LOAD_TWINS, UNLOAD
from tests.support.guest.machine import LOAD_STUB, PANEL, STEP, STUB, get_property, set_brightness

DECLARED = {"isl97671": 0x2C, "lt1786f": 0x2D, "ds3882": 0x50, "isl6884": 0x6F}
UNPLUG_ALL = f"systemctl stop {names.UNIT}; modprobe -r i2c-stub"


def test_declared_chips_start_the_service_and_each_input_reaches_the_right_register(machine):
    machine.run(f"{UNPLUG_ALL} i2c-dev; rm {names.CONFIG_FILE}; {LOAD_STUB}; udevadm settle")
    assert machine.attempt(f"systemctl is-active {names.UNIT}").stdout == "inactive\n"
    stub = machine.stub = machine.bus()
    with machine.traced() as transfers:
        for chip, address in DECLARED.items():
            machine.run(f"echo {chip} {address:#x} >{DEVICES}/i2c-{stub}/new_device")
        machine.until("ls /sys/class/backlight | wc -l", 4)
        listed = [line.split(",")[0] for line in machine.run("backlightctl -lm").split()]
        assert listed == ["ds3882-50", "isl6884-6f", "isl97671-2c", "lt1786f-2d"]
        machine.run("; ".join(set_brightness(name, 1000) for name in listed))
    writes = {transfer[2:] for transfer in transfers if transfer[0] == "write"}
    full = {(0x2C, 0x00, 0xFF), (0x2D, 0x00, 0x7C), (0x50, 0xE2, 0x7F), (0x6F, 0x00, 0xFF)}
    assert full | {(0x2C, 0x01, 0x05), (0x50, 0xE3, 0x80), (0x6F, 0x2A, 0x01)} <= writes
    assert {transfer[1:3] for transfer in transfers} == {(stub, one) for one in DECLARED.values()}
    assert ("read", stub, 0x2D) not in {transfer[:3] for transfer in transfers}
    assert max(register for _, register, _ in writes) < 0xF0

    def registers():
        return [machine.register(address, register) for address, register, _ in sorted(full)]

    machine.run("backlightctl -d '*' set 0")
    assert registers() == [0x01, 0x04, 0x01, 0x00]
    with machine.keyboard() as keyboard:
        keyboard.tap("BRIGHTNESS_MAX")
        machine.until("cat /sys/class/backlight/*/actual_brightness | uniq", 1000)
    assert registers() == [value for _, _, value in sorted(full)]
    machine.run(f"{UNLOAD} i2c-stub")
    machine.until("ls /sys/class/backlight", "")


def test_a_bus_starts_a_configured_service_and_replugging_restores_the_level(machine):
    machine.run(f"{UNPLUG_ALL}; {LOAD_STUB}")
    machine.await_level(100)
    machine.run(set_brightness("panel", 33))
    pid, old_number = machine.pid(), machine.stub
    assert machine.bus("SMBus PIIX4") == 0
    smbus = "0000:00:01.3 >/sys/bus/pci/drivers/piix4_smbus"
    machine.run(f"{UNLOAD} i2c-stub; echo {smbus}/unbind; {LOAD_STUB}")
    machine.stub = machine.bus()
    assert machine.stub != old_number
    machine.await_level(33)
    assert (machine.pid(), machine.register(register=1)) == (pid, 0x05)
    machine.run(f"{UNLOAD} i2c-stub; echo {smbus}/bind")


def test_a_frozen_service_blocks_no_unplugging_and_never_writes_to_the_numbers_next_owner(machine):
    machine.configure("poll_s = 0\n" + PANEL)
    pid = machine.pid()
    machine.until(f"! ls -l /proc/{pid}/fd | grep /dev/i2c")
    with machine.traced() as transfers:
        machine.run(f"kill -STOP {pid}; echo 9 >/sys/class/backlight/panel/brightness")
        machine.run(f"{UNLOAD} i2c-stub; {LOAD_TWINS}; kill -CONT {pid}")
        assert machine.run(f"cat /sys/bus/i2c/devices/i2c-{machine.stub}/name") == "twin bus"
        machine.until("ls /sys/class/backlight", "")
    machine.run(f"{UNLOAD} twin_buses")
    assert transfers == []


def test_two_adapters_of_one_name_keep_their_levels_when_their_numbers_swap(machine):
    driver = "/sys/bus/platform/drivers/twin"

    def declare():
        numbers = [
            int(machine.run(f"ls -d {driver}/twin.{n}/i2c-*").rpartition("-")[2]) for n in (0, 1)
        ]
        for number in numbers:
            machine.run(f"echo isl6884 0x6f >{DEVICES}/i2c-{number}/new_device")
            machine.await_register(1, 0x6F, 0x2A, number)
        return numbers

    machine.run(LOAD_TWINS)
    numbers = declare()
    first, second = machine.until("cd /sys/class/backlight; ls -d isl6884-6f isl6884-6f-*").split()
    machine.run(f"{set_brightness(first, 0)}; {set_brightness(second, 1000)}")
    machine.run(
        f"cd {driver}; echo twin.0 >unbind; echo twin.1 >unbind;"
        "echo twin.1 >bind; echo twin.0 >bind"
    )
    swapped = declare()
    assert swapped == numbers[::-1]
    assert [machine.register(0x6F, 0, number) for number in swapped] == [0x00, 0xFF]
    machine.until(get_property(second, "Brightness"), 1000)
    machine.run(f"{UNLOAD} twin_buses")


def test_an_address_that_a_kernel_driver_owns_is_left_alone(machine):
    folder = f"{DEVICES}/i2c-{machine.stub}"
    machine.run(f"echo dummy 0x2c >{folder}/new_device")
    machine.until("ls /sys/class/backlight", "")
    assert 'kernel driver "dummy"' in machine.attempt("backlightctl status").stdout
    machine.run(f"echo 0x2c >{folder}/delete_device")
    machine.until("ls /sys/class/backlight", "panel")


def test_eeproms_and_the_host_smbus_are_never_written(machine):
    edid = enumerate(b"\x00\xff\xff\xff\xff\xff\xff\x00")
    machine.run("; ".join(f"i2cset -y {machine.stub} 0x51 {at} {value}" for at, value in edid))
    buses = {"monitor": STUB, "memory": machine.bus("SMBus PIIX4")}
    entries = (
        f'[backlight.{n}]\nchip = "ds3882"\nbus = "{b}"\naddress = 0x51\n' for n, b in buses.items()
    )
    with machine.traced() as transfers:
        machine.configure("".join(entries))
        assert "EDID" in machine.attempt(set_brightness("monitor", 1)).stderr
        assert "host SMBus" in machine.attempt(set_brightness("memory", 1)).stderr
    assert {transfer[:2] for transfer in transfers if transfer[2] == 0x51} == {
        ("read", machine.stub)
    }


def test_sleep_puts_the_lamp_out_first_and_waking_sets_it_up_again(machine):
    holders = "systemd-inhibit --list --mode=delay | grep -c backlight-bridge"
    machine.until(holders, 1)
    before = int(machine.run("cat /sys/power/suspend_stats/success"))
    # What the chip shows as the kernel suspends; then it loses power.
    hook = "/usr/lib/systemd/system-sleep/lose-power"
    chip = f"-y {machine.stub} 0x2c"
    lose_power = f"i2cget {chip} 1 >/run/at-sleep; i2cset {chip} 0 0xff; i2cset {chip} 1 0"
    machine.guest.write(hook, f'#!/bin/sh\nif [ "$1" = pre ]; then {lose_power}; fi\n')
    machine.configure("poll_s = 0\n" + PANEL)
    machine.run(f"chmod +x {hook}; echo devices >/sys/power/pm_test; systemctl suspend")
    machine.until("cat /sys/power/suspend_stats/success", before + 1)
    machine.await_register(0x05, register=1)
    assert (machine.run(f"rm {hook}; cat /run/at-sleep"), machine.register()) == ("0x04", 101)
    machine.until(holders, 1)


def test_after_an_overflow_of_udevs_socket_the_service_rests_and_hears_again(machine):
    machine.configure("poll_s = 0\n" + PANEL)
    pid, folder = machine.pid(), f"{DEVICES}/i2c-{machine.stub}"
    dropped = f"awk '$2 == 15 && $3 == {pid} && $9 > 0' /proc/net/netlink | grep ."
    flood = f"for i in $(seq 100); do echo change >{folder}/uevent; done; udevadm settle"
    machine.run(f"kill -STOP {pid}")
    try:
        machine.until(f"{flood}; {dropped}")
    finally:
        machine.run(f"kill -CONT {pid}")
    ticks = f"$(cut -d' ' -f14,15 /proc/{pid}/stat)"
    machine.until(f'before={ticks}; sleep 1; test "{ticks}" = "$before"')
    machine.run(f"echo dummy 0x2c >{folder}/new_device")
    machine.until("ls /sys/class/backlight", "")
    machine.run(f"echo 0x2c >{folder}/delete_device")
    machine.until("ls /sys/class/backlight", "panel")


def test_the_service_outlives_the_system_bus(machine):
    pid = machine.pid()
    machine.run("systemctl restart dbus; systemctl restart systemd-logind")
    machine.until(set_brightness("panel", STEP))
    assert (machine.register(), machine.pid()) == (STEP + 1, pid)


def test_the_level_returns_after_a_reboot_before_anyone_can_log_in(machine):
    machine.guest.write("/etc/modprobe.d/stub.conf", LOAD_STUB.replace("modprobe", "options"))
    machine.run(f"echo i2c-stub >/etc/modules-load.d/stub.conf; {set_brightness('panel', 42)}")
    machine.run("echo 4 >/sys/class/backlight/panel/bl_power")
    machine.guest.reboot()
    machine.stub = machine.bus()
    assert (machine.register(), machine.register(register=1)) == (43, 0x05)
    started = "systemctl show -P ActiveEnterTimestampMonotonic"
    ours, logins = map(int, machine.run(f"{started} {names.UNIT} systemd-user-sessions").split())
    assert 0 < ours < logins


def test_an_entry_that_was_removed_while_the_service_was_stopped_is_handed_back(machine):
    machine.drive_a_chip_that_its_pin_dimmed("dropped")
    unit = names.UNIT
    machine.run(f"systemctl stop {unit}; cat >{names.CONFIG_FILE}", PANEL.encode())
    assert machine.pinned_chip() == [0xFF, 0x05]
    machine.run(f"systemctl start {unit}")
    assert machine.pinned_chip() == [0x30, 0x00]


@pytest.mark.last
def test_a_shutdown_hands_a_chip_back(machine):
    machine.drive_a_chip_that_its_pin_dimmed()
    get = f"i2cget -y {machine.stub} 0x2d"
    machine.guest.write("/srv/witness", f"echo left $({get} 0) $({get} 1) >/dev/console")
    machine.run(f"systemd-run -q -r -p Before={names.UNIT} -p ExecStop='sh /srv/witness' true")
    assert "left 0x30 0x00" in machine.guest.power_off()
