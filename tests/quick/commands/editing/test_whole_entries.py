"""`rename`, `remove` and `enabled = false`."""

import codecs
import subprocess
import sys
import tomllib

import pytest

from bridge.client.connection import Client
from bridge.commands.backlightctl import operations
from bridge.common import names
from bridge.config import config
from bridge.light.state import Record
from bridge.linux import renames
from tests.support.cards import drivers
from tests.support.cards.fixture import machine
from tests.support.editing import FILE, file
from tests.support.fake_time import MemoryState
from tests.support.waiting import until

__all__ = ["file", "machine"]

SCHEDULED = FILE.replace("step = 2\n", 'step = 2\n[backlight."panel".schedule]\n"7:00" = 5\n')


def test_rename_changes_only_the_name_and_what_follows_it(bridge, file):
    text = f'# panel is the panel\n{SCHEDULED}follows = "panel"  # it\n'
    file.write_bytes(codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"))
    bridge(["rename", "--config", file, "panel", "hall.1"])
    expected = text.replace('"panel"', '"hall.1"').replace(".panel]", '."hall.1"]')
    assert file.read_bytes().decode("utf-16") == expected.replace("\n", "\r\n")


def test_a_leader_with_many_followers_is_renamed_in_a_few_parses(bridge, file, monkeypatch):
    entry = '[backlight.{0}]\nchip = "isl97671"\nbus = "sim:{0}"\n'
    followers = [f'{entry.format(f"b{n}")}follows = "lead"\n' for n in range(100)]
    file.write_text(entry.format("lead") + "".join(followers))
    parsed = []
    loads = tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: (parsed.append(text), loads(text))[1])
    bridge(["rename", "--config", file, "lead", "first"])
    assert 0 < len(parsed) < 20
    assert file.read_text().count('follows = "first"') == 100


def test_a_file_that_is_too_long_to_edit_is_refused_and_kept(bridge, file):
    text = FILE + "# a comment\n" * 80_000
    file.write_text(text)
    assert "128 kB needs an editor" in bridge(["config", "--config", file, "panel", "step=3"], 1)
    assert file.read_text() == text


@pytest.mark.parametrize(
    "text",
    [
        '[backlight]\nchip2 = { chip = "isl97671", bus = "sim" }\n',
        'backlight.chip2.chip = "isl97671"\nbacklight.chip2.bus = "sim"\n',
        "[ backlight . 'chip2' ]\nchip = 'isl97671'\nbus = 'sim'",
    ],
)
def test_every_way_to_write_an_entry(bridge, file, text):
    file.write_text(text)
    bridge(["rename", "--config", file, "chip2", "bus"])
    assert list(config.load(file).backlights) == ["bus"]
    bridge(["remove", "--config", file, "bus"])
    assert config.load(file) == config.Config()


def test_remove_keeps_the_comments_on_the_next_entry(bridge, file):
    file.write_text(SCHEDULED)
    bridge(["remove", "--config", file, "panel"])
    assert file.read_text() == FILE[: FILE.index("[back")] + FILE[FILE.index("# The one") :]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("rename panel desk", "already"),
        ("rename panel a/b", "letters"),
        ("rename pane x", 'did you mean "panel"'),
        ("remove pane", 'did you mean "panel"'),
        ("remove panel", "desk follows panel"),
    ],
)
def test_a_refusal_changes_nothing(bridge, file, words, complaint):
    file.write_text(f'{FILE}follows = "panel"\n')
    assert complaint in bridge(f"{words} --config {file}", 1)
    assert file.read_text() == f'{FILE}follows = "panel"\n'


def test_remove_says_that_a_monitor_comes_back(bridge, file):
    file.write_text('monitors = "all"\n[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0B1"')
    assert "enabled = false" in bridge(["remove", "--config", file, "desk"])


@pytest.mark.parametrize("stopped", [False, True])
def test_a_renamed_backlight_keeps_its_level(serve, bridge, stopped):
    running = serve(FILE)
    running.set(123)
    until((running.folder / "last-good.toml").exists)
    if stopped:
        running.stop()
    bridge(["rename", "--config", running.config_file, "panel", "hall"])
    if stopped:
        running = serve(running.config_file.read_text())
    else:
        running.reload(running.config_file.read_text())
    assert running.facts("hall")["Brightness"] == 123


