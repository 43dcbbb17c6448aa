"""Each kind of transfer, with the kernel's trace as the witness."""

from bridge.common import names
from tests.support.guest.buses import DEVICES, LOAD_TWINS, UNLOAD
from tests.support.guest.machine import PANEL, STUB, set_brightness

WORD = 'address = 0x2d\nlevel = { register = 0x10, bits = "11:0", transfer = "word-swapped" }'
ENTRIES = {"mcp4725": "address = 0x60", "mcp4018": "", "picocalc": "", "custom": WORD}


def test_each_kind_of_transfer_reaches_the_bus_as_its_chip_wants_it(machine):
    machine.run(f"i2cset -y {machine.stub} 0x1f 0x05 0xf005 w")
    entries = (
        f'[backlight.{c}]\nchip = "{c}"\nbus = "{STUB}"\n{more}\n' for c, more in ENTRIES.items()
    )
    with machine.traced() as transfers:
        machine.configure("poll_s = 0\n" + "".join(entries))
        machine.run("; ".join(set_brightness(n, level) for level in (1000, 0) for n in ENTRIES))
    seen = {(kind, *rest) for kind, _, *rest in transfers}
    assert seen >= {
        *(("write", 0x60, 0x0F, 0xFF), ("write", 0x60, 0x00, 0x01)),
        *(("write alone", 0x2F, 0x7F, None), ("write alone", 0x2F, 0x01, None)),
        *(("read word", 0x1F, 0x05, None), ("write", 0x1F, 0x85, 0x10)),
        *(("write word", 0x2D, 0x10, 0xFF0F), ("write word", 0x2D, 0x10, 0x0100)),
    }
    assert {kind for kind, address, *_ in seen if address in (0x60, 0x2F)} == {
        "write",
        "write alone",
    }
    assert max(command for _, address, command, _ in seen if address == 0x60) == 0x0F


def test_long_addresses_and_plain_bytes_go_out_as_smbus_calls(machine):
    entry = f'[backlight.fpga]\nchip = "custom"\nbus = "{STUB}"\naddress = 0x2d\n'
    keys = (
        "level = { register = [0, 0, 0, 0x28] }\n"
        "before_level = [{ bytes = [0xfa] }, [0x0a, 0x55], [[0x03, 0x50], 7]]\n"
    )
    machine.configure(f"poll_s = 0\n{entry}{keys}")
    machine.run(set_brightness("fpga", 0))
    with machine.traced() as transfers:
        machine.run(set_brightness("fpga", 1000))
    block = int.from_bytes(
        bytes([4, 0, 0, 0x28, 0xFF]), "little"
    )  # the trace gives its length first
    assert [(kind, *rest) for kind, _, _, *rest in transfers] == [
        ("write alone", 0xFA, None),
        ("write", 0x0A, 0x55),
        ("write word", 0x03, 0x0750),
        ("write block", 0x00, block),
    ]


def test_an_adapter_without_the_transfer_is_named(machine):
    machine.run(LOAD_TWINS)
    number = machine.run("ls -d /sys/devices/platform/twin.0/i2c-*").rpartition("-")[2]
    added = machine.attempt(f"backlight-bridge add mcp4018 {number} --name wiper --yes")
    left = machine.run(f"cat {names.CONFIG_FILE}")
    long = "--set 'level={register=[0, 0, 0, 0x28]}'"
    block = machine.attempt(f"backlight-bridge add custom {number} 0x2c --name fpga --yes {long}")
    machine.configure(PANEL)
    machine.run(f"{UNLOAD} twin_buses")
    assert "the adapter cannot make I2C Block Write transfers" in block.stderr
    assert "the adapter cannot make SMBus Send Byte transfers" in added.stderr
    assert 'bus = "/sys/devices/platform/twin.0"' in added.stdout
    assert "wiper" not in left


def test_a_declared_catalogue_chip_waits_for_add_which_checks_its_id(machine):
    stub = machine.stub
    machine.configure("")
    machine.run(f"i2cset -y {stub} 0x2c 3 0x11")
    with machine.traced() as transfers:
        machine.run(f"echo lp8550 0x2c >{DEVICES}/i2c-{stub}/new_device; udevadm settle")
        [add] = [
            line
            for line in machine.run("backlight-bridge detect").split("\n")
            if "bridge add lp8550" in line
        ]
        assert "is no lp8550" in machine.attempt(add).stderr
    assert {transfer[0] for transfer in transfers} == {"read"}
    machine.run(f"i2cset -y {stub} 0x2c 3 0xfc; i2cset -y {stub} 0x2c 1 0")
    assert "likely lp8550" in machine.run(f"backlight-bridge probe {stub} --no-lt1786f")
    machine.run(f"{add}; {set_brightness('panel', 1000)}")
    machine.run(f"echo 0x2c >{DEVICES}/i2c-{stub}/delete_device")
    assert (machine.register(), machine.register(register=1)) == (0xFF, 0x05)


def test_add_asks_before_it_writes_to_a_chip_that_it_does_not_recognise(machine):
    machine.configure("")
    machine.run(f"i2cset -y {machine.stub} 0x6f 0x2d 0x77")
    add = f"backlight-bridge add isl6884 {machine.stub}"
    with machine.traced() as transfers:
        refused = machine.attempt(add)
    assert "not recognised as the isl6884" in refused.stdout
    assert (refused.returncode, {transfer[0] for transfer in transfers}) == (1, {"read"})
    machine.run(add, b"y\n")
    assert "ok    chip           panel is confirmed, though not" in machine.run(
        "backlight-bridge doctor"
    )
