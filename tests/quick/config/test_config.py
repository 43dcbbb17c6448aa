import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.common import textfile, values
from bridge.config import config
from bridge.config.live_config import LiveConfig
from bridge.config.rejected import Rejected
from bridge.features.idleness.keys import GeneralIdleKeys
from bridge.features.mqtt import settings as mqtt
from tests.support.config_texts import CLEAN, OTHER

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1"]


def parse(text):
    return config.parse(text.encode())


def with_line(line, text=CLEAN):
    key = line.split()[0]
    return "".join(one for one in text.splitlines(True) if not one.startswith(key)) + line + "\n"


def test_the_clean_file():
    found = parse(CLEAN)
    panel = found.backlights["panel"]
    assert (panel.chip, panel.bus, panel.address, panel.max_output) == (
        "isl97671",
        "/dev/i2c-1",
        44,
        80,
    )
    assert (panel.max_brightness, panel.curve, panel.step, panel.fade_ms) == (
        1000,
        "perceptual",
        5,
        120,
    )
    assert (found.allow_group, found.hotkeys, found.poll_s, found.problems) == (
        "video",
        "auto",
        5,
        (),
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_as_editors_save_it(encoding, newline):
    data = CLEAN.replace("\n", newline).encode(encoding)
    assert config.parse(data) == parse(CLEAN)
    longer = textfile.appended(data, OTHER.strip())
    assert longer.startswith(data)
    assert config.parse(longer) == parse(CLEAN + OTHER)


@pytest.mark.parametrize(
    "line",
    [
        *(f'chip = "{name}"' for name in ("ISL97671", "Isl97671", "ISL97671IRZ-T", " isl97671 ")),
        'chip = "ISL97671AIRZ-T"',
        *(
            f"address = {one}"
            for one in (44, "0x2C", '"0x2c"', '"2Ch"', '"2c"', '"44"', "0x58", '"58h"')
        ),
        *(f"max_output = {one}" for one in ('"80%"', '"80 %"', '"80"', 80.0, '"80,0"')),
        *(f"bus = {one}" for one in ('"1"', '"i2c-1"', '"/dev/i2c-1"', '"I2C-1"')),
        'keys = "yes"',
        'curve = "Perceptual"',
    ],
)
def test_as_people_type_it(line):
    assert parse(with_line(line)) == parse(CLEAN)


@pytest.mark.parametrize(
    ("typed", "address", "chip", "meant"),
    [
        ("DS3882E+C", 0xA6, "ds3882", 0x53),
        ("DS3882E+T&R/C", 0x50, "ds3882", 0x50),
        ("ISL6884IAZ-T", 0xDE, "isl6884", 0x6F),
        ("LT1786FCS", 0x5A, "lt1786f", 0x2D),
    ],
)
def test_part_numbers_and_address_bytes(typed, address, chip, meant):
    panel = parse(with_line(f'chip = "{typed}"', with_line(f"address = {address}"))).backlights[
        "panel"
    ]
    assert (panel.chip, panel.address) == (chip, meant)


def test_an_address_byte_is_never_halved_with_force_or_custom():
    byte = with_line("address = 0x58")
    for text in (byte + "force = true", with_line('chip = "custom"', byte) + "level = 0"):
        assert parse(text).backlights["panel"].address == 0x58


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_ouput = 80", 'unknown setting "max_ouput"; did you mean "max_output"?'),
        ('chip = "isl9761"', 'chip: "isl9761" is not known; did you mean "isl97671"?'),
        ('chip = "ISL97671B"', "is not known"),
        ("min_brightness = 10", 'did you mean "min_output"?'),
        ('curve = "liner"', 'curve: "liner" is not known; did you mean "linear"?'),
        ("address = 0x2d", "address: the isl97671 is at 0x2c, not at 0x2d"),
        ("max_output = 101", "max_output: 101 is not a number from 0 to 100"),
        ("max_output = nan", "max_output: nan is not"),
        ("max_output = true", "max_output: true is not"),
        ("min_output = 90", "min_output (90) is above max_output (80)"),
        ("max_brightness = 0", "max_brightness: 0 is not a whole number"),
        ('max_brightness = "1.000"', "is not a whole number"),
        ('bus = "a\\nb"', 'bus: "a\\nb" is not plain text'),
        ("offsets = [0]", 'unknown setting "offsets"'),
        ("poll_s = 1", "poll_s: belongs above"),
        ('follows = "othre"', 'did you mean "other"?'),
        ('follows = "panel"', "itself a follower"),
        ('bus = "\u00a0"', "bus: "),
        ('connector = "HDMI 1"', 'connector: "HDMI 1" is not a name such as'),
        (f'connector = "{"A" * 64}"', "is not a name such as"),
        ('schedule = "7:00"', "schedule: must be a table"),
        ('schedule = { "7:0x" = 5 }', "is no time"),
        ('schedule = { "" = 5 }', "is no time"),
    ],
)
def test_a_mistake_names_its_key_and_stops_no_other_backlight(line, message):
    found = parse(with_line(line) + OTHER)
    [problem] = found.problems
    assert problem.startswith("backlight.panel: ")
    assert message in problem
    assert list(found.backlights) == ["other"]


