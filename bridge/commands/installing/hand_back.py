"""`backlight-bridge hand-back`, which `uninstall` and the package's removal run."""

import os
import subprocess
from argparse import Namespace
from pathlib import Path

from bridge.commands.frame import note
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.config.live_config import LiveConfig
from bridge.light.state import StateFile
from bridge.linux import planning, systemd, topology
from bridge.linux.hand_back import hand_back

_NO_SUCH_UNIT = 5


def run(arguments: Namespace) -> int:
    """Stop the service, and put back the registers that each chip's firmware had left."""
    if os.geteuid():
        raise BridgeError("this needs root; use sudo")
    stopping = subprocess.run(["systemctl", "stop", names.UNIT], check=False)
    if stopping.returncode not in (0, _NO_SUCH_UNIT):
        raise BridgeError("the service could not be stopped, so its chips were left alone")
    state = StateFile(Path(names.STATE_DIR), systemd.boot_id())
    if not state.path.exists():
        return 0
    state.load()
    live = LiveConfig(Path(names.CONFIG_FILE), True, state.path.parent)
    earlier_names = {key: record.name for key, record in state.records.items()}
    adapters = topology.scan()
    planned: dict[str, planning.Planned] = {}
    for config in (live.current, live.last_good()):
        chips, _ = planning.plan(config, adapters, earlier_names)
        planned |= {chip.state_key: chip for chip in chips}
    problems = hand_back(planned.values(), state.records)
    for problem in problems:
        note(problem)
    return 1 if problems else 0
