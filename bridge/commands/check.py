"""`backlight-bridge check`."""

import sys
from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.core import config


def run(arguments: Namespace) -> int:
    found = config.load(arguments.file or Path(names.CONFIG_FILE), optional=arguments.file is None)
    if found.sound or found.backlights:
        print(config.render(found))
    for problem in found.problems:
        print(problem, file=sys.stderr)
    return int(bool(found.problems))
