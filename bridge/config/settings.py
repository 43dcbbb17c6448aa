"""One backlight's settings, and how its table in the configuration is parsed."""

import builtins
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from bridge.chips import DRIVERS, chip_name, chip_names, driver_for, eeprom, find_chip
from bridge.chips.catalogue import BUS_ADDRESSES, SHIPPED, USERS, Chip, listed_addresses
from bridge.chips.custom.checks import check_identity
from bridge.chips.driver import ROUNDING, DeviceKind
from bridge.chips.ds3882.options import receives
from bridge.chips.scale import usable_settings
from bridge.common import levels, values
from bridge.common.errors import InvalidValue
from bridge.common.names import NAME_RULE, is_backlight_name
from bridge.config import fractions
from bridge.config.declaration import ConfigKey, KeyTable
from bridge.config.feature_keys import KeySet

FOUND_BUS = "auto"  # a monitor's bus, where the entry names none


def is_simulated(bus: str) -> bool:
    """Whether a bus is "sim", which is a chip's own, or "sim:NAME", which chips share."""
    return bus.partition(":")[0] == "sim"


def bus_name(value: object) -> str:
    """Parse the key `bus`. Every way to write a bus's number becomes its /dev path."""
    if isinstance(value, int | float):
        word = str(values.integer(0, 2**20)(value))
    else:
        word = values.with_plain_spaces(values.text(value))
    if not word:
        raise InvalidValue("is empty; `backlight-bridge detect` lists the buses")
    number = re.fullmatch(r"(?:(?:/dev/)?i2c-)?([0-9]{1,7})", word, re.IGNORECASE)
    if number:
        return f"/dev/i2c-{int(number[1])}"
    if is_simulated(word.lower()):
        return word.lower()
    return word.rstrip("/") or word


def _address(value: object) -> int:
    # As i2cdetect prints it, where a letter shows that it is hexadecimal.
    word = values.words_of(value) if isinstance(value, str) else ""
    if re.fullmatch(r"[0-9][a-f]|[a-f][0-9a-f]", word):
        return int(word, 16)
    return values.byte(value)


def _connector(value: object) -> str:
    if value is False:
        return "none"
    word = values.text(value)
    if not re.fullmatch(r"[A-Za-z0-9-]{1,63}", word):
        raise InvalidValue(f'{values.brief(value)} is not a name such as "HDMI-A-1"')
    if word.lower() in ("auto", "none"):
        return word.lower()
    return word


