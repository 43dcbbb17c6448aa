"""What both programs share: argument errors, completion, and one-line failures."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from bridge.errors import BridgeError


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise BridgeError(f"{message}; see `{self.prog} --help`")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        # Asking for the terminal's width would import shutil on every run.
        super().__init__(prog, max_help_position=30, width=80)


def completed(argument: argparse.Action, candidates: Callable[[], Iterable[str]]) -> None:
    vars(argument)["completer"] = lambda **context: list(candidates())


def device_names() -> list[str]:
    from bridge.commands.client import Client

    try:
        return [one["Name"] for one in Client(start_service=False).backlights()]
    except BridgeError:
        return []


def run(parser: Parser, command: Callable[[], int | None]) -> int:
    if "_ARGCOMPLETE" in os.environ:
        import argcomplete

        argcomplete.autocomplete(parser, always_complete_options=False)
    try:
        status = command() or 0
        print(end="", flush=True)  # unlike sys.stdout.flush(), fine with stdout closed
        return status
    except BridgeError as error:
        cause = str(error)
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        cure = "; use sudo" if isinstance(error, PermissionError) and os.geteuid() else ""
        cause = f"{f'{error.filename}: ' if error.filename else ''}{error.strerror}{cure}"
    except KeyboardInterrupt:
        return 130
    print(f"{parser.prog}: {cause}", file=sys.stderr)
    return 1


def confirm(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False
