"""Followers: backlights that take no requests, and show a copy of their leader's parts."""

from typing import TypeVar

from bridge.common import levels
from bridge.light.history import Cause
from bridge.light.light_state import LightState
from bridge.light.rule import LEVEL, Darkness

Light = TypeVar("Light", bound=LightState)


def set_leader(light: Light, leader: Light | None) -> bool:
    """Give a light this leader, or none. Returns whether its device must be written."""
    former = light.leader
    leave_leader(light)
    light.leader = leader
    if leader:
        leader.followers.append(light)
        copy_leader(light)
    elif former:
        _light_on_its_own(light)
    return bool(leader or former)


def leave_leader(light: LightState) -> None:
    """Stop a follower's leader from passing changes on to it."""
    if light.leader and light in light.leader.followers:
        light.leader.followers.remove(light)


def copy_leader(light: LightState) -> None:
    """Copy the leader's parts, scaled to this follower's levels."""
    leader = light.leader
    assert leader
    their_maximum = leader.settings.max_brightness
    our_maximum = light.settings.max_brightness
    parts = leader.parts.scaled(their_maximum, our_maximum)
    if light.has_own_display:
        parts.dark -= {Darkness.BLANKED}
        if light.blanking.dark:
            parts.dark |= {Darkness.BLANKED}
    if leader.undecided:
        parts.fades[LEVEL] = light.parts.fades[LEVEL]
    else:
        light.chosen = levels.rescaled(leader.chosen, their_maximum, our_maximum)
        light.undecided = False
    light.parts = parts
    light.level_serial = leader.level_serial
    light.level_author = leader.level_author
    light.on_serial = leader.on_serial


def _light_on_its_own(light: LightState) -> None:
    """Leave a follower that has lost its leader lit and undimmed, since nothing else would."""
    level = light.parts.fades[LEVEL]
    light.chosen = light.settings.start_level(light.chosen)
    light.start_afresh(light.chosen, light.settings.off_at_zero)
    if level.target:
        light.parts.fades[LEVEL] = level
    light.record("lit on its own", Cause.NO_LEADER if light.settings.follows else Cause.RELOAD)