class Settings(NamedTuple):
    """One backlight's settings. Each field with a `ConfigKey` is a key in docs/configuration.md."""

    name: str
    chip: Annotated[str, ConfigKey(chip_name)]
    bus: Annotated[str, ConfigKey(bus_name)]
    address: Annotated[int, ConfigKey(_address)]
    max_output: Annotated[
        float, ConfigKey(values.percent(), printed_after="curve", may_darken=True)
    ]
    min_output: Annotated[float, ConfigKey(values.percent(), printed_after="curve")] = 0
    max_brightness: Annotated[int, ConfigKey(values.integer(1, 1_000_000))] = 1000
    curve: Annotated[str, ConfigKey(values.one_of("perceptual", "linear"))] = "perceptual"
    keys: Annotated[bool, ConfigKey(values.boolean)] = True
    step: Annotated[float, ConfigKey(values.percent(0.01))] = 5
    fade_ms: Annotated[int, ConfigKey(values.milliseconds(0, 10_000))] = 120
    off_at_zero: Annotated[bool, ConfigKey(values.boolean)] = False
    off_with_display: Annotated[bool, ConfigKey(values.boolean)] = True
    restore: Annotated[bool, ConfigKey(values.boolean)] = True
    force: Annotated[bool, ConfigKey(values.boolean)] = False
    connector: Annotated[str, ConfigKey(_connector)] = "auto"
    type: Annotated[
        str, ConfigKey(values.one_of("auto", "raw", "platform", "firmware", "none"))
    ] = "raw"
    follows: Annotated[str, ConfigKey(values.text)] = ""
    options: Mapping[str, Any] = {}  # the chip's own keys, which its driver declares
    features: KeySet = KeySet()  # the keys that the features declare
    default_level: Annotated[
        float | None, ConfigKey(values.percent(), "default_level", may_darken=True)
    ] = None
    enabled: Annotated[bool, ConfigKey(values.boolean, "enabled")] = True
    confirmed: Annotated[bool, ConfigKey(values.boolean, "confirmed")] = False

    @property
    def driver(self) -> "builtins.type[DeviceKind]":
        return driver_for(self.chip)

    @property
    def is_monitor(self) -> bool:
        return self.driver.IS_MONITOR

    @property
    def simulated(self) -> bool:
        return is_simulated(self.bus)

    @property
    def on_display(self) -> bool:
        """Whether the device is found through a display's connector, as a real monitor is."""
        return self.driver.IS_MONITOR and not self.simulated

    @property
    def names_connector(self) -> bool:
        """Whether `connector` is a connector's name, and not "auto" or "none"."""
        return self.connector not in ("auto", "none")

    @property
    def has_automatic_level(self) -> bool:
        """Whether a source's level stands in for the saved one, as the light sensor's does."""
        return any(source.KEEPS_USERS_LEVEL for source in self.features.sources())

    @property
    def zero_is_ours(self) -> bool:
        """Whether a monitor that is found at 0 holds our own off, rather than anyone's choice."""
        return bool(self.min_output) or any(keys.switches_off for keys in self.features.in_use())

    @property
    def write_only(self) -> bool:
        return not self.driver.readable(self.options)

    @property
    def scale(self) -> str:
        """The curve, in the kernel's words."""
        return "linear" if self.curve == "linear" else "non-linear"

    @property
    def lowest_lit_level(self) -> int:
        return 1 if self.off_at_zero else 0

    @property
    def boots_at_default(self) -> bool:
        """Whether each boot starts at `default_level`, whatever the device shows."""
        return self.default_level is not None and not self.restore

    def with_type_decided(self, beside_a_panel: bool) -> "Settings":
        """Return the settings with "auto" replaced by the type that it means on this machine.

        Beside a laptop's panel that is "none", since a desktop could take ours for the panel's.
        """
        if self.type != "auto":
            return self
        return self._replace(type="none" if beside_a_panel and self.on_display else "raw")

    def start_level(self, found: int | None) -> int:
        """Return a level that is lit: the one found, or else `default_level`, or else half."""
        if found is not None:
            return max(found, self.lowest_lit_level)
        if self.default_level is None:
            return (self.max_brightness + 1) // 2
        return self.start_level(levels.from_percent(self.default_level, self.max_brightness))

    @property
    def ceiling(self) -> float:
        """`max_output` as a fraction."""
        return self.max_output / 100


KEYS = KeyTable(Settings)
PARSERS = KEYS.parsers


def chip_address(chip: str | Chip, given: int | None, force: bool) -> int:
    """Return the 7-bit address that an entry means, or raise InvalidValue."""
    if isinstance(chip, str):
        chip = find_chip(chip)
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
    meant_as_hexadecimal = int(str(given), 16) in listed
    advice = f"did you mean 0x{given}?" if meant_as_hexadecimal else "force = true allows it"
    raise InvalidValue(f"address: the {chip.name} is at {choices}, not at {given:#04x}; {advice}")


def parse_entry(name: str, table: object, chip_folders: Sequence[Path] = USERS) -> Settings:
    """Parse one entry. Raises InvalidValue, naming the key, for the first mistake."""
    if not is_backlight_name(name):
        raise InvalidValue(NAME_RULE)
    if not isinstance(table, dict):
        raise InvalidValue("must be a table: write [backlight.NAME] above its keys")
    chip = _chip_of(table, chip_folders)
    parsers = {**PARSERS, **chip.driver.OPTIONS, "chip": lambda value: chip.name}
    given = {key: values.field(key, value, parsers) for key, value in table.items()}
    given.setdefault("curve", chip.driver.DEFAULT_CURVE)
    given.setdefault("max_output", chip.max_output)
    given = KEYS.grouped(given)
    for keys in given["features"].in_use():
        given = {**keys.IMPLIES, **given}
    if chip.driver.IS_MONITOR:
        given.setdefault("bus", FOUND_BUS)
        given.setdefault("type", "auto")
    if "bus" not in given:
        raise InvalidValue("bus: missing; `backlight-bridge detect` lists the buses")
    own_options = {key: given.pop(key) for key in chip.driver.OPTIONS if key in given}
    given["options"] = overridden(chip.options, own_options, chip.driver)
    given["address"] = chip_address(chip, given.get("address"), given.get("force", False))
    settings = Settings(name, **given)
    if "range" not in own_options and _limit_is_below_range(settings, chip):
        # The catalogue's lowest code is only the dimmest that can be seen, so the limit wins.
        highest = settings.options["range"][1]
        settings = settings._replace(options={**settings.options, "range": (0, highest)})
    return checked(settings)


