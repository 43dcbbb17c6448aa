"""`backlight-bridge chips`."""

import sys
from argparse import Namespace

from bridge.chips import every_chip, find_chip
from bridge.chips.catalogue import listed_addresses
from bridge.common import names, textfile
from bridge.common.errors import Unsupported


def run(arguments: Namespace) -> int:
    """List the catalogue's chips, or print the file of the chip that is named."""
    if arguments.chip is not None:
        chip = find_chip(arguments.chip)
        if not chip.path:
            raise Unsupported(
                f"{chip.name} is built in, and has no file; `backlight-bridge chips lp8557` "
                "prints one to start from"
            )
        print(f'# Saved as {names.CHIPS_DIR}/NAME.toml, this is chip = "NAME".')
        print(textfile.decode(textfile.read_bytes(chip.path)), end="")
        return 0
    chips, problems = every_chip()
    for chip in chips:
        print(f"{chip.name:<14} {listed_addresses(chip.addresses) or 'any':<13} {chip.title}")
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0
