"""A real bus daemon of our own, for the demo, the tests and the benchmarks."""

import shutil
import subprocess
from pathlib import Path

from bridge.common.errors import BridgeError

_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/>
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
  <limit name="max_replies_per_connection">50000</limit>
</busconfig>
"""


class PrivateBus:
    """A running dbus-daemon, with its socket in a folder whose permissions say who may use it."""

    def __init__(self, folder: Path) -> None:
        if not shutil.which("dbus-daemon"):
            raise BridgeError("dbus-daemon is missing; install the package dbus-daemon")
        self.address = f"unix:path={folder / 'bus'}"
        config = folder / "bus.conf"
        config.write_text(_CONFIG.format(address=self.address))
        self.process = subprocess.Popen(
            ["dbus-daemon", "--nofork", "--print-address", f"--config-file={config}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0,  # Ctrl-C is for us, who then stop it in order
        )
        assert self.process.stdout
        with self.process.stdout:
            if not self.process.stdout.readline():
                raise BridgeError(
                    f"dbus-daemon could not listen in {folder}; set TMPDIR to a short path"
                )

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
