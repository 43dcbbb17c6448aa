"""`config` changes what it is told to, and nothing else."""

import pytest

from bridge.commands import admin
from bridge.common import names
from bridge.config import config
from bridge.features.schedule.keys import ScheduleKeys
from bridge.linux import ubacklight
from bridge.linux.topology import Client
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.editing import FILE, file
from tests.support.waiting import until

__all__ = ["file", "machine"]


@pytest.fixture
def edit(bridge, file):
    def edit(*words, status=0):
        return bridge([*words, "--config", file], status)

    return edit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_comments_encoding_line_ends_and_mode_are_kept(edit, file, encoding, newline):
    file.write_bytes(FILE.replace("\n", newline).encode(encoding))
    file.chmod(0o640)
    edit("config", "panel", "step=", "max_output=80%", "address=0x2c", "idle_off_s=5 min")
    edit("config", "poll_s=3", "hotkeys=off")
    added = 'max_output = "80%"\naddress = 0x2c\nidle_off_s = "5 min"\n'
    expected = FILE.replace("step = 2\n", added).replace(
        "2  # often\n", '3  # often\nhotkeys = "off"\n'
    )
    assert file.read_bytes() == expected.replace("\n", newline).encode(encoding)
    assert file.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["panel", "step=5", "max_ouput=80"], 'did you mean "max_output"'),
        (["panel", "step=much"], "step: "),
        (["panel", "chip="], "chip: missing"),
        (["panel", "step"], "is not SETTING=VALUE"),
        (["pannel", "step=5"], 'did you mean "panel"'),
        (["step=5"], "belongs below"),
        (["desk", "poll_s=5"], "belongs above"),
        (["desk", "follows=nobody"], "no backlight"),
        (["desk", "step=5\nchip = 'x'"], "step: "),
        (["unlisted_monitors.force=true"], "about one monitor"),
    ],
)
def test_a_new_mistake_changes_nothing(edit, file, words, complaint):
    assert complaint in edit("config", *words, status=1)
    assert file.read_text() == FILE


@pytest.mark.parametrize(
    ("broken", "mend"),
    [
        (FILE.replace("step = 2", "stpe = 2"), ["panel", "stpe=", "step=2"]),
        (FILE.replace('"isl97671"', '"isl9767"'), ["panel", "chip=isl97671"]),
        (FILE.replace("poll_s = 2", 'poll_s = "x"'), ["poll_s=2"]),
    ],
)
def test_it_mends_a_mistake(edit, file, broken, mend):
    file.write_text(broken)
    edit("config", *mend)
    assert file.read_text() == FILE


def test_a_file_that_is_not_toml_is_left_to_an_editor(edit, file):
    file.write_text("poll_s = \n")
    assert "in an editor first" in edit("config", "poll_s=2", status=1)


@pytest.mark.parametrize(
    "text",
    [
        'backlight.a = {chip = "isl97671", bus = "sim"}',
        'backlight.a.chip = "isl97671"\nbacklight.a.bus = "sim"',
        '[backlight]\na = {chip = "isl97671", bus = "sim"}\n',
        '[backlight.a]\xa0\nchip\xa0= "isl97671"\nbus = "sim"\n\x1a',
        '[backlight.a]\nchip = "isl97671"\nbus = "sim"\n[unlisted_monitors]\n[backlight.b]\n'
        'chip = "isl97671"\nbus = "sim"',
    ],
)
def test_any_way_to_write_an_entry_can_be_edited(edit, file, text):
    file.write_text(text)
    edit("config", "a", "step=7")
    edit("config", "monitors=all", "unlisted_monitors.step=3")
    parsed = config.load(file)
    assert (parsed.backlights["a"].step, parsed.unlisted_monitors) == (7, {"step": 3})


def test_with_no_change_it_prints_the_keys_in_effect(edit, file):
    assert "step = 2\n" in edit("config", "panel")
    assert ("poll_s = 2\n" in edit("config"), file.read_text()) == (True, FILE)


@pytest.mark.parametrize("plugged_in", [True, False])
def test_an_unlisted_monitor_gets_an_entry_that_keeps_its_name_level_and_keys(
    machine, serve, edit, file, ctl, monkeypatch, plugged_in
):
    monkeypatch.setattr(names, "STATE_DIR", str(file.parent))
    (ubacklight.CLASS / "intel_backlight").mkdir(parents=True)
    cable, _ = drivers.i915(machine)
    running = serve('monitors = "all"\n[unlisted_monitors]\nmax_output = 50\n', hardware=True)
    ctl("set 60%")
    ctl("dim 10%")
    before = running.service.fleet.backlights["dell-u2720q"].settings
    running.stop()
    cable.monitor.value = 5
    status = machine.drm / "card0-HDMI-A-1/status"
    status.write_text("connected" if plugged_in else "disconnected")
    edit("config", "dell-u2720q", "step=2")
    status.write_text("connected")
    running = serve(file.read_text(), hardware=True)
    until(lambda: cable.monitor.value == 30)
    assert running.service.fleet.backlights["dell-u2720q"].settings == before._replace(step=2)


def test_a_declared_chip_gets_an_entry(machine, edit, file, monkeypatch):
    machine.bus("i2c-gpio", machine.device("platform/i2c-gpio"))
    [adapter] = machine.scan()
    declared = adapter._replace(clients=(Client("ds3882", 0x50, None),))
    monkeypatch.setattr("bridge.linux.topology.scan", lambda: [declared])
    edit("config", "ds3882-50", "max_output=70")
    settings = config.load(file).backlights["ds3882-50"]
    assert (settings.bus, settings.address, settings.max_output) == (adapter.parent, 0x50, 70)


def schedule_of(file, name="desk"):
    found = config.load(file)
    assert found.problems == ()
    return {
        str(point.when): point.action
        for point in found.backlights[name].features.of(ScheduleKeys).schedule
    }


@pytest.mark.parametrize("written", ['"07:00"', "07.00", "7am"])
@pytest.mark.parametrize("typed", ["7:00", "7am", "07.00"])
def test_a_point_is_matched_by_its_meaning(edit, file, written, typed):
    file.write_text(f'{FILE}[backlight.desk.schedule]\n{written} = 80  # up\n"20:00" = 30\n')
    edit("config", "desk", f"schedule.{typed}=70")
    assert f"{written} = 70  # up" in file.read_text()
    edit("config", "desk", f"schedule.{typed}=")
    assert schedule_of(file) == {"20:00": 30}


def test_removing_what_is_not_there_is_not_called_a_change(file, capsys):
    assert admin.main(["config", "--config", str(file), "desk", "schedule.7am="]) == 0
    assert capsys.readouterr() == (f"{file} is unchanged.\n", "schedule.7am was not set.\n")


@pytest.mark.parametrize(
    "text",
    [
        'backlight.a.chip = "isl97671"\nbacklight.a.bus = "sim"\npoll_s = 2\n',
        '[backlight]\na.chip = "isl97671"\na.bus = "sim"\nb.chip = "isl6884"\nb.bus = "sim"\n',
        '[backlight]\na = { chip = "isl97671", bus = "sim" }\n',
        '[backlight.a]\nchip = "isl97671"\nbus = "sim"\n',
    ],
)
def test_any_way_to_write_an_entry_can_be_given_points(edit, file, text):
    file.write_text(text)
    before = config.load(file)
    edit("config", "a", "schedule.07:00=80")
    edit("config", "a", "schedule.20:00=30", "schedule.7am=70")
    assert schedule_of(file, "a") == {"07:00": 70, "20:00": 30}
    edit("config", "a", "schedule=")
    assert config.load(file) == before
