"""Writes and removes an installation's files, and keeps each that the administrator has edited."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from bridge.commands.installing.system_files import MODULE, POLICY, RULES
from bridge.common import textfile

CHECKSUMS = Path("/usr/local/lib/backlight-bridge/checksums.json")

# Each text that these files have had. A staged tree has no checksums of its own, and nor has an
# installation from before 0.6.0.
SHIPPED = {
    POLICY: {"c177ed443a2b4f27"},
    MODULE: {"9d2400ef20ff92f1", "11c80930e7aa31f7"},  # the kernel's hooks
    RULES: {
        *("ab8e747d5adff2e2", "74055001e7b46cae", "2a41f2463e1209ee", "e9f8ffcf58e772dd"),
        *("867891ccfb6ecae4", "0ea8cac035574fd7", "92f6cd8b13750896"),
    },
}


def checksum(data: bytes) -> str:
    """Return a file's checksum, which does not depend on the release that it names."""
    template = re.sub(rb"(?<=ubacklight[-/])\d+\.\d+\.\d+", b"@VERSION@", data)
    return hashlib.sha256(template).hexdigest()[:16]


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


class Written:
    """The files below one root. Only the running system's have their checksums stored."""

    def __init__(self, root: Path | None = None) -> None:
        self._root = root
        self._checksums: dict[str, str] = {}
        if not root:
            with contextlib.suppress(FileNotFoundError, ValueError):
                self._checksums = json.loads(CHECKSUMS.read_bytes())

    def place_of(self, path: Path) -> Path:
        """Return where a path of the installed system is now."""
        return self._root / path.relative_to("/") if self._root else path

    def is_edited(self, path: Path) -> bool:
        """Whether the file is known to differ from what was installed."""
        known = set(SHIPPED.get(path.name, ()))
        if str(path) in self._checksums:
            known.add(self._checksums[str(path)])
        file = self.place_of(path)
        return bool(known) and file.exists() and checksum(file.read_bytes()) not in known

    def would_change(self, content: Mapping[Path, str]) -> bool:
        """Whether `write` would change any file that is in use."""
        return any(
            not self._holds(path, text) and not self.is_edited(path)
            for path, text in content.items()
        )

    def write(self, content: Mapping[Path, str]) -> None:
        """Write each file, or where that has been edited, a new one beside it."""
        for path, text in content.items():
            file = self.place_of(path)
            if self.is_edited(path) and not self._holds(path, text):
                textfile.replace(_beside(file, ".new"), text.encode())
                print(f"Kept {file}, which has been edited. Ours is beside it, as {file.name}.new.")
                continue
            textfile.replace(file, text.encode(), 0o755 if text.startswith("#!") else 0o644)
            self._checksums[str(path)] = checksum(text.encode())
        self._store()

    def remove(self, paths: Iterable[Path]) -> None:
        """Remove these files. An edited one is put out of use under another name."""
        for path in paths:
            file = self.place_of(path)
            if self.is_edited(path):
                print(f"Kept {file.replace(_beside(file, '.saved'))}, which has been edited.")
            file.unlink(missing_ok=True)
            _beside(file, ".new").unlink(missing_ok=True)
            self._checksums.pop(str(path), None)
        self._store()

    def _holds(self, path: Path, text: str) -> bool:
        file = self.place_of(path)
        return file.exists() and file.read_bytes() == text.encode()

    def _store(self) -> None:
        if not self._root:
            textfile.replace(CHECKSUMS, json.dumps(self._checksums, indent=1).encode())
