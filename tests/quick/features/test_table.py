"""What the table of features gives each of them."""

import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated

import pytest

from bridge.common import values
from bridge.common.errors import InvalidValue
from bridge.config.declaration import ConfigKey
from bridge.config.feature_keys import KeySet, SourceKeys
from bridge.features.ambient.keys import AmbientKeys
from bridge.light.request import Author, Request, SetLevel
from tests.support import ask
from tests.support.screen import rested

LOADED = """
import sys
import bridge.commands.serve
from bridge.commands import admin
from bridge.config import config

admin.build_parser()
assert not config.parse(b'backlight.a = {chip = "ds3882", bus = "sim", address = 0x50}').problems
for name, module in sys.modules.items():
    if name.startswith(("bridge.features.", "astral")) and not hasattr(module, "__path__"):
        print(name.removeprefix("bridge.features."))
"""


def test_only_the_keys_of_an_unused_feature_are_imported():
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    always = ["desktop.hdr", "equipment", "monitors.awaited", "source", "table"]
    assert sorted(name for name in loaded if not name.endswith(".keys")) == always


@dataclass(frozen=True)
class TideKeys(SourceKeys):
    KEY = "tide"

    tide: Annotated[bool, ConfigKey(values.boolean, "tide")] = False


def test_a_new_source_excludes_the_others_and_followers():
    KeySet([TideKeys(True), AmbientKeys(False)]).check(follower=False)
    with pytest.raises(InvalidValue, match="tide: ambient gives it a level too"):
        KeySet([AmbientKeys(True), TideKeys(True)]).check(follower=False)
    with pytest.raises(InvalidValue, match="tide: a follower takes its leader's level"):
        KeySet([TideKeys(True)]).check(follower=True)


def test_a_source_that_asks_each_minute_gets_the_budget_and_the_history():
    screen = rested()
    writes = []
    for minute in range(24 * 60):
        level = 300 if minute % 2 else 800
        screen.light.submit(Request(SetLevel(level), Author.SOURCE, "the tide", fade_ms=20_000))
        writes += screen.sets_in(60)
    assert 50 < len(writes) <= 100
    assert screen.fleet.history.events()[-1].cause == "the tide"


@pytest.mark.parametrize(
    ("author", "ends_dim"),
    [
        (Author.PERSON, True),
        (Author.SCRIPT, True),
        (Author.SOURCE, False),
        (Author.SCHEDULE, False),
    ],
)
def test_only_a_callers_level_ends_a_dim(author, ends_dim):
    screen = rested()
    ask.dim(screen.light, 100)
    screen.light.submit(Request(SetLevel(900), author, ""))
    screen.after(5)
    assert (screen.light.level, screen.monitor.value) == (900, 90 if ends_dim else 10)