def _chip_of(table: dict[str, object], chip_folders: Sequence[Path]) -> Chip:
    if "chip" in table:
        parsers = {"chip": partial(find_chip, folders=chip_folders)}
        chip: Chip = values.field("chip", table["chip"], parsers)
        return chip
    for key, value in table.items():  # "chip" may only be misspelt, which this reports
        if not any(key in driver.OPTIONS for driver in DRIVERS.values()):
            values.field(key, value, PARSERS)
    raise InvalidValue(f"chip: missing; use one of: {', '.join(chip_names(chip_folders))}")


def _limit_is_below_range(settings: Settings, chip: Chip) -> bool:
    """Whether `max_output` leaves none of the codes that our catalogue gives the chip."""
    shipped = chip.path is not None and chip.path.parent == SHIPPED
    if not shipped or "range" not in chip.options:
        return False
    options = {**settings.options, "range": chip.options["range"]}
    return not chip.driver.ladder(options, settings.ceiling)


def notes_on(
    settings: Settings, table: Mapping[str, object], chip_folders: Sequence[Path] = USERS
) -> Iterator[str]:
    """Yield what is valid in an entry, but may not be what its author meant."""
    for key, value in table.items():
        parsed = KEYS.value(settings, key) if key in KEYS else settings.options.get(key)
        if not isinstance(parsed, str):
            for note in values.doubtful_numbers(value):
                yield f"{key}: {note}"
    if "range" in settings.options:
        chip = find_chip(settings.chip, chip_folders)
        if _limit_is_below_range(settings, chip):
            yield f"max_output: at {settings.max_output:g}%, the panel may be too dark to see"
    yield from fractions.doubts(table, KEYS)


def overridden(
    options: Mapping[str, Any], changes: Mapping[str, Any], driver: type[DeviceKind]
) -> dict[str, Any]:
    """Return a chip's options with these changes, in the driver's order."""
    merged = {**options, **changes}
    protected = options.get("never")
    if protected is not None and merged["never"] != protected:
        raise InvalidValue("never: it protects this chip, and cannot be changed")
    return {key: merged[key] for key in driver.OPTIONS if key in merged}


def checked(settings: Settings) -> Settings:
    """Refuse settings that are each valid, but not together."""
    settings = _with_usable_limits(settings)
    if not settings.force:
        check_identity(settings.options)
    if settings.is_monitor:
        _check_display(settings)
    settings.features.check(follower=bool(settings.follows))
    could_be_an_eeprom = settings.write_only and settings.address in eeprom.ADDRESSES
    if could_be_an_eeprom and not settings.force:
        raise InvalidValue(
            "address: a chip that may not be read cannot be told from the EEPROMs "
            "at 0x50 to 0x57; set force = true if you are sure"
        )
    return settings


def _with_usable_limits(settings: Settings) -> Settings:
    """Raise InvalidValue unless the chip has a setting between `min_output` and `max_output`."""
    lights = settings.driver.ladder(settings.options, settings.ceiling)
    if settings.follows and receives(settings.options):  # its range is its leader's
        lights = settings.driver.ladder({}, settings.ceiling)
    if settings.options.get("dimmest") and settings.min_output <= settings.max_output:
        # Narrow limits that were chosen by the codes alone must still open.
        brightest = lights[-1]
        if brightest + ROUNDING < settings.min_output / 100:
            settings = settings._replace(min_output=math.floor(100 * brightest))
    usable_settings(lights, settings.min_output / 100, settings.ceiling)
    return settings


def _check_display(settings: Settings) -> None:
    if settings.address not in settings.driver.ADDRESSES:
        raise InvalidValue(f"address: a {settings.chip}'s is fixed; leave it out")
    identified = "edid" in settings.options or settings.names_connector
    if not identified and not settings.simulated:
        raise InvalidValue(
            "edid: missing; give it or a connector, as `backlight-bridge detect` prints"
        )


def declared_name(chip: str, address: int) -> str:
    """Return the name of a chip that the kernel declares, such as "ds3882-50"."""
    return f"{chip}-{address:02x}"


def is_declared_name(name: str) -> bool:
    """Whether `declared_name` could have made this name, with or without a suffix."""
    chip = name.partition("-")[0]
    return chip in DRIVERS and bool(re.fullmatch(r"\w+-[0-9a-f]{2}(-\w+)?", name))
