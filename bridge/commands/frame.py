"""What both programs share: completion, closed pipes, and one-line failures."""

import os
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TextIO

from bridge import moved_from
from bridge.errors import BridgeError

if TYPE_CHECKING:
    import argparse

    from bridge.commands.parser import Parser


__getattr__ = moved_from(__name__)


def completed(argument: "argparse.Action", candidates: Callable[[], Iterable[str]]) -> None:
    vars(argument)["completer"] = lambda **context: list(candidates())


def device_names() -> list[str]:
    from bridge.client.connection import Client

    try:
        return [one["Name"] for one in Client(start_service=False).backlights()]
    except BridgeError:
        return []


class _Output:
    """A reader that has seen enough neither cuts the work short nor changes the exit status."""

    def __init__(self, stream: TextIO) -> None:
        self.unread = False
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        self._try(self._stream.write, text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *text: str) -> None:
        try:
            action(*text)
        except BrokenPipeError:
            self.unread = True
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def reader_gone() -> bool:
    return getattr(sys.stdout, "unread", False)


def note(text: str) -> None:
    if sys.stderr:  # without it, print would take stdout
        print(text, file=_Output(sys.stderr), flush=True)


def run(parser: "Parser", command: Callable[[], int | None]) -> int:
    if "_ARGCOMPLETE" in os.environ:
        import argcomplete

        argcomplete.autocomplete(parser, always_complete_options=False)
    return guarded(parser.prog, command)


def guarded(program: str, command: Callable[[], int | None]) -> int:
    stdout = sys.stdout
    sys.stdout = stdout and _Output(stdout)
    try:
        try:
            return command() or 0
        finally:
            print(end="", flush=True)  # unlike sys.stdout.flush(), fine with stdout closed
    except BridgeError as error:
        cause = str(error)
    except OSError as error:
        cure = "; use sudo" if isinstance(error, PermissionError) and os.geteuid() else ""
        cause = f"{f'{error.filename}: ' if error.filename else ''}{error.strerror}{cure}"
    except KeyboardInterrupt:
        return 130
    finally:
        sys.stdout = stdout
    note(f"{program}: {cause}")
    return 1


def confirm(question: str) -> bool:
    print(f"{question} [y/N] ", end="", flush=True)
    return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("y", "yes")