def test_so_does_a_monitor_that_is_unplugged_with_all_that_is_known_of_it():
    entry = '[backlight.{}]\nchip = "monitor"\nconnector = "DP-1"'
    state = MemoryState()
    state.remember("desk", Record("desk", "monitor", 5, 10, {}))
    state.remember_unit("desk DEL-A0B1", {"code": 7})
    before, now = (config.parse(entry.format(name).encode()) for name in ("desk", "left"))
    renames.carry_over(state, before, now)
    assert (state.records["left"].level, state.units["left DEL-A0B1"]) == (5, {"code": 7})


def test_a_disabled_entry_is_no_backlight_and_is_left_lit(serve, ctl):
    running = serve(FILE)
    monitor = running.chip("desk")
    ctl("-d desk set 70%")
    ctl("-d desk off")
    running.reload(f"{FILE}enabled = false")
    until(lambda: monitor.value == 70)
    assert [light["Name"] for light in running.client.backlights()] == ["panel"]
    assert running.client.problems() == []


def test_a_disabled_entry_keeps_its_monitor_from_the_unlisted_ones(machine, serve, bridge):
    drivers.i915(machine)
    running = serve('monitors = "all"', hardware=True)
    [light] = running.client.backlights()
    entry = f'[backlight.desk]\nchip = "monitor"\nconnector = "{light["Connector"]}"'
    running.reload(f'monitors = "all"\n{entry}\nenabled = false')
    client = running.client
    assert (client.backlights(), client.unplugged(), client.problems()) == ([], [], [])


def test_a_monitor_is_added_changed_renamed_paused_and_removed_without_an_editor(
    machine, serve, bridge, ctl, monkeypatch
):
    cable, _ = drivers.i915(machine)
    running = serve("", hardware=True)
    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    bridge("add monitor --yes --name desk")
    assert "config desk" in bridge("add monitor --yes", 1)
    bridge("config desk max_output=50")
    ctl("set 80%")
    ctl("dim 10%")
    bridge("rename desk left")
    until(lambda: cable.monitor.value == 40)
    assert ctl("-d left get") == "800\n"
    ctl("off")
    bridge("config left enabled=false")
    until(lambda: cable.monitor.value == 40)
    assert running.client.backlights() == []
    bridge("config left enabled=")
    until(lambda: ctl("-d left get") == "800\n")
    bridge("remove left")
    assert (running.client.backlights(), cable.monitor.value) == ([], 40)


@pytest.mark.parametrize("name", ["panel", "desk"])
def test_a_rename_leaves_a_light_that_is_off_dark(serve, bridge, ctl, monkeypatch, name):
    running = serve(FILE)
    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    ctl(f"-d {name} set 70%")
    ctl(f"-d {name} off")
    chip = running.chip(name)
    lights = [chip.light]
    running.bus(name).on_transfer = lambda transfer: lights.append(chip.light)
    bridge(f"rename {name} hall")
    ctl("-d hall refresh")
    facts = running.facts("hall")
    assert (facts["Powered"], facts["Brightness"], set(lights)) == (False, 700, {lights[0]})
    ctl("-d hall on")
    assert chip.light > lights[0]


def test_a_renamed_level_survives_sigkill_soon_after(bus, bridge, ctl, file):
    def start():
        command = ["serve", "--no-hardware", "--config", file, "--state-dir", file.parent]
        service = subprocess.Popen([sys.executable, "-m", "bridge", *command])
        until(lambda: operations.main(["-q", "status"]) == 0)
        return service

    service = start()
    try:
        ctl("set 33")
        bridge(["rename", "--config", file, "panel", "hall"])
        Client().call(names.ROOT_PATH, names.BRIDGE, "Reload")
        until(lambda: "hall" in (file.parent / "last-good.toml").read_text())
        service.kill()
        service.wait()
        service = start()
        assert ctl("-d hall get") == "33\n"
    finally:
        service.kill()
        service.wait()
