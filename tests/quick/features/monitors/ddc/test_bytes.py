"""Replies and EDIDs, byte by byte."""

from functools import reduce
from operator import xor
from unittest import mock

import pytest

from bridge.common.errors import InvalidValue, Unsupported
from bridge.features.monitors.ddc import edid, left_alone, wire
from bridge.features.monitors.ddc.brightness import Reading, Unsteady, code_ladder
from bridge.features.monitors.ddc.driver import Monitor
from tests.support.edid import block
from tests.support.rig import settings_for


def reply(**changed):
    """A momentary control's: 0x0123 of 0x0456."""
    fields = {"source": 0x6E, "length": 0x88, "kind": 2, "result": 0, "code": 0x10, "type": 1}
    data = bytes((fields | changed).values()) + bytes.fromhex("04560123")
    return data + bytes([reduce(xor, data, 0x50)])


@pytest.mark.parametrize("data", [reply(), reply() + b"\0", b"\x6e" + reply(), reply(length=8)])
def test_both_numbers_have_two_bytes(data):
    assert wire.parse_reply(data, 0x10) == Reading(0x123, 0x456)
    assert wire.in_words(data) == "reply 291 of 1110"


@pytest.mark.parametrize(
    "changed",
    [
        {"source": 0x6D},
        {"source": 0x6F},
        {"length": 0x87},
        {"length": 0x89},
        {"kind": 1},
        {"kind": 3},
    ],
)
def test_a_good_checksum_does_not_excuse_a_wrong_frame(changed):
    with pytest.raises(wire.BadReply):
        wire.parse_reply(reply(**changed), 0x10)
    assert wire.in_words(reply(**changed)) == "damaged reply"


def test_a_reply_about_another_code_is_no_reading():
    for code in (0x0F, 0x12):
        with pytest.raises(wire.BadReply, match="another question"):
            wire.parse_reply(reply(code=code), 0x10)
    with pytest.raises(Unsupported):
        wire.parse_reply(reply(result=1, code=0), 0x10)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("51 84 03 10 01 02 00", "Set 258"),
        ("51 82 01 10 00", "Get"),
        ("51 84 03 10 01 02 00 00", "damaged reply"),
        ("51 84 03 10 01 02", "damaged reply"),
        ("51 84 04 10 01 02 00", "damaged reply"),
        ("51 84 02 10 01 02 00", "damaged reply"),
        ("51 82 01 10", "damaged reply"),
        ("51 82 01 10 00 00", "damaged reply"),
        ("51 82 00 10 00", "damaged reply"),
        ("51 82 02 10 00", "damaged reply"),
        ("6e 80 be", "null reply"),
        (reply(result=1).hex(), "reply: not supported"),
    ],
)
def test_messages_in_words(data, words):
    assert wire.in_words(bytes.fromhex(data)) == words


def test_a_new_reading_must_come_twice_running_within_four_gets():
    def read(*values):
        monitor = Monitor(None)
        link = mock.Mock(**{"get.side_effect": [Reading(value, 100) for value in values]})
        with mock.patch.object(monitor, "_wire_for", return_value=link):
            return monitor.read({}, expected=None).value

    assert read(1, 2, 3, 3) == 3
    with pytest.raises(Unsteady):
        read(1, 2, 1, 2, 2)


def test_the_limits_of_a_monitors_settings():
    assert list(code_ladder(4)) == [0, 0.25, 0.5, 0.75, 1]
    for keys in ({"serial_number": 0}, {"serial_number": 2**32 - 1}, {"max_output": 1}):
        assert settings_for("monitor", **keys).is_monitor
    for keys in ({"serial_number": -1}, {"serial_number": 2**32}, {"max_output": 0.995}):
        with pytest.raises(InvalidValue):
            settings_for("monitor", **keys)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("DEL-0001-A7B9", "DEL-0002-A7B9", True),
        ("DEL-0001-A7B", "DEL-0002-A7B", False),
        ("DEL-0001-A7A7A7", "DEL-0002-A7A7A7", False),
        ("ACR-0001-A7B9", "DEL-0001-A7B9", False),
        ("DEL-0001-A7B8", "DEL-0001-A7B9", False),
    ],
)
def test_one_unit_has_one_maker_and_a_real_serial_number(first, second, same):
    assert edid.same_unit(first, second) == edid.same_unit(second, first) == same


def test_a_text_ends_with_its_descriptor_and_a_short_block_is_not_intact():
    assert edid.parse(block(name=b"ABCDEFGHIJKLM")[:108] + b"N" * 20).model == "ABCDEFGHIJKLM"
    for length in (127, 128, 129):
        data = block().ljust(length)[: length - 1]
        assert edid.is_intact(data + bytes([-sum(data) % 256])) == (length == 128)
    assert edid.first_block(bytes(256)) is edid.first_block(block()[:60]) is None


def specialised(version=1, flags=0, length=21, oui="5c12ca", tag=3):
    return bytes([tag << 5 | length]) + (bytes.fromhex(oui) + bytes([version, flags])).ljust(length)


def cta(*blocks, tag=2, end=None):
    data = b"".join(blocks)
    return bytes([tag, 3, end or 4 + len(data), 0]) + data


@pytest.mark.parametrize(
    ("extension", "is_headset"),
    [
        (cta(bytes.fromhex("43 01 02 03"), specialised()), True),
        (cta(specialised(2, 0x40)), True),
        (cta(specialised(3, 0x01)), True),
        (cta(specialised(3, 0x40)), False),
        (cta(specialised(4)), False),
        (cta(specialised(length=22)), False),
        (cta(specialised(length=20)), False),
        (cta(specialised(oui="5c12cb")), False),
        (cta(specialised(tag=4)), False),
        (cta(specialised(tag=2)), False),
        (cta(specialised(), end=4), False),
        (cta(specialised(), tag=3), False),
        (cta(specialised(), tag=1), False),
        *[(bytes([0x70, 0x20, 0, use]), use in (7, 8)) for use in range(6, 10)],
        (bytes([0x70, 0x21, 0, 7]), False),
        (bytes([0x70, 0x13, 0, 7]), False),
    ],
    ids=range(19),
)
def test_what_declares_a_headset(extension, is_headset):
    whole = block() + bytes(128) + extension.ljust(128, b"\0")
    assert left_alone.declares_headset(whole) == is_headset
    assert not left_alone.declares_headset(whole[:-1])


def test_a_listed_model_is_left_alone_only_under_its_own_maker():
    model = next(model for model in left_alone.models() if model.products)
    found = [
        left_alone.listed(maker, model.products[0], "") for maker in ("AAA", model.maker, "ZZZ")
    ]
    assert found == [None, model, None]
