"""Each number's range, the defaults, and which mistakes are told of which entry."""

import re

import pytest

from bridge.config import config, settings
from bridge.config.live_config import LiveConfig
from bridge.config.rejected import Rejected

ENTRY = '[backlight.{name}]\nchip = "{chip}"\nbus = "{bus}"\n'


def entry(name="a", chip="isl97671", bus="1", more=""):
    return f"{ENTRY.format(name=name, chip=chip, bus=bus)}{more}\n"


def parse(text):
    return config.parse(text.encode())


WEEK_S = 7 * 86_400


@pytest.mark.parametrize(
    ("key", "lowest", "highest", "least_step"),
    [
        ("poll_s", 0, 86_400, 0.01),
        ("hotkey_wait_ms", 50, 10_000, 1),
        ("max_brightness", 1, 1_000_000, 1),
        ("step", 0.01, 100, 0.001),
        ("fade_ms", 0, 10_000, 1),
        ("default_level", 0, 100, 0.01),
        ("idle_dim_s", 0, WEEK_S, 0.01),
        ("idle_off_s", 0, WEEK_S, 0.01),
        ("wake_s", 0, WEEK_S, 0.01),
        ("idle_level", 0, 100, 0.01),
        ("schedule_fade_s", 0, 3 * 3600, 0.01),
    ],
)
def test_each_range(key, lowest, highest, least_step):
    def problems(value):
        line = f"{key} = {value}"
        return len(parse(line if key in config.PARSERS else entry(more=line)).problems)

    values = lowest - least_step, lowest, highest, highest + least_step
    assert [problems(value) for value in values] == [1, 0, 0, 1]


def test_an_entry_is_not_confirmed_or_forced_unless_it_says_so():
    found = parse(entry())
    assert not (found.backlights["a"].confirmed or found.backlights["a"].force)
    assert (found.hotkey_wait_ms, found.poll_s) == (700, 5)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(0, "/dev/i2c-0"), (2**20, "/dev/i2c-1048576"), ("/sys/a/", "/sys/a"), ("/", "/")],
)
def test_a_bus(typed, meant):
    assert settings.bus_name(typed) == meant


@pytest.mark.parametrize(
    ("name", "is_declared"),
    [("ds3882-50", True), ("ds3882-50-a1", True), ("ds3882", False), ("other-50", False)],
)
def test_a_leader_needs_no_entry_if_the_kernel_could_declare_it(name, is_declared):
    assert bool(parse(entry(more=f'follows = "{name}"')).problems) != is_declared


def test_each_entry_at_a_shared_address_gets_one_problem():
    monitors = "".join(entry(name, "monitor", "7", 'connector = "DP-1"') for name in "mn")
    found = parse(entry("own", bus="sim") + entry("a") + entry("b") + entry("c") + monitors)
    assert [problem[len("backlight.")] for problem in found.problems] == list("abcmn")


def test_only_the_first_four_unknown_leaders_get_a_suggestion():
    followers = "".join(entry(f"f{n}", bus="sim", more='follows = "leeder"') for n in range(5))
    problems = parse(entry("leader") + followers).problems
    assert ["did you mean" in problem for problem in problems] == [True] * 4 + [False]
    [alone] = parse(entry(more='follows = "aa"')).problems
    assert alone.endswith("remove it")


def test_a_misspelt_chip_setting_is_named_and_a_missing_one_lists_the_chips():
    [misspelt] = parse('[backlight.a]\nrange = 1\nchpi = "x"').problems
    [missing] = parse("[backlight.a]\nrange = 1\nbus = 1").problems
    [address] = parse(entry(chip="lt1786f")).problems
    assert 'did you mean "chip"' in misspelt and "chip: missing; use one of" in missing
    assert address.endswith("give 0x2c or 0x2d")


def test_a_chip_that_cannot_be_read_needs_force_at_an_eeproms_address():
    blind = entry(chip="custom", more="address = 0x50\nlevel = { register = 1 }\nreadable = false")
    assert "EEPROMs" in parse(blind).problems[0]
    assert parse(f"{blind}force = true").problems == ()


