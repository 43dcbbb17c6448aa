"""The one rule for what the light shows. docs/configuration.md states it."""

from typing import NamedTuple

from bridge.core.light.fade import Fade
from bridge.levels import nearest, rescaled

Part = tuple[str, str]  # "level", "override", "dim" or "switch", and the owner that it ends with
LEVEL, SWITCH = ("level", ""), ("switch", "")  # the switch's fade is that of `on` or `off`


class Temporary(NamedTuple):
    level: int
    owner: str = ""


class Parts:
    def __init__(self, level: int, zero_is_off: bool = False) -> None:
        self.fades = {LEVEL: Fade(level, level)}
        self.on, self.woken, self.zero_is_off = True, False, zero_is_off
        self.dark: frozenset[str] = frozenset()  # the reasons, such as "blanked" and "asleep"

    def live(self, now: float, *without: str) -> dict[Part, Fade]:
        kept = (one for one in self.fades.items() if one[0][0] not in without)
        return {part: fade for part, fade in kept if not fade.going_out or now < fade.ends}

    def move(self, part: Part, fade: Fade) -> None:
        """Parts on their way out then head for what lies beneath, so that nothing jumps."""
        self.fades[part], now = fade, fade.starts
        self.fades = self.live(now)
        for part, fade in sorted(self.fades.items(), key=lambda one: one[0][0] != "override"):
            if fade.going_out and (self.on or part != SWITCH):
                beneath = nearest(shown(self, fade.ends, "dim", "switch")[0])
                self.fades[part] = fade._replace(origin=fade.at(now), target=beneath, starts=now)

    def scaled(self, old: int, new: int) -> "Parts":
        copy = Parts(0, self.zero_is_off)
        copy.on, copy.woken, copy.dark = self.on, self.woken, self.dark
        for part, fade in self.fades.items():
            target = max(rescaled(fade.target, old, new), int(self.zero_is_off and fade.target > 0))
            copy.fades[part] = fade._replace(origin=fade.origin * new / old, target=target)
        return copy


def shown(parts: Parts, now: float, *without: str) -> tuple[float, bool]:
    """The level and whether it is lit, leaving out parts of these kinds."""
    fades = parts.live(now, *without)
    zero = parts.zero_is_off and fades[LEVEL].target == 0 and now >= fades[LEVEL].ends
    lit = (parts.woken or ((parts.on or SWITCH in fades) and not zero)) and not parts.dark
    if any(kind == "override" for kind, _ in fades):
        del fades[LEVEL]
    return min(fade.at(now) for fade in fades.values()), lit
