"""`backlight-bridge hand-back`, which `uninstall` and the package's removal run."""

import os
import subprocess
from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.commands.frame import note
from bridge.core.configuration.live_config import LiveConfig
from bridge.core.state import StateFile
from bridge.errors import BridgeError
from bridge.linux import planning, systemd, topology
from bridge.linux.hand_back import hand_back


def run(arguments: Namespace) -> int:
    if os.geteuid():
        raise BridgeError("this needs root; use sudo")
    if subprocess.run(["systemctl", "stop", names.UNIT], check=False).returncode not in (0, 5):
        raise BridgeError("the service could not be stopped, so its chips were left alone")
    state = StateFile(Path(names.STATE_DIR), systemd.boot_id())
    if not state.path.exists():
        return 0
    state.load()
    live = LiveConfig(Path(names.CONFIG_FILE), True, state.path.parent)
    earlier_names = {key: record.name for key, record in state.records.items()}
    adapters = topology.scan()
    planned = {
        one.state_key: one
        for config in (live.current, live.last_good())
        for one in planning.plan(config, adapters, earlier_names)[0]
    }
    problems = hand_back(planned.values(), state.records)
    for problem in problems:
        note(problem)
    return int(bool(problems))
