"""One backlight's settings, and how its table in the configuration is understood."""

import builtins
import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bridge import values
from bridge.ambient import curves
from bridge.chips import DRIVERS, chip_name, chip_names, driver_for, eeprom, find_chip
from bridge.chips.catalogue import BUS_ADDRESSES, USERS, Chip, listed_addresses
from bridge.chips.custom.description import check_identity
from bridge.chips.driver import ROUNDING, Driver
from bridge.chips.ds3882.options import receives
from bridge.core.scale import Scale
from bridge.errors import InvalidValue
from bridge.names import NAME_RULE, is_backlight_name

FOUND_BUS = "auto"  # a display's, where the entry names none


class Settings(NamedTuple):
    name: str
    chip: str
    bus: str
    address: int
    max_output: float
    min_output: float = 0
    max_brightness: int = 1000
    curve: str = "perceptual"
    keys: bool = True
    step: float = 5
    fade_ms: int = 120
    off_at_zero: bool = False
    off_with_display: bool = True
    restore: bool = True
    force: bool = False
    connector: str = "auto"
    type: str = "raw"
    follows: str = ""
    options: Mapping[str, Any] = {}  # the chip's own
    ambient: bool = False
    ambient_curve: curves.Points = curves.DEFAULT
    idle_dim_s: float = 0
    idle_level: float = 20
    idle_off_s: float = 0
    wake_s: float = 0

    @property
    def driver(self) -> "builtins.type[Driver]":
        return driver_for(self.chip)

    @property
    def simulated(self) -> bool:
        return is_simulated(self.bus)

    @property
    def on_display(self) -> bool:
        """Whether it is found through a display's connector."""
        return self.driver.ON_DISPLAY and not self.simulated

    @property
    def idles(self) -> bool:
        return bool(self.idle_dim_s or self.idle_off_s or self.wake_s)

    @property
    def write_only(self) -> bool:
        return not self.driver.readable(self.options)

    @property
    def scale(self) -> str:
        """The curve, in the kernel's words."""
        return "linear" if self.curve == "linear" else "non-linear"

    def start_level(self, found: int | None) -> int:
        """A start is always lit: at the level that was found, else at half."""
        half = (self.max_brightness + 1) // 2
        return max(half if found is None else found, int(self.off_at_zero))

    @property
    def ceiling(self) -> float:
        return self.max_output / 100


def is_simulated(bus: str) -> bool:
    """ "sim" is a bus of the chip's own; chips on "sim:NAME" share one."""
    return bus.partition(":")[0] == "sim"


def bus_name(value: object) -> str:
    """Every way to write a bus's number becomes its /dev path."""
    is_number = isinstance(value, int | float)
    word = str(values.integer(0, 2**20)(value)) if is_number else values.text(value)
    if number := re.fullmatch(r"(?:(?:/dev/)?i2c-)?([0-9]{1,7})", word, re.IGNORECASE):
        return f"/dev/i2c-{int(number[1])}"
    if not word:
        raise InvalidValue("is empty; `backlight-bridge detect` lists the buses")
    return word.lower() if is_simulated(word.lower()) else word.rstrip("/") or word


def _address_number(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"[0-9][a-f]|[a-f][0-9a-f]", value.strip().lower()):
        return int(value, 16)
    return values.byte(value)


def _connector(value: object) -> str:
    word = "none" if value is False else values.text(value)
    if not re.fullmatch(r"[A-Za-z0-9-]{1,63}", word):
        raise InvalidValue(f'{values.brief(value)} is not a name such as "HDMI-A-1"')
    return word.lower() if word.lower() in ("auto", "none") else word


def _wait_s(value: object) -> float:
    seconds = values.number(0, 7 * 86_400)(value)
    if 0 < seconds < 1:
        raise InvalidValue("is too short; give 1 second or more, or 0 for never")
    return seconds


PARSERS: dict[str, values.Parser[Any]] = {
    "chip": chip_name,
    "bus": bus_name,
    "address": _address_number,
    "max_brightness": values.integer(1, 1_000_000),
    "curve": values.one_of("perceptual", "linear"),
    "min_output": values.percent(),
    "max_output": values.percent(),
    "keys": values.boolean,
    "step": values.percent(0.01),
    "fade_ms": values.integer(0, 10_000),
    "off_at_zero": values.boolean,
    "off_with_display": values.boolean,
    "restore": values.boolean,
    "force": values.boolean,
    "connector": _connector,
    "type": values.one_of("raw", "platform", "firmware", "none"),
    "follows": values.text,
    "ambient": values.boolean,
    "ambient_curve": curves.parse,
    "idle_dim_s": _wait_s,
    "idle_level": values.percent(),
    "idle_off_s": _wait_s,
    "wake_s": _wait_s,
}


