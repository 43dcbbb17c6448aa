"""`backlight-bridge check`."""

from argparse import Namespace
from pathlib import Path

from bridge import names
from bridge.commands.frame import note
from bridge.core import config


def run(arguments: Namespace) -> int:
    path = arguments.file or Path(names.CONFIG_FILE)
    found = config.load(path, optional=arguments.file is None)
    if not found.problems and not path.exists():
        note(f"{path} does not exist; these are the defaults")
    if found.sound or found.backlights:
        print(config.render(found))
    for problem in found.problems:
        note(problem)
    return int(bool(found.problems))
