"""No input makes a parser raise anything but our own error, or accept what it cannot use."""

import contextlib
import json

from hypothesis import given
from hypothesis import strategies as st

from bridge.chips import DRIVERS, driver_for
from bridge.commands.backlightctl import command_line
from bridge.common.errors import BridgeError, InvalidValue
from bridge.config import config, settings
from bridge.light import state
from tests.support.config_texts import CLEAN

WORDS = ["80%", "0x2c", "2Ch", "sim", "7:2", "last", "1/2", "external", "true", "i2c-1", ""]
KEYS = ["register", "bits", "from_bit", "x", "set", "transfer", "wait_ms", "value", "values"]
scalars = st.booleans() | st.integers(-40, 300) | st.integers() | st.floats() | st.text(max_size=8)
anything = st.recursive(
    scalars | st.sampled_from(WORDS),
    lambda inner: (
        st.lists(inner, max_size=8) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=10,
)


def spliced(original):
    def splice(start, length, insert):
        return original[:start] + insert + original[start + length :]

    return st.builds(
        splice, st.integers(0, len(original)), st.integers(0, 8), st.binary(max_size=8)
    )


@given(st.binary(max_size=200) | spliced(CLEAN.encode()) | spliced(CLEAN.encode("utf-16")))
def test_configuration_bytes(data):
    found = config.parse(data)
    assert all(problem.isprintable() for problem in found.problems)
    assert config.parse(config.render(found).encode()).backlights == found.backlights


@given(st.sampled_from([*sorted(DRIVERS), "monitor"]), st.data())
def test_configuration_values(chip, data):
    keys = st.sampled_from(
        [*settings.PARSERS, *driver_for(chip).OPTIONS, *driver_for(chip).OPTIONS]
    )
    table = {"chip": chip, "bus": "sim", "address": (*driver_for(chip).ADDRESSES, 0x30)[0]}
    table |= {"level": 0} if chip == "custom" else {}
    table |= data.draw(st.dictionaries(keys, anything, max_size=2))
    with contextlib.suppress(InvalidValue):
        understood = settings.parse_entry("a.b", table)._replace(follows="")
        understood = config.Config().inherit(understood)
        assert config.parse(config.render_entry(understood).encode()).backlights == {
            "a.b": understood
        }


RECORD = {
    "name": "a",
    "chip": "ds3882",
    "level": 5,
    "max_brightness": 10,
    "memory": {"latched1": 2},
}


def state_with(changes):
    return json.dumps({"version": 1, "backlights": {"a": RECORD | changes}}).encode()


@given(
    spliced(state_with({}))
    | st.dictionaries(st.sampled_from(state.Record._fields), anything).map(state_with)
)
def test_state(data):
    with contextlib.suppress(InvalidValue):
        for record in state.parse(data).values():
            assert 0 <= record.level <= record.max_brightness > 0


@given(st.text("0123456789+-%.xXe ", max_size=10) | st.text(max_size=5))
def test_values(text):
    with contextlib.suppress(InvalidValue):
        assert 0 <= command_line.Value(text).absolute(255, 4) <= 255


PARSER = command_line.build_parser()
ARGUMENTS = [
    "set",
    "up",
    "g",
    "-n",
    "-e",
    "-qn5",
    "-d",
    "--",
    "-",
    "5%",
    "-5",
    "--fade",
    "--min",
    "--no-wait",
    "--fade=9",
    "dim",
    "-m",
    "",
]


@given(st.lists(st.sampled_from(ARGUMENTS) | st.text("-=nedcq5%", max_size=5), max_size=5))
def test_command_lines(words):
    with contextlib.suppress(BridgeError):
        found = command_line.parse(PARSER, words)
        assert found.operation in command_line.OPERATIONS
        assert found.value is not None or found.operation not in ("set", "dim")