def chip_address(chip: str | Chip, given: int | None, force: bool) -> int:
    chip = find_chip(chip) if isinstance(chip, str) else chip
    listed = chip.addresses
    choices = listed_addresses(listed)
    if given is None:
        if len(listed) == 1:
            return listed[0]
        raise InvalidValue(f"address: missing; give {choices or 'the 7-bit address'}")
    if force or not listed:
        if given not in BUS_ADDRESSES:
            raise InvalidValue(f"address: {given:#04x} is not a 7-bit address, 0x08 to 0x77")
        return given
    if given in listed:
        return given
    if given >> 1 in listed:  # the address byte that datasheets print
        return given >> 1
    cure = f"did you mean 0x{given}?" if int(str(given), 16) in listed else "force = true allows it"
    raise InvalidValue(f"address: the {chip.name} is at {choices}, not at {given:#04x}; {cure}")


def understand(name: str, table: object, chip_folders: Sequence[Path] = USERS) -> Settings:
    """Raises InvalidValue, naming the key, for the first thing that is wrong."""
    if not is_backlight_name(name):
        raise InvalidValue(NAME_RULE)
    if not isinstance(table, dict):
        raise InvalidValue("must be a table: write [backlight.NAME] above its keys")
    if "chip" not in table:
        for key in table:  # it may only be misspelt
            if not any(key in driver.OPTIONS for driver in DRIVERS.values()):
                values.field(key, table[key], PARSERS)
        raise InvalidValue(f"chip: missing; use one of: {', '.join(chip_names(chip_folders))}")
    finder = {"chip": partial(find_chip, folders=chip_folders)}
    chip: Chip = values.field("chip", table["chip"], finder)
    parsers = {**PARSERS, **chip.driver.OPTIONS, "chip": lambda value: chip.name}
    given = {key: values.field(key, value, parsers) for key, value in table.items()}
    given.setdefault("curve", chip.driver.DEFAULT_CURVE)
    if chip.driver.ON_DISPLAY:
        given.setdefault("bus", FOUND_BUS)
    if "bus" not in given:
        raise InvalidValue("bus: missing; `backlight-bridge detect` lists the buses")
    own = {key: given.pop(key) for key in chip.driver.OPTIONS if key in given}
    given["options"] = overridden(chip.options, own, chip.driver)
    given["address"] = chip_address(chip, given.get("address"), given.get("force", False))
    given.setdefault("max_output", chip.max_output)
    return checked(Settings(name, **given))


def overridden(
    options: Mapping[str, Any], changes: Mapping[str, Any], driver: type[Driver]
) -> dict[str, Any]:
    if options.get("never") not in (None, changes.get("never", options.get("never"))):
        raise InvalidValue("never: it protects this chip, and cannot be changed")
    merged = {**options, **changes}
    return {key: merged[key] for key in driver.OPTIONS if key in merged}


def checked(settings: Settings) -> Settings:
    """Refuses settings that are each valid, but not together."""
    lights = settings.driver.ladder(settings.options, settings.ceiling)
    if settings.follows and receives(settings.options):  # its range is its leader's
        lights = settings.driver.ladder({}, settings.ceiling)
    if settings.options.get("dimmest") and settings.min_output <= settings.max_output:
        # Narrow limits that were chosen by the codes alone must still open.
        top = lights[-1]
        if top + ROUNDING < settings.min_output / 100:
            settings = settings._replace(min_output=math.floor(100 * top))
    Scale(lights, 1, "linear", settings.min_output / 100, settings.ceiling)
    if not settings.force:
        check_identity(settings.options)
    if settings.driver.ON_DISPLAY:
        _check_display(settings)
    if settings.ambient and settings.follows:
        raise InvalidValue("ambient: a follower takes its leader's level; set it there")
    if settings.idles and settings.follows:
        raise InvalidValue("follows: a follower idles with its leader; set the idle keys there")
    if settings.write_only and settings.address in eeprom.ADDRESSES and not settings.force:
        raise InvalidValue(
            "address: a chip that may not be read cannot be told from the EEPROMs "
            "at 0x50 to 0x57; set force = true if you are sure"
        )
    return settings


def _check_display(settings: Settings) -> None:
    if settings.address not in settings.driver.ADDRESSES:
        raise InvalidValue(f"address: a {settings.chip}'s is fixed; leave it out")
    named = "edid" in settings.options or settings.connector not in ("auto", "none")
    if not (named or settings.simulated):
        raise InvalidValue(
            "edid: missing; give it or a connector, as `backlight-bridge detect` prints"
        )


def declared_name(chip: str, address: int) -> str:
    """The name of a chip that the kernel declares."""
    return f"{chip}-{address:02x}"


def is_declared_name(name: str) -> bool:
    return name.partition("-")[0] in DRIVERS and bool(re.fullmatch(r"\w+-[0-9a-f]{2}(-\w+)?", name))