def test_a_stray_byte_spoils_no_value_and_no_code_page_is_guessed():
    entry = '[backlight.panel]\nchip = "isl6884"\nbus = "Шина"\n'
    assert config.parse(b"# \xb5A\n" + entry.encode()).backlights["panel"].bus == "Шина"
    assert config.parse(entry.encode("cp1251")).problems == (
        "backlight.panel: bus: is in an unknown code page; save the file as UTF-8",
    )


def test_a_decimal_address_that_was_meant_as_hexadecimal():
    text = with_line('chip = "ds3882"', with_line("address = 50"))
    assert "did you mean 0x50?" in parse(text).problems[0]


@pytest.mark.parametrize("name", ['"a b"', '"../x"', '"\\u001b[2J"', '""', '"-x"', "x" * 64, '"é"'])
def test_names_are_plain_text(name):
    [problem] = parse(CLEAN.replace("panel", name)).problems
    assert "a name is 1 to 63" in problem
    assert problem.isascii()
    assert problem.isprintable()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("poll_s = 0.049", "would keep the bus busy"),
        ('[backlight]\nchip = "isl97671"', "has no name"),
        ("[backlight]\npanel = 5", "must be a table"),
        ('[backlight.a]\nchip = "isl97671"', "bus: missing"),
        ('[backlight.a]\nchip = "monitor"', "edid: missing"),
        ('[backlight.a]\nchip = "isl97671"\nbus = 1\naddress = 0x78\nforce = true', "7-bit"),
        ('[backlight.a]\nchip = "monitor"\nbus = "sim"\naddress = 0x38\nforce = true', "fixed"),
    ],
)
def test_what_is_missing_or_impossible_is_named(text, message):
    [problem] = parse(text).problems
    assert message in problem


def test_the_limits_and_the_other_spellings_of_general_settings():
    assert [parse(f"poll_s = {seconds}").poll_s for seconds in (0, 0.05)] == [0, 0.05]
    assert [parse(f"hotkeys = {word}").hotkeys for word in ("true", "false")] == ["on", "off"]
    assert parse(with_line("connector = false")).backlights["panel"].connector == "none"


def test_every_mistake_among_the_general_settings_is_reported():
    problems = parse("step = 5\npoll_s = -1\nhotkeys = 7\n" + CLEAN).problems
    assert [problem.split(":")[0] for problem in problems] == ["step", "poll_s", "hotkeys"]


@pytest.mark.parametrize(("written", "meant"), [(0x2C, [0x16, 0x2C]), (0x58, [0x2C, 0x58])])
def test_a_rejected_entry_may_mean_its_address_or_the_half_of_it(written, meant):
    entry = Rejected("panel", "lt1786f", written, simulated=False)
    assert [address for address in range(128) if entry.may_mean("lt1786f", address)] == meant
    assert not entry.may_mean("isl97671", written)


