"""Which input devices count, on a made-up sysfs."""

import pytest

from bridge.commands import admin
from bridge.config import config
from bridge.features.idleness import devices
from bridge.features.idleness.keys import GeneralIdleKeys
from bridge.keys import keyboards
from bridge.linux import udev

BTN_LEFT = 0x110


@pytest.fixture
def plug(tmp_path, monkeypatch):
    present = {}
    monkeypatch.setattr(udev, "tagged", lambda subsystem: present)

    def plug(name, kind, keys, axes="0", bus="0003"):
        folder = tmp_path / f"event{len(present)}"
        bitmap = sum(1 << key for key in keys)
        words = [f"{(bitmap >> shift) % 2**64:x}" for shift in range(704, -1, -64)]
        files = {"name": name, "id/bustype": bus, "capabilities/abs": axes}
        for path, text in (files | {"capabilities/key": " ".join(words)}).items():
            (folder / "device" / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / "device" / path).write_text(text)
        present[folder] = {f"ID_INPUT_{kind}"}
        return devices.people_use()[-1]

    return plug


@pytest.mark.parametrize(
    ("keys", "bus", "dependable"),
    [
        ([116], "0019", False),  # a power button
        ([212], "0003", False),  # a webcam
        ([113, 114, 115], "0003", False),  # a USB sound card
        ([28], "001e", False),  # HDMI-CEC
        ([116, 28], "0003", True),
    ],
)
def test_only_real_keys_could_wake_a_panel(plug, keys, bus, dependable):
    assert plug("it", "KEY", keys, bus=bus).dependable == dependable


@pytest.mark.parametrize(
    ("kind", "axes", "absolute", "pointer"),
    [
        ("MOUSE", "3", True, True),
        ("TABLET", "3", True, True),
        ("MOUSE", "0", False, True),
        ("TOUCHPAD", "3", False, True),
        ("JOYSTICK", "3", False, False),
    ],
)
def test_any_absolute_pointer_but_a_touchpad_may_be_a_touchscreen(
    plug, kind, axes, absolute, pointer
):
    device = plug("it", kind, [BTN_LEFT], axes)
    assert (device.absolute, device.pointer) == (absolute, pointer)


@pytest.mark.parametrize("value", ['"*remote*"', '["other", "TV rem?te"]'])
def test_idle_ignore(plug, value):
    plug("TV remote", "KEY", [28])
    plug("keypad", "KEY", [28])
    parsed = config.parse(f"idle_ignore = {value}".encode())
    assert [
        device.name
        for device in devices.people_use(parsed.features.of(GeneralIdleKeys).idle_ignore)
    ] == ["keypad"]
    assert config.parse(config.render(parsed).encode()) == parsed


@pytest.mark.parametrize("glob", ["[TV] Remote", "[TV]*", "[[]TV] Remote", "?[T]V] R*"])
def test_a_name_with_brackets_can_be_ignored(plug, glob):
    plug("[TV] Remote", "KEY", [28])
    plug("keypad", "KEY", [28])
    assert [device.name for device in devices.people_use([glob])] == ["keypad"]


def test_escapes_in_a_keyboards_name_do_not_reach_the_terminal(plug, bus, monkeypatch, capsys):
    keyboard = plug("Küche\x1b[2J\x9b\n", "KEY", [28])
    monkeypatch.setattr(keyboards, "with_keys", lambda: [keyboard.folder])
    admin.main(["doctor"])
    assert capsys.readouterr().out.endswith("Küche?[2J?\n")
