"""argparse, with errors of one line."""

import argparse
from typing import Any, NoReturn

from bridge.common.errors import BridgeError


class Parser(argparse.ArgumentParser):
    """Raises BridgeError where argparse would print its usage and exit."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise BridgeError(f"{message}; see `{self.prog} --help`")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Formats help at a fixed width."""

    def __init__(self, prog: str) -> None:
        # Asking for the terminal's width would import shutil on every run.
        super().__init__(prog, max_help_position=30, width=80)
