"""Each says what is wrong, in the user's own terms."""

import pytest

from bridge import Backlight, BridgeError
from bridge.chips import catalogue
from bridge.common.errors import InvalidValue
from tests.support.rig import Rig, settings_for

WORD = {"register": 4, "transfer": "word"}
NEVER_MATCHES = {"register": 0, "mask": 0xF0, "values": [8]}


def custom(**keys):
    return settings_for("custom", **{"address": 0x30, "readable": True, "level": 1} | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"id": NEVER_MATCHES}, "id: 0x08 has bits outside the mask 0xf0, .* as in 0x80"),
        ({"faults": [[2, 0x8000, "hot"]]}, "faults: 0x8000 is over 0xff, and these are bytes only"),
        ({"keep": [[2, 0x100]]}, "keep: 0x100 is over 0xff"),
        ({"level": WORD, "at_shutdown": [4]}, "at_shutdown: register 0x04 is a word, and these"),
        ({"level": WORD, "faults": [[4, 1, "hot"]]}, "faults: register 0x04 is a word"),
    ],
)
def test_a_description(keys, message):
    with pytest.raises(InvalidValue, match=message):
        custom(**keys)


def test_one_bit_needs_no_range_and_force_needs_no_id():
    fields = {custom(level={"register": 1, "bits": b}).options["level"] for b in ("3", 3, "3:3")}
    assert [field.mask for (field,) in fields] == [0x08]
    assert custom(id=NEVER_MATCHES, force=True).force


def test_a_foreign_chips_note_says_what_was_read():
    rig = Rig("isl97671")
    rig.chip.read = lambda register: (0x12, 0x35, 0x80, 0)[register]
    assert rig.controller.vet().words.endswith("0x00 to 0x02 read 12 35 80")
    assert rig.driver.dump()[1].value == 0x35


def test_a_follower_that_fails_is_named(serve, ctl):
    entry = '[backlight.{}]\nchip = "isl6884"\nbus = "sim"\n'
    running = serve(entry.format("panel") + entry.format("second") + 'follows = "panel"')
    running.bus("second").refusing = True
    assert "its follower second: no answer at 0x6f" in ctl("set 10", 1)


def test_check_knows_a_chips_file(bridge, tmp_path):
    for name, path in catalogue.files(()).items():
        (copy := tmp_path / path.name).write_text(bridge(["check", path]))
        printed, shipped = catalogue.load(name, copy), catalogue.load(name, path)
        assert printed.addresses == shipped.addresses
        assert printed.options | {"codes": ()} == shipped.options | {
            "codes": ()
        }  # they are rounded
    copy.write_text("level = 1\nid = { register = 0, mask = 0xf0, values = [8] }")
    assert "can never match" in bridge(["check", copy], 1)


@pytest.mark.parametrize("wrong", ["half", None, [50], 1j])
def test_pythons_wrong_types_are_bridge_errors(running, wrong):
    light = Backlight()
    for call in (
        lambda: setattr(light, "percent", "50"),
        lambda: setattr(light, "brightness", wrong),
        lambda: light.set(5, wrong),
        lambda: light.step(wrong),
        lambda: light.adjust(wrong),
        lambda: light.adjust(5, wrong),
        lambda: light.dim(wrong),
        lambda: light.dimmed(wrong).__enter__(),
    ):
        with pytest.raises(BridgeError):
            call()


def test_a_dry_run_prints_each_transfer_in_order_and_adds_nothing(bridge, tmp_path):
    file = tmp_path / "config.toml"
    keys = "level=4", "startup=[[0x10, 1], {wait_ms=2}]", "on=[[0, 1]]", "off=[[0, 0]]"
    words = ["add", "custom", "99", "0x30", "--dry-run", "--config", file, "--set=curve=linear"]
    printed = bridge([*words, *(f"--set={key}" for key in keys)]).split("\n\n")[1:-1]
    set_up = "write 0x10 = 0x01 wait 2 ms write 0x04 = {} write 0x00 = 0x01"
    assert [" ".join(block.split()) for block in printed] == [
        f"Start, at level 500: {set_up.format('0x80')}",
        "A change, to 250: write 0x04 = 0x41",
        "Off: write 0x00 = 0x00 write 0x04 = 0x41",
        f"On: {set_up.format('0x41')}",
        f"Each poll: {set_up.format('0x41')}",
    ]
    assert not file.exists()
