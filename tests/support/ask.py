"""Short ways to submit the requests that a person, a program or a desktop makes."""

from functools import partial

from bridge.light.request import (
    Author,
    Dim,
    EndIdleness,
    Forget,
    Lift,
    Override,
    Pause,
    Request,
    Resume,
    SetIdleDark,
    SetLevel,
    SetPower,
    author_of_level,
)
from bridge.light.rule import Darkness


def set_level(light, level, fade_ms=0, done=None, override=None, *, on=False, teach=True, cause=""):
    change = SetLevel(level, override, switches_on=on, for_now=not teach)
    light.submit(Request(change, author_of_level(fade_ms, teach), cause, fade_ms), done)


def set_power(light, on, done=None, fade_ms=0, cause=""):
    light.submit(Request(SetPower(on), Author.PERSON, cause, fade_ms), done)


def dim(light, level, fade_ms=0, done=None, owner="", cause=""):
    light.submit(Request(Dim(level, owner), Author.PERSON, cause, fade_ms), done)


def override(light, change: Override | None, fade_ms=0, done=None, cause=""):
    """None ends every dim and override."""
    light.submit(Request(change or Lift(), Author.PERSON, cause, fade_ms), done)


def adapt(light, change: Override, fade_ms=0):
    """A desktop's automatic brightness, in its turn, as D-Bus passes it on."""
    light.queue.in_order(partial(light.submit, Request(change, Author.DESKTOP, "", fade_ms)))


def lift(light, which, fade_ms=0, done=None, cause=""):
    light.submit(Request(Lift(which), Author.PERSON, cause, fade_ms), done)


def end_idleness(light, done=None, cause=""):
    light.submit(Request(EndIdleness(), Author.PERSON, cause), done)


def darken(light, reason, dark):
    if reason == Darkness.BLANKED:
        light.set_blanked(dark)
    else:
        light.submit(Request(SetIdleDark(dark), Author.SERVICE, ""))


def pause(light, seconds=None):
    light.submit(Request(Pause(seconds), Author.PERSON, ""))


def resume(light):
    light.submit(Request(Resume(), Author.PERSON, ""))


def forget(light):
    light.submit(Request(Forget(), Author.PERSON, ""))
