"""What both programs share: completion, closed pipes, and one-line failures."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from bridge.common.errors import BridgeError

if TYPE_CHECKING:
    import argparse

    from bridge.commands.parser import Parser


def completed(argument: "argparse.Action", candidates: Callable[[], Iterable[str]]) -> None:
    """Have the shell offer these candidates for an argument."""
    vars(argument)["completer"] = lambda **context: list(candidates())


def device_names() -> list[str]:
    """Return the backlights' names for completion, or none if the service is not running."""
    from bridge.client.connection import Client

    try:
        return [light["Name"] for light in Client(start_service=False).backlights()]
    except BridgeError:
        return []


class _Output:
    """Wraps a stream, so that a closed pipe neither ends the work nor changes the exit status."""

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
    """Whether the pipe on stdout has been closed."""
    return getattr(sys.stdout, "unread", False)


def quoted(*words: str) -> str:
    """Return a command line that is safe to print, and to paste into a shell."""
    import shlex

    from bridge.common.printable import printable

    return printable(shlex.join(words))


def note(text: str) -> None:
    """Print a line on stderr."""
    if sys.stderr:  # without it, print would take stdout
        print(text, file=_Output(sys.stderr), flush=True)


def run(parser: "Parser", command: Callable[[], int | None]) -> int:
    """Complete a command line if the shell asks for that, or else run the command, `guarded`."""
    if "_ARGCOMPLETE" in os.environ:
        try:
            import argcomplete
        except ImportError:  # a packager may leave it out
            return 1
        argcomplete.autocomplete(parser, always_complete_options=False)
    return guarded(parser.prog, command)


def guarded(program: str, command: Callable[[], int | None]) -> int:
    """Run a command, and return its exit status. A failure becomes one line on stderr."""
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
        cause = str(error.strerror)
        if error.filename:
            cause = f"{error.filename}: {cause}"
        if isinstance(error, PermissionError) and os.geteuid():
            cause += "; use sudo"
    except KeyboardInterrupt:
        return 130
    finally:
        sys.stdout = stdout
    note(f"{program}: {cause}")
    return 1


def confirm(question: str, default: bool = False) -> bool:
    """Ask a question, whose answer is no unless it is yes. A bare Enter gives the `default`."""
    print(f"{question} {'[Y/n]' if default else '[y/N]'} ", end="", flush=True)
    line = sys.stdin.readline() if sys.stdin else ""
    return default if line == "\n" else line.strip().lower() in ("y", "yes")


@contextlib.contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Have Ctrl-C take effect only after the block, which puts a device back as it was."""
    import signal

    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