def test_the_most_backlights():
    text = "".join(entry(f"b{n}", bus="sim") for n in range(256))
    assert len(parse(text).backlights) == 256
    assert list(parse(entry("chip")).backlights) == ["chip"]


@pytest.mark.parametrize(
    ("text", "count", "has_monitors"),
    [
        (entry(), 1, False),
        ('monitors = "all"', 0, True),
        ("[unlisted_monitors]\nstep = 2", 0, False),
        ('monitors = "all"\n[unlisted_monitors]\nstep = 2', 1, True),
        ('[backlight.a]\nchip = "monitor"\nconnector = "DP-1"', 1, True),
        ('[backlight.a]\nchip = "monitor"\nconnector = "DP-1"\nenabled = false', 0, False),
    ],
)
def test_what_is_in_use(text, count, has_monitors):
    found = parse(text)
    assert (len(found.all_settings), found.has_monitors) == (count, has_monitors)


@pytest.mark.parametrize(
    ("line", "doubted"),
    [
        ("max_output = 0.8", True),
        ("default_level = 1.0", True),
        ("idle_level = 0.2", True),
        ("ambient_curve = [[0.5, 0.5], [9, 50]]", True),
        ("ambient_curve = [[0.5, 5], [9, 50]]", False),
        ("default_level = 1.5", False),
        ("default_level = 0.0", False),
        ("default_level = 1", False),
        ("min_output = 0.5\nstep = 0.5", False),
    ],
)
def test_only_a_fraction_that_would_be_nearly_dark_is_doubted(line, doubted):
    found = parse(entry(more=line))
    notes = [str(note) for note in found.notes if "nearly dark" in note.text]
    assert (len(notes), found.problems) == (doubted, ())
    assert all(note.startswith("backlight.a: ") for note in notes)
    keys = "chip", "bus", *re.findall(r"(\w+) =", line)
    written = parse(config.render_entry(found.backlights["a"], keys))
    assert (written.backlights, written.notes) == (found.backlights, ())


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ('chip = "lt1786f"\naddress = 0x58', Rejected("a", "lt1786f", 0x2C, False)),
        ('chip = "lt1786f"\naddress = 0x30', Rejected("a", "lt1786f", None, False)),
        ('chip = "lt178"\naddress = 0x58\nbus = "sim"', Rejected("a", None, 0x58, True)),
        ('edid = "x"', Rejected("a", "monitor", None, False)),
    ],
)
def test_what_is_told_of_a_rejected_entry(table, expected):
    assert parse(f"[backlight.a]\n{table}\nstep = 0").rejected == (expected,)


def test_a_broken_file_or_entry_is_laid_to_the_chips_that_are_not_in_force():
    good = parse(entry())
    broken = parse(entry() + entry("b", "DS3882") + "[")
    assert config.merge(good, broken).unread == ("ds3882",)
    misspelt = parse(entry(chip="isl976") + entry("b", "isl976"))
    assert [each.chip for each in config.merge(good, misspelt).rejected] == ["isl97671", None]


def test_only_an_optional_file_may_be_absent(tmp_path):
    assert config.load(tmp_path / "absent", optional=True).problems == ()
    assert config.load(tmp_path / "absent").problems
    assert config.load(tmp_path, optional=True).problems


@pytest.mark.parametrize(
    ("text", "is_copied"),
    [
        ("", True),
        (entry(more="step = 0"), False),
        (entry(more="step = 0") + entry("b", bus="2"), True),
        ('monitors = "all"\n' + entry(more="step = 0"), True),
    ],
)
def test_a_file_of_which_nothing_is_usable_gets_no_good_copy(tmp_path, text, is_copied):
    (tmp_path / "config.toml").write_text(text)
    LiveConfig(tmp_path / "config.toml", False, tmp_path).keep_copy()
    assert (tmp_path / "last-good.toml").exists() == is_copied


def test_the_kernels_word_for_each_curve():
    curves = [parse(entry(more=f'curve = "{curve}"')) for curve in ("linear", "perceptual")]
    assert [found.backlights["a"].scale for found in curves] == ["linear", "non-linear"]
