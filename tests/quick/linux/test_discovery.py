import pytest

from bridge.config import config
from bridge.config.settings import parse_entry
from bridge.linux import displays, drm, planning, topology
from bridge.linux.topology import Adapter, Client

DECLARED = (Client("ds3882", 0x50, None),)


def usb(number, port, clients=DECLARED, device=5):
    parent = f"/sys/devices/pci0000:00/0000:00:14.0/usb{number}/{number}-{port}/{number}-{port}:1.0"
    return Adapter(
        number, f"i2c-tiny-usb at bus 00{number} device 00{device}", parent, clients=clients
    )


def plan(text, *adapters, earlier=()):
    names = {one.state_key: one.settings.name for one in earlier}
    planned, problems = planning.plan(config.parse(text.encode()), adapters, names)
    return planned, list(map(str, problems))


def entry(bus, name="panel", chip="ds3882", extra=""):
    return f'[backlight.{name}]\nchip = "{chip}"\nbus = "{bus}"\naddress = 0x50\n{extra}\n'


def summary(planned):
    return {one.settings.name: one.adapter.number for one in planned}


def test_only_declared_or_configured_chips_are_driven():
    others = Client("24c02", 0x51, None), Client("custom", 0x30, None)
    assert plan("", usb(1, 1, others)) == ([], [])
    acpi = Client("ISL6884:00", None, None)
    assert summary(plan("", usb(1, 1, (*DECLARED, acpi)))[0]) == {"ds3882-50": 1, "isl6884-6f": 1}
    assert summary(plan(entry("i2c-tiny-usb"), usb(1, 1))[0]) == {"panel": 1}


def test_twins_keep_names_and_state_keys_when_their_numbers_swap():
    first, _ = plan("", usb(1, 2))
    both, _ = plan("", usb(1, 2), usb(2, 1), earlier=first)
    swapped, _ = plan("", usb(2, 2, device=9), usb(1, 1), earlier=both)
    plain, suffixed = summary(both)
    assert plain == "ds3882-50" != suffixed
    assert (summary(both), summary(swapped)) == ({plain: 1, suffixed: 2}, {plain: 2, suffixed: 1})
    assert [one.state_key for one in both] == [one.state_key for one in swapped]
    assert summary(plan("", usb(3, 1), earlier=both)[0]) == {suffixed: 3}


def test_a_lasting_name_tells_twins_apart():
    twins = [usb(1, 1, ()), usb(2, 2, ())]
    planned, [problem] = plan(entry("i2c-tiny-usb"), *twins)
    assert (planned, "matches 2 adapters" in problem) == ([], True)
    lasting = topology.lasting_name(twins[1], twins)
    assert summary(plan(entry(lasting), usb(2, 1, ()), usb(1, 2, ()))[0]) == {"panel": 1}
    assert topology.lasting_name(twins[0], twins[:1]) == "i2c-tiny-usb"


def test_an_entry_overrides_only_its_own_adapters_chip():
    twins = usb(1, 1), usb(2, 2)
    assert summary(plan(entry(twins[0].name), *twins)[0]) == {"panel": 1, "ds3882-50": 2}


@pytest.mark.parametrize(
    ("text", "adapter", "cause"),
    [
        (entry(1), usb(1, 1, (Client("24c02", 0x50, "at24"),)), 'kernel driver "at24"'),
        ("", usb(1, 1, (Client("ds3882", 0x50, "other"),)), 'kernel driver "other"'),
        ("", usb(1, 1, (Client("ds3882", 0x57, None),)), "not this chip's address"),
        ("", usb(1, 1, (Client("DS3882:00", None, None),)), "ACPI"),
        ("", usb(1, 1)._replace(usable=False), "modprobe i2c-dev"),
        (entry(1, extra="max_ouput = 20"), usb(1, 1), "until the mistake"),
        (entry("nowhere"), usb(1, 1, ()), "is not present"),
        (entry(1) + entry("i2c-tiny-usb", "twin"), usb(1, 1), "another entry is at 0x50"),
    ],
)
def test_what_is_left_alone_and_why(text, adapter, cause):
    planned, problems = plan(text, adapter)
    assert planned == []
    assert cause in problems[0]


