"""`backlight-bridge gnome-enable`. A unit runs it, as a schema's default misses most users."""

import ast
import os
import subprocess
from argparse import Namespace
from pathlib import Path

from bridge.common.errors import BridgeError
from bridge.common.names import EXTENSION


def _gsettings(*words: str) -> str:
    result = subprocess.run(["gsettings", *words], capture_output=True, text=True, check=False)
    # Without a session bus it only warns.
    if result.returncode or "failed to commit" in result.stderr:
        raise BridgeError(f"gsettings failed: {' '.join(result.stderr.split())}; run this in GNOME")
    return result.stdout


def _extensions(key: str) -> list[str]:
    return list(ast.literal_eval(_gsettings("get", "org.gnome.shell", key).removeprefix("@as ")))


def enable_once(arguments: Namespace) -> None:
    """Enable our extension for this user, unless they or we have decided that before."""
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
    done = state / "backlight-bridge/gnome-enabled"
    if done.exists():
        return
    enabled = _extensions("enabled-extensions")
    if EXTENSION not in (*enabled, *_extensions("disabled-extensions")):
        _gsettings("set", "org.gnome.shell", "enabled-extensions", repr([*enabled, EXTENSION]))
    done.parent.mkdir(parents=True, exist_ok=True)
    done.touch()
