import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.chips.registers import Forbidden
from bridge.common.errors import BridgeError
from bridge.common.names import is_backlight_name
from bridge.config import config
from bridge.features.monitors.ddc import edid
from bridge.features.monitors.ddc.wire import Wire, parse_reply
from bridge.sim.bus import SimulatedBus
from bridge.sim.monitor import SimulatedMonitor
from tests.support.edid import block


@pytest.mark.parametrize(
    ("reply", "meaning"),
    [
        ("6E 88 02 00 10 00 00 64 00 34 F4", (52, 100)),
        ("6E 88 02 00 10 00 00 64 00 96 56", (150, 100)),
        (
            "6E 88 02 01 00 01 FF FF 00 00 B4",
            "does not support code 0x10; try feature = 0x13 or 0x6b",
        ),
        ("6E 88 02 00 6C 00 00 64 00 32 8E 6E", "another question"),
        ("80 80 BE 6E 80 BE 6E 6E 80 BE", "bad checksums"),
        ("6E 80 BE 6E 80 BE 6E 80 BE 6E 80", "null replies"),
        ("00" * 11, "empty"),
        ("6E 6E 88 02 00 10 00 00 64 00 34 F4", (52, 100)),
        ("6E 08 02 00 10 00 00 64 00 34 F4", (52, 100)),
        ("6E 88 02 00 10 00 00 64 00 35 F4", "bad checksums"),
    ],
)
def test_replies_seen_on_real_cables(reply, meaning):
    if isinstance(meaning, str):
        with pytest.raises(BridgeError, match=meaning):
            parse_reply(bytes.fromhex(reply), 0x10)
    else:
        assert parse_reply(bytes.fromhex(reply), 0x10) == meaning


def test_the_bytes_are_those_seen_on_a_real_cable(bridge):
    lines = [line.strip() for line in bridge("add monitor --dry-run").splitlines()]
    assert lines[3:6] == ["write 51 82 01 10 ac", "wait  50 ms", "read  11 bytes"]
    assert "write 51 84 03 10 00 19 b1" in lines


@pytest.mark.parametrize(
    "body", ["f3 00 00", "0c", "03 d6 00 05", "01 12", "03 10 00", "03 04 00 01"]
)
def test_the_guard_refuses_any_other_message(body):
    bus = SimulatedBus()
    bus.chips[0x37] = monitor = SimulatedMonitor()
    with pytest.raises(Forbidden):
        Wire(bus.port(0x37), 0x10, lambda: None).send(bytes.fromhex(body), 0)
    with pytest.raises(Forbidden):
        Wire(bus.port(0x37), 0xD6, lambda: None).set(5)
    assert monitor.messages == 0
    entry = b'[backlight.a]\nchip = "monitor"\nbus = "sim"\nfeature = 0xd6'
    assert "no code for brightness" in config.parse(entry).problems[0]


def test_an_edid_gives_maker_product_and_serial():
    assert edid.parse(block()).identity == "DEL-A0EC-7XK4M13"
    assert edid.parse(block()).name == "dell-u2720q"
    assert edid.parse(block(serial=b"", number=0x1F)).identity == "DEL-A0EC-1F"
    assert edid.parse(block(serial=b"", name=b"")) == ("DEL", 0xA0EC, "", "DEL A0EC")


@given(st.binary(max_size=14), st.integers(0, 11), st.integers(1, 255))
def test_any_reply_is_a_reading_or_our_error_and_one_wrong_byte_is_noticed(data, index, flip):
    damaged = bytearray.fromhex("6E 88 02 00 10 00 00 64 00 34 F4 00")
    damaged[index] ^= flip
    for reply, right in ((data, None), (bytes(damaged), (52, 100))):
        try:
            reading = parse_reply(reply, 0x10)
        except BridgeError:
            continue
        assert reading == (right or reading)
        assert reading.maximum > 0


@given(st.binary(min_size=8, max_size=8), st.binary(max_size=13), st.binary(max_size=13))
def test_a_monitors_words_stay_text(numbers, serial, name):
    data = block(serial=serial, name=name)
    found = edid.parse(data[:8] + numbers + data[16:])
    assert is_backlight_name(found.name)
    assert (
        found.model.isascii()
        and found.model.isprintable()
        and not set("\"'`$\\<&") & set(found.model)
    )
    assert edid.identity(found.identity) == found.identity
    assert edid.parse(name * 10) is None
