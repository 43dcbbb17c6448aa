"""Which events count as a press, and which as a repeat."""

import pytest

from bridge.keys.presses import Key, Presses
from tests.support.fake_time import FakeLoop


class Keyboard:
    def __init__(self):
        self.loop = FakeLoop()
        self.acts = []
        self.presses = Presses(self.loop, self._act)

    def _act(self, key, when, is_repeat):
        self.acts.append("repeat" if is_repeat else "press")
        return True

    def send(self, event, key=Key.UP, after=0, device="a", age=0, **options):
        self.loop.advance(after)
        getattr(self.presses, event)(device, key, self.loop.now - age, **options)


def test_our_own_repeats_and_a_devices_are_marked_as_repeats():
    ours, theirs = Keyboard(), Keyboard()
    ours.send("press")
    ours.loop.advance(0.55)
    theirs.send("press", autorepeats=True)
    for _ in range(9):
        theirs.send("repeat", after=1 / 16)
    assert ours.acts == theirs.acts == ["press", "repeat", "repeat"]


@pytest.mark.parametrize(
    ("silence", "age", "acts"),
    [
        (0.875, 0, ["repeat"]),
        (1, 0, ["press"]),
        (1.5, 0.25, ["press"]),
        (1.5, 0.5, []),
        (1, 0.5, []),
    ],
)
def test_a_repeat_after_a_second_of_silence_is_a_press_unless_it_is_stale(silence, age, acts):
    keyboard = Keyboard()
    keyboard.send("press", autorepeats=True)
    keyboard.send("repeat", after=silence, age=age)
    assert keyboard.acts[1:] == acts


@pytest.mark.parametrize(
    ("released", "act"), [(Key.UP, "press"), (None, "press"), (Key.DOWN, "repeat")]
)
def test_a_repeat_after_its_keys_release_is_a_press(released, act):
    keyboard = Keyboard()
    keyboard.send("press", autorepeats=True)
    keyboard.presses.release("another device", released)
    keyboard.presses.release("a", released)
    keyboard.send("repeat", after=0.5)
    assert keyboard.acts == ["press", act]


@pytest.mark.parametrize("key", [Key.TOGGLE, Key.CYCLE, Key.MAX])
def test_only_up_and_down_repeat(key):
    keyboard = Keyboard()
    keyboard.send("press", key)
    keyboard.send("repeat", key, after=0.5)
    keyboard.loop.advance(5)
    assert keyboard.acts == ["press"]
