"""Takes what is private out of a report: serial numbers, names, and where the machine is.

Only the fields that can hold such a name are masked. A user named "max" or "desk" is no reason to
touch a key or a backlight's name.
"""

import pwd
import re
from collections.abc import Iterable
from dataclasses import replace

from bridge.config.config import Config
from bridge.features.idleness.keys import GeneralIdleKeys
from bridge.features.schedule.keys import GeneralScheduleKeys
from bridge.light.history import Caller

_FIRST_PERSON_UID = 1000
_NOBODY = 65534
_SHORTEST_UNIQUE_SERIAL = 5  # a shorter one would match levels and bytes too
_USER = "<user>"

_IDENTITY = re.compile(r"\b([A-Z]{3}-[0-9A-F]{4})-([A-Z0-9]{1,13})\b", re.IGNORECASE | re.ASCII)
# Where our own messages, also those in the journal, put a private field's value.
_VALUE = r'"(?:[^"\\\n]|\\.)*"|.*?(?= is |$)'
_PRIVATE_VALUES = {
    re.compile(r"(serial_number (?:=|to) )[0-9]+(?: or [0-9]+)*"): "<number>",
    re.compile(rf"(\b(?:edid|serial_number): )(?!missing|is )(?:{_VALUE})", re.M): "<hidden>",
    re.compile(r"(\b(?:location|idle_ignore): )(?!is |its |belongs ).*"): "<hidden>",
    re.compile(r'(text needs quotes, as in )".*'): "<hidden>",
    re.compile(r"(\(user )(?!root[,)])[^,)]+"): _USER,
    re.compile(r"(/home/)[\w.@-]+"): _USER,
}
# A device may be named after anybody, or by its address, so no part of its name is kept.
_INPUT_DEVICES = re.compile(
    r"(input from |last woken by |has grabbed |wakes at: "
    r"|^ok +keys +(?! |no input device has b|left to other p))"
    r"(.+?)(?=; if by mistake, add it|, so its input cannot wake|$)",
    re.MULTILINE,
)
_SUN = re.compile(r"\bsun(rise|set)\b")
# The time of one sunrise and one sunset tells where the machine is. So can that of any event or
# transfer beside them, and the number of polls since.
_TIMES = {
    re.compile(r'(?<![\w:"])\d\d:\d\d:\d\d(\.\d+)?(?![\w:])'): "<time>",
    re.compile(r"\b\d\d:\d\d(?=( on \w+)? \([^)\n]*sun(rise|set))"): "<time>",
    re.compile(r", \d+ times$", re.MULTILINE): ", repeated",
}


def _people() -> set[str]:
    """Return the login names and real names of the accounts that belong to people."""
    names = set()
    for account in pwd.getpwall():
        if account.pw_uid >= _FIRST_PERSON_UID and account.pw_uid != _NOBODY:
            names.add(account.pw_name)
            names.update(account.pw_gecos.partition(",")[0].split())
    return names - {"user"}


def _replace_words(text: str, words: Iterable[str], mask: str) -> str:
    """Replace whole words, in any case."""
    secrets = sorted(filter(None, words), key=len, reverse=True)
    if not secrets:
        return text
    pattern = rf"(?<![^\W_])(?:{'|'.join(map(re.escape, secrets))})(?![^\W_])"
    return re.sub(pattern, mask, text, flags=re.IGNORECASE)


def masked_caller(caller: Caller) -> Caller:
    """Return a caller with its user's name masked, unless the user is root."""
    user = caller.user if caller.user in ("", "root") else _USER
    unit = _replace_words(caller.unit, {caller.user} - {"root"}, _USER)
    return caller._replace(user=user, unit=unit)


def masked_config(config: Config) -> Config:
    """Mask the general keys. `masked` finds each monitor's, wherever they stand."""
    idle = config.features.of(GeneralIdleKeys)
    place = config.features.of(GeneralScheduleKeys)
    features = config.features.replaced(
        replace(idle, idle_ignore=tuple("<hidden>" for glob in idle.idle_ignore)),
        replace(place, location=tuple(float(round(degrees, -1)) for degrees in place.location)),
    )
    allow_group = _USER if config.allow_group in _people() else config.allow_group
    return config._replace(allow_group=allow_group, features=features)


def _without_input_devices(text: str) -> str:
    stand_ins: dict[str, str] = {}

    def mask(found: re.Match[str]) -> str:
        return found[1] + stand_ins.setdefault(found[2], f"<device {len(stand_ins) + 1}>")

    return _INPUT_DEVICES.sub(mask, text)


def masked(text: str) -> str:
    """Return the text as it may be published. Each serial number gets a stand-in of its own."""
    stand_ins: dict[str, str] = {}

    def mask_identity(found: re.Match[str]) -> str:
        model, serial = found.groups()
        return f"{model}-{stand_ins.setdefault(serial.upper(), f'<serial {len(stand_ins) + 1}>')}"

    for pattern, mask in _PRIVATE_VALUES.items():
        text = pattern.sub(rf"\1{mask}", text)
    text = _IDENTITY.sub(mask_identity, text)
    for serial, stand_in in stand_ins.items():  # as in a backlight's name
        if len(serial) >= _SHORTEST_UNIQUE_SERIAL:
            text = _replace_words(text, [serial], stand_in)
    if _SUN.search(text):
        for pattern, mask in _TIMES.items():
            text = pattern.sub(mask, text)
    return _without_input_devices(text)
