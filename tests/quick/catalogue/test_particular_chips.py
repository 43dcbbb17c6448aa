import pytest

from bridge.chips import catalogue
from bridge.chips.driver import Power
from bridge.chips.registers import Forbidden
from bridge.common.errors import ChipError, InvalidValue
from bridge.config import config
from tests.support import ask
from tests.support.decoders import DECODERS
from tests.support.fake_time import TimedBus, World
from tests.support.rig import Rig, fault_words, settings_for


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
    ask.set_level(light, 1000)
    world.loop.advance()
    world.place(lost=True)  # a restart must not take our own values for the firmware's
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
    ask.set_power(light, False)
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
    ask.set_level(light, 0)
    world.loop.advance(20)
    assert (light.level, chip.r[0x85]) == (0, 16)


def test_firmware_that_cannot_go_dark_is_no_failure_and_loses_no_level():
    chip = DECODERS["picocalc"]()
    chip.write = lambda register, value: chip.r.update({register: max(value // 16 * 16, 16)})
    world, light, _ = world_with("picocalc", chip)
    ask.set_level(light, 800)
    ask.set_power(light, False)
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
    assert (
        f'{tmp_path}/chips/broken.toml: unknown setting "levle"; did you mean "level"?' in problem
    )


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


def test_a_waveshare_is_set_up_once_and_again_after_sleep_or_a_failed_transfer():
    rig = Rig("waveshare-dsi", DECODERS["waveshare-dsi"]())

    def sets_up():
        rig.poll(500)
        return [at for at, _ in rig.writes if at not in (0xAA, 0xAB)] == [0xC0, 0xC2, 0xAC, 0xAD]

    assert sets_up()
    rig.drive(500, Power.OFF)
    assert not sets_up()
    assert [at for at, _ in rig.writes] == [0xAB, 0xAA]
    rig.drive(500, Power.SLEEP)
    assert (sets_up(), sets_up()) == (True, False)
    rig.bus.refusing = True
    with pytest.raises(OSError, match="No such device"):
        rig.drive(600)
    rig.bus.refusing = False
    assert (sets_up(), sets_up()) == (True, False)


@pytest.mark.parametrize(("name", "register"), [("ktz8866", 0x08), ("sgm37604a", 0x10)])
def test_a_chip_with_no_string_enabled_says_so(name, register):
    rig = Rig(name, DECODERS[name]())
    rig.chip.r[register] = 0
    [fault] = fault_words(rig.drive(500))
    assert (rig.chip.light, "the panel is dark" in fault) == (0, True)


@pytest.mark.parametrize("keys", [{"board": [[0x10, 0x06, 0x1E]]}, {"on": [[0x10, 0x07, 0x1F]]}])
def test_the_sgm37604as_strings_can_be_named_either_way(keys):
    rig = Rig("sgm37604a", DECODERS["sgm37604a"](), **keys)
    rig.drive(1000)
    rig.poll(1000)
    assert (rig.chip.r[0x10], rig.chip.light, rig.writes) == (0x07, 1, [])


@pytest.mark.parametrize(("found", "lit"), [(0x04, 0x04), (0x02, 0x02), (0x00, 0x06)])
def test_the_lm3630a_keeps_the_banks_that_are_found_on(found, lit):
    rig = Rig("lm3630a", DECODERS["lm3630a"]())
    rig.chip.r[0] = found
    for power in (Power.ON, Power.OFF, Power.ON):
        rig.drive(1000, power)
    assert (rig.chip.r[0] & 0x06, rig.chip.light) == (lit, 1)


def test_a_code_between_the_picocalcs_own_is_taken_up_with_no_write():
    world, light, chip = world_with("picocalc", curve="linear", max_brightness=140)
    world.writes()
    chip.r[0x85] = 170
    world.loop.advance(20)
    assert (light.level, chip.r[0x85], world.writes()) == (99, 170, [])


@pytest.mark.parametrize("limits", [{"max_output": 20}, {"min_output": 35, "max_output": 36}])
def test_limits_that_were_chosen_by_the_ch7511bs_codes_still_open(limits):
    rig = Rig("ch7511b", DECODERS["ch7511b"](), **limits)
    notes = rig.drive(1000).notes
    assert (rig.chip.r[0x6E], bool(notes)) == ((2, False) if "min_output" in limits else (1, True))


@pytest.mark.parametrize(
    ("found", "left"), [((0x30, 0), (0x30, 0)), ((0x30, 4), (255, 5)), ((0, 5), (255, 5))]
)
def test_removing_an_entry_hands_the_chip_back_unless_it_was_found_dark(found, left):
    chip = DECODERS["lp8550"]()
    chip.r |= dict(enumerate(found))
    world, light, _ = world_with("lp8550", chip)
    world.buses["renamed"] = world.buses["panel"]
    world.place(light.settings._replace(name="renamed"))
    world.loop.advance()
    ask.set_level(world["renamed"], 1000)
    ask.set_power(world["renamed"], False)
    world.loop.advance()
    world.place()
    world.loop.advance()
    assert (chip.r[0], chip.r[1]) == left
