"""Switches a compositor's outputs through wlopm, and records which of them we switched off."""

import subprocess
from collections.abc import Collection
from pathlib import Path

from bridge.common import textfile
from bridge.common.errors import BridgeError
from bridge.features.standby.protocol import GONE

PROGRAM = "wlopm"

_PATIENCE_S = 10
_REFUSED = "the compositor refuses to switch the output; stop programs that hold it, such as wayvnc"


def _wlopm(*arguments: str) -> str:
    try:
        result = subprocess.run(
            [PROGRAM, *arguments], capture_output=True, errors="replace", timeout=_PATIENCE_S
        )
    except subprocess.TimeoutExpired:
        raise BridgeError("the compositor does not answer") from None
    if result.returncode:
        cause = result.stderr.strip().partition("\n")[0].removeprefix("ERROR: ").rstrip(".")
        raise BridgeError(f"{PROGRAM} failed: {cause or f'status {result.returncode}'}")
    return result.stdout


def _lit_by_name() -> dict[str, bool]:
    rows = (line.rpartition(" ") for line in _wlopm().splitlines())
    return {name: mode == "on" for name, _, mode in rows}


class Outputs:
    """The compositor's outputs. A client that dies restores none, so ours are kept in a file."""

    def __init__(self, record: Path) -> None:
        self._record = record
        self.held_off = set(record.read_text().split()) if record.exists() else set()

    def keep_off(self, wanted: Collection[str]) -> dict[str, str]:
        """Switch these outputs off, and our others on. Returns each failure's cause, by output."""
        failures = {}
        for name in sorted(self.held_off.union(wanted)):
            try:
                self._switch(name, on=name not in wanted)
            except BridgeError as error:
                failures[name] = str(error)
        return failures

    def _switch(self, name: str, on: bool) -> None:
        is_lit = _lit_by_name().get(name)
        is_ours = name in self.held_off
        if is_lit is None:
            raise BridgeError(GONE if is_ours else f"the compositor has no output {name}")
        if not (is_lit or is_ours):
            raise BridgeError("another program holds the output, or has switched it off")
        if not is_ours:
            self._save(self.held_off | {name})  # first, in case we are killed
        if is_lit != on:
            _wlopm("--on" if on else "--off", name)
            if _lit_by_name().get(name, on) != on:  # compositors do not report a failed change
                raise BridgeError(_REFUSED)
        if on:
            self._save(self.held_off - {name})

    def _save(self, held_off: set[str]) -> None:
        textfile.replace(self._record, " ".join(sorted(held_off)).encode())
        self.held_off = held_off
