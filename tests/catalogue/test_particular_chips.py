import pytest

from bridge.chips import catalogue
from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden
from bridge.core import config
from bridge.errors import ChipError, InvalidValue
from tests.catalogue.decoders import DECODERS
from tests.fake_time import TimedBus, World
from tests.rig import Rig, settings_for


def world_with(name, chip=None, **keys):
    world, settings = World(poll_s=5), settings_for(name, **keys)
    world.connect(settings, TimedBus())
    world.chips["panel"] = world.buses["panel"].chips[settings.address] = chip or DECODERS[name]()
    world.place(settings)
    world.loop.advance()
    return world, world["panel"], world.chips["panel"]


def test_each_file_has_a_decoder():
    assert sorted(DECODERS) == list(catalogue.files(()))


@pytest.mark.parametrize(("name", "register"), [("lp8550", 3), ("pi-display", 0x80)])
def test_a_wrong_id_is_refused_before_any_write_unless_forced(name, register):
    for keys in ({}, {"force": True}, {"id": False}):
        rig = Rig(name, DECODERS[name](), **keys)
        rig.chip.r[register] = 0x11
        if keys:
            rig.drive(1000)
            assert rig.chip.light == 1
        else:
            with pytest.raises(ChipError, match=f"is no {name}.*reads 0x11.*force"):
                rig.drive(1000)
            assert rig.writes == []


@pytest.mark.parametrize("shutting_down", [False, True])
def test_a_mac_gets_its_registers_back_at_shutdown_only(shutting_down):
    chip = DECODERS["lp8550"]()
    chip.r[0] = 0x30
    world, light, _ = world_with("lp8550", chip)
    light.set_level(1000)
    world.loop.advance()
    world.place()  # a restart of the service must not take our own values for the firmware's
    world.place(light.settings)
    world.loop.advance()
    ended = []
    world.fleet.close(ended.append, shutting_down)
    world.loop.advance()
    assert (ended, chip.r[0], chip.r[1]) == ([None], *((0x30, 0) if shutting_down else (255, 5)))


def test_the_chips_own_buttons_are_taken_up_and_not_undone():
    world, light, chip = world_with("picocalc", curve="linear", max_brightness=140)
    world.writes()
    chip.r[0x85] = 176
    world.loop.advance(20)
    assert (light.level, light.actual, chip.r[0x85], world.writes()) == (99, 99, 176, [])
    light.set_power(False)
    world.loop.advance(1)
    chip.r[0x85] = 16
    world.loop.advance(20)
    assert (light.level, light.powered, chip.r[0x85]) == (0, True, 16)


def test_buttons_do_not_pass_the_limit_or_undo_a_newer_request():
    world, light, chip = world_with("picocalc", max_output=50)
    chip.r[0x85] = 240
    world.loop.advance(5)
    assert (light.level, chip.r[0x85]) == (1000, 112)
    chip.r[0x85] = 64
    light.set_level(0)
    world.loop.advance(20)
    assert (light.level, chip.r[0x85]) == (0, 16)


def test_firmware_that_cannot_go_dark_is_no_failure_and_loses_no_level():
    chip = DECODERS["picocalc"]()
    chip.write = lambda register, value: chip.r.update({register: max(value // 16 * 16, 16)})
    world, light, _ = world_with("picocalc", chip)
    light.set_level(800)
    light.set_power(False)
    world.loop.advance(20)
    assert (light.level, light.powered, light.state, chip.r[0x85]) == (800, False, "ok", 16)
    assert "does not go dark" in light.link.notes[0]


def test_nothing_reaches_the_mcp4725s_eeprom():
    rig = Rig("mcp4725", DECODERS["mcp4725"]())
    with pytest.raises(Forbidden):
        rig.driver.registers.write(-1, 0x6000)
    for keys in (
        {"never": [0, 0]},
        {"level": 0x60},
        {"level": {"bits": "15:0", "transfer": "two-bytes"}},
        {"level": {"bits": "11:0", "set": 0x6000, "transfer": "two-bytes"}},
        {"level": {"bits": "6:0", "transfer": "send-byte"}},
        {"level": 0, "startup": [[0x7F, 0]]},
        {"level": 0, "id": {"register": 0x60, "values": [1]}},
        {"startup": [[0x60, 0]]},
    ):
        with pytest.raises(InvalidValue):
            settings_for("mcp4725", **keys)
    assert rig.transfers == []


def test_the_user_may_set_the_boards_bits():
    rig = Rig("max25014", DECODERS["max25014"](), board=[[0x13, 0x08, 0x0F], [0x02, 0x03, 0x0F]])
    rig.chip.r[2] |= 0x20
    rig.drive(1000)
    assert (rig.chip.r[0x13], rig.chip.r[2], rig.chip.light > 0.99) == (0x08, 0x33, True)


def test_a_users_file_is_a_chip_and_a_mistake_in_it_stops_no_other(tmp_path):
    (tmp_path / "chips").mkdir()
    (tmp_path / "chips/mine.toml").write_text("addresses = [0x30]\nlevel = 7\n")
    (tmp_path / "chips/broken.toml").write_text("addresses = [0x31]\nlevle = 7\n")
    entry = '[backlight.{0}]\nchip = "{0}"\nbus = "sim"\n'
    (tmp_path / "config.toml").write_text("".join(map(entry.format, ("mine", "broken", "lp8550"))))
    found = config.load(tmp_path / "config.toml")
    assert {name: one.address for name, one in found.backlights.items()} == {
        "mine": 0x30,
        "lp8550": 0x2C,
    }
    [problem] = found.problems
    assert f'{tmp_path}/chips/broken.toml: unknown key "levle"; did you mean "level"?' in problem


def test_the_catalogue_is_read_only_as_far_as_it_is_needed(monkeypatch):
    loaded, load = [], catalogue.load
    monkeypatch.setattr(catalogue, "load", lambda *file: loaded.append(file[0]) or load(*file))
    config.parse(b'[backlight.a]\nchip = "ds3882"\nbus = "sim"\naddress = 0x50')
    config.parse(b'[backlight.a]\nchip = "ktz8866"\nbus = "sim"')
    assert loaded == ["ktz8866"]


def test_the_nearest_spelling_knows_the_catalogue():
    with pytest.raises(InvalidValue, match='did you mean "waveshare-dsi"'):
        settings_for("waveshare")


def test_a_waveshare_latches_every_change_and_is_never_read():
    rig = Rig("waveshare-dsi", DECODERS["waveshare-dsi"]())
    rig.drive(1000)
    rig.drive(0)
    assert rig.transfers == [("write", 0x45, 0xAB, 0xFE), ("write", 0x45, 0xAA, 1)]
    rig.drive(0, Power.OFF)
    assert rig.writes == [(0xAB, 0xFF), (0xAA, 1)]