def test_sysfs_shows_dangerous_buses_and_their_multiplexers(tmp_path):
    buses = {
        "smbus/i2c-0": "SMBus I801 adapter at f040",
        "smbus/i2c-0/i2c-1": "i2c-0-mux (chan_id 0)",
        "soc/i2c-2": "fef04500.i2c",
        "soc/i2c-3": "bcm2835 (i2c@7e804000)",
        "i2c-4": "SMBus stub driver",
        "gpu/i2c-5": "i915 gmbus dpb",
        "soc/i2c-3/3-002c": "isl97671",
    }
    for folder, name in buses.items():
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "name").write_text(f"{name}\n")
    (tmp_path / "card0-HDMI-A-1").mkdir()
    (tmp_path / "card0-HDMI-A-1/ddc").symlink_to("../soc/i2c-2")
    adapters = topology.describe([tmp_path / one for one in buses], [tmp_path / "card0-HDMI-A-1"])
    host, ddc = "the PC's host SMBus", "a display connector's DDC bus"
    assert [adapter.hazard for adapter in adapters] == [host, host, ddc, None, None, ddc]
    assert [adapter.clients for adapter in adapters] == [
        (),
        (),
        (),
        (("isl97671", 0x2C, None),),
        (),
        (),
    ]


def test_which_connector_a_backlight_gets(tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CLASS", tmp_path)

    def plug(name, status):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "status").write_text(f"{status}\n")

    def pair(*tables, earlier=None):
        entries = [
            parse_entry(f"b{n}", {"chip": "isl6884", "bus": "sim", **keys})
            for n, keys in enumerate(tables)
        ]
        return displays.pair(entries, drm.connectors(), earlier or {})

    plug("card0-HDMI-A-1", "connected")
    plug("card0-DP-1", "disconnected")
    only = {"b0": "card0-HDMI-A-1"}
    assert pair({}) == pair({}, {"follows": "b0"}) == (only, [])
    assert pair({}, {}) == pair({"connector": "none"}) == ({}, [])
    plug("card0-DP-1", "connected")
    assert (pair({})[0], pair({}, earlier=only)[0]) == ({}, only)
    assert pair({"connector": "hdmi-a-1"}, {"connector": "DP-1"})[0] == only | {"b1": "card0-DP-1"}
    assert "there are: card0-DP-1, card0-HDMI-A-1" in pair({"connector": "HDMI-2"})[1][0]


def test_a_built_in_bus_is_saved_by_its_place_so_that_a_namesake_may_appear():
    def designware(number, address):
        parent = f"/sys/devices/platform/axi/1000120000.pcie/{address}.i2c"
        return Adapter(number, "Synopsys DesignWare I2C adapter", parent)

    panel, camera = designware(1, "1f00074000"), designware(0, "1f00080000")
    saved = topology.lasting_name(panel, [panel])
    assert topology.find(saved, [camera, panel]) == panel
    assert topology.matching(saved, [camera]) == []


PCI = "/sys/devices/pci0000:00"
SMBUS = Adapter(0, "SMBus I801 adapter at 0000:00:1f.3", f"{PCI}/0000:00:1f.3", hazard="SMBus")
AUX = Adapter(5, "AUX A/DDI A/PHY A", f"{PCI}/0000:00:02.0/drm/card1/card1-eDP-1", hazard="DDC")
AS_RELEASED = [
    (f"{PCI}/0000:00:1f.3#SMBus I801 adapter at efa0", SMBUS),
    (f"{PCI}/0000:00:02.0/drm/card0/card0-eDP-1#AUX A/DDI A/PHY A", AUX),
]


@pytest.mark.parametrize(
    ("bus", "adapter"),
    [
        *AS_RELEASED,
        ("SMBus I801 adapter at efa0", SMBUS),
        (f"{PCI}/0000:00:02.0/drm/card0/card0-eDP-1#DPDDC-A", AUX),
    ],
)
def test_a_saved_bus_outlasts_a_new_kernel_and_a_new_card_number(bus, adapter):
    other = AUX._replace(number=6, parent=AUX.parent.replace("eDP", "DP"))
    assert summary(plan(entry(bus), SMBUS, AUX, other)[0]) == {"panel": adapter.number}


@pytest.mark.parametrize(("identity", "adapter"), AS_RELEASED)
def test_a_declared_chip_finds_the_level_that_a_release_saved(identity, adapter):
    key, adapters = f"ds3882-50@{identity}", [adapter._replace(clients=DECLARED)]
    [one], _ = planning.plan(config.Config(), adapters, {key: "ds3882-50-1a2b"})
    assert (one.state_key, one.settings.name) == (key, "ds3882-50-1a2b")


def test_a_cards_number_only_decides_between_namesakes():
    present = [drm.Connector(name) for name in ("card1-eDP-1", "card1-DP-1", "card2-DP-1")]
    assert drm.named("card0-eDP-1", present) == present[:1]
    assert drm.named("card2-DP-1", present) == present[2:]
    assert drm.named("card0-DP-1", present) == present[1:]
