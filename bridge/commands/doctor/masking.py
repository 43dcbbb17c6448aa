"""Takes serial numbers, and the names of the host and its users, out of a report."""

import pwd
import re
import socket
from collections.abc import Iterable

from bridge.chips import chip_names

_FIRST_PERSON_UID = 1000
_NOBODY = 65534
_SHORTEST_UNIQUE_SERIAL = 5  # a shorter one would match levels and bytes too

_IDENTITY = re.compile(r"\b([A-Z]{3}-[0-9A-F]{4})-([A-Z0-9]{1,13})\b", re.IGNORECASE | re.ASCII)
_NUMERIC_SERIALS = re.compile(r"(serial_number (?:=|to) )[0-9]+(?: or [0-9]+)*")
_CALLERS_USER = re.compile(r"\(user ([^,)]+)")


def _people() -> set[str]:
    """Return the login names and real names of the accounts that belong to people."""
    names = set()
    for account in pwd.getpwall():
        if account.pw_uid >= _FIRST_PERSON_UID and account.pw_uid != _NOBODY:
            names.add(account.pw_name)
            names.update(account.pw_gecos.partition(",")[0].split())
    return names


def _replace_words(text: str, words: Iterable[str], mask: str) -> str:
    """Replace whole words, in any case. The user "pi" does not spoil the chip "pi-display"."""
    secrets = sorted(filter(None, words), key=len, reverse=True)
    if not secrets:
        return text
    chips = "|".join(map(re.escape, sorted(chip_names(()), key=len, reverse=True)))
    alternatives = "|".join(map(re.escape, secrets))
    pattern = rf"(?<![^\W_])(?:(?P<chip>{chips})|{alternatives})(?![^\W_])"
    return re.sub(pattern, lambda found: found["chip"] or mask, text, flags=re.IGNORECASE)


def masked(text: str) -> str:
    """Return the text as it may be published. Each serial number gets a stand-in of its own."""
    stand_ins: dict[str, str] = {}

    def mask_identity(found: re.Match[str]) -> str:
        model, serial = found.groups()
        return f"{model}-{stand_ins.setdefault(serial.upper(), f'<serial {len(stand_ins) + 1}>')}"

    text = _IDENTITY.sub(mask_identity, text)
    text = _NUMERIC_SERIALS.sub(r"\1<number>", text)
    for serial, stand_in in stand_ins.items():  # as in a backlight's name
        if len(serial) >= _SHORTEST_UNIQUE_SERIAL:
            text = _replace_words(text, [serial], stand_in)
    host = socket.gethostname()
    text = _replace_words(text, {host, host.partition(".")[0]}, "<host>")
    callers = {name for name in _CALLERS_USER.findall(text) if not name.isdigit()}
    return _replace_words(text, (_people() | callers) - {"root", "user"}, "<user>")