def test_two_chips_at_one_address_are_both_refused():
    found = parse(
        CLEAN + '[backlight.lamp]\nchip = "lt1786f"\nbus = "i2c-1"\naddress = 0x58\n' + OTHER
    )
    assert list(found.backlights) == ["other"]
    assert "backlight.panel: address: backlight.lamp is at 0x2c" in found.problems[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#" * 1_000_001, "larger than 1 MB"),
        ("".join(OTHER.replace("other", f"b{n}") for n in range(257)), "more than the 256"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ("a." * 100_000 + "a = 1", "nested too deeply"),
        (with_line("max_output = 80%"), "line 6"),
        (with_line("keys = False"), "write false, in lower case"),
        (with_line("address = 0X2C"), "write 0x2c, in lower case"),
        (with_line("max_output = 2,5"), "a decimal needs a point"),
        (with_line("curve = linear"), 'text needs quotes, as in "linear"'),
        (with_line("chip = \u201cisl97671\u201d"), "straight quotes"),
        (CLEAN.replace("[backlight.panel]", "[[backlight]]"), "single brackets"),
        (CLEAN.replace("[backlight.", "[backlights."), 'did you mean "backlight"?'),
    ],
    ids=lambda value: value[:20],
)
def test_whole_files_that_are_refused(tmp_path, content, cause):
    (tmp_path / "c.toml").write_text(content)
    found = config.load(tmp_path / "c.toml")
    assert (found.backlights, found.sound) == ({}, False)
    assert found.problems[0].startswith(f"{tmp_path}/c.toml: ")
    assert cause in found.problems[0]


@pytest.mark.parametrize("broken", [with_line("max_output = 800"), "[[[", "pol_s = 1\n" + CLEAN])
def test_the_last_good_settings_stand_in_at_reload_and_at_the_next_start(tmp_path, broken):
    path = tmp_path / "config.toml"
    path.write_text(CLEAN)
    live = LiveConfig(path, False, tmp_path)
    live.keep_copy()
    path.write_text(broken)
    for found in (live.reload(), LiveConfig(path, False, tmp_path).current):
        assert found.backlights == parse(CLEAN).backlights
        assert len(found.problems) == 1


def test_check_prints_a_long_fraction_as_it_was_understood():
    found = config.parse(b'[backlight.a]\nchip="isl97671"\nbus="sim"\nmin_output=33.333333333333')
    assert found.backlights["a"].min_output == 33.33333333
    assert config.parse(config.render(found).encode()).backlights == found.backlights


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_opens_and_is_kept_by_an_edit(bridge, tmp_path, mark, encoding, newline):
    def saved(text):
        return (mark + text.replace("\n", newline)).encode(encoding)

    path = tmp_path / "config.toml"
    path.write_bytes(saved(CLEAN))
    assert config.load(path) == parse(CLEAN)
    bridge(["config", "--config", path, "panel", "max_output=70"])
    assert path.read_bytes() == saved(CLEAN.replace("= 80", "= 70"))


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode() + b"\x1a",
        CLEAN.encode() + b"\x1a\0\0",
        CLEAN.replace("[back", "\ufeff[back").encode(),
        CLEAN.replace(" = ", "\xa0=\xa0").encode(),
        CLEAN.replace(" = ", "\xa0=\xa0").encode("cp1252"),
        CLEAN.replace("80", '"80\xa0%"').encode("cp1252"),
        CLEAN.replace('"isl', '"\ufeffisl').encode(),
    ],
)
def test_what_editors_and_web_pages_leave_behind(data):
    assert config.parse(data) == parse(CLEAN)


def test_a_no_break_space_is_a_space_in_a_time_or_a_bus_and_stays_in_a_name():
    text = with_line('bus = "a b"') + 'idle_off_s = "5 min"\nschedule."Mon 7:00" = 5\n'
    pasted = text.replace(" ", "\xa0")
    assert (parse(pasted), parse(pasted).problems) == (parse(text), ())
    assert parse('idle_ignore = "a\xa0b"').features.of(GeneralIdleKeys).idle_ignore == ("a\xa0b",)
    mqtt_file = 'broker\xa0= "h"\nusername = "u"\npassword = "a\xa0b\ufeff"'
    assert mqtt.parse(mqtt_file.encode()).password == "a\xa0b\ufeff"


@given(st.recursive(st.text() | st.booleans() | st.integers(-(2**63), 2**63 - 1), st.lists))
def test_any_value_is_written_as_toml_that_reads_back(value):
    assert tomllib.loads(f"key = {values.shown(value)}") == {"key": value}


def test_an_emoji_leaves_check_and_the_last_good_copy_valid(serve, bridge):
    running = serve(f'idle_ignore = ["Pen \U0001f58a"]\n{OTHER}')
    printed = bridge(["check", running.config_file])
    assert tomllib.loads(printed)["idle_ignore"] == ["Pen \U0001f58a"]
    running.stop()
    assert serve("typo").facts("other")["State"] == "ok"
