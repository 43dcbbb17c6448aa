"""`backlightctl`'s command line, which is brightnessctl's and a little more."""

import re
from argparse import Namespace
from typing import Any

from bridge import __version__
from bridge.commands.backlightctl.getopt_style import Rewriter
from bridge.commands.frame import completed, device_names, quoted
from bridge.commands.parser import Parser
from bridge.common import levels
from bridge.common.errors import InvalidValue
from bridge.common.names import LONGEST_FADE_MS

ABBREVIATED = ("information", "get", "maximum", "set")
OPERATIONS = (
    *("info", "get", "max", "set", "up", "down", "on", "off", "status", "watch"),
    *("toggle", "dim", "undim", "auto", "wake", "history", "refresh", "pause", "resume"),
)
ADMIN_COMMANDS = (
    *("add", "config", "doctor", "detect", "rename", "remove", "check", "probe", "chips", "chip"),
    *("demo", "install", "uninstall"),
)
AUTO = ("on", "off", "reset")

EPILOG = """operations:
  s, set VALUE   set the level
  up, down [N]   move it by one key press, or by N or N%; up also switches on
  on, off        switch the light, and keep the level
  toggle         switch it on if it is dark, and otherwise off
  status         show each backlight's state and faults; exits 1 on a problem
  history        show what changed, when, and why
  i, info        show the level and the maximum (the default)
  g, get         print the level
  m, max         print the maximum
  dim VALUE      lower the light for now, and keep the level
  undim          undo `dim`
  wake           undo idle dimming; does not undo `off`
  pause [TIME]   stop automatic changes, until `resume` or for 90min, 2h...
  resume         undo `pause`, or return to the schedule's level
  auto on|off    follow the light sensor, or stop
  auto reset     forget the learnt curve, or the offset from a laptop's panel
  refresh        read the level from the device now
  watch          print a line at every change

values:
  500  50%       a level, or a percentage
  +10  10+  10-  a change in levels
  +5%  5%+  5%-  a change in percent

examples:
  backlightctl set 50%
  backlightctl -d desk --fade 2s set 10%-
  backlightctl pause 2h

To add a backlight, change its settings or find a problem, use backlight-bridge."""

_VALUE = (
    r"(?P<sign_before>[-+]?)"
    r"(?P<number>0[xX][0-9a-fA-F]{1,16}|[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})"
    r"(?P<percent>%?)(?P<sign_after>[-+]?)(?P<late_percent>%?)"
)
_SIGNS = {"+": 1, "-": -1, "": 0}
_EXAMPLES = {"set": "50% or +10%", "dim": "30%"}  # of the operations that need a value


class Value:
    """A level or a change, in brightnessctl's syntax. Its `sign` is 0 for a level."""

    def __init__(self, text: str) -> None:
        parts = re.fullmatch(_VALUE, text.strip())
        if not parts or (parts["percent"] and parts["late_percent"]):
            raise InvalidValue(f"{text!r} is not a value; write it as 500, 50%, +10 or 10%-")
        number = parts["number"].lower()
        self.sign = _SIGNS[parts["sign_after"] or parts["sign_before"]]
        self.unit = "percent" if "%" in text else "levels"
        self.amount = float(int(number, 16) if "x" in number else number)
        if self.unit == "levels":  # scripts pass on what bc or awk has worked out
            self.amount //= 1

    def absolute(self, maximum: int, exponent: float) -> int:
        """Return the value as a level, ignoring its sign."""
        if self.unit == "percent":
            return levels.from_percent(self.amount, maximum, exponent)
        return min(int(self.amount), maximum)


def _minimum(text: str) -> Value:
    value = Value(text)
    if value.sign < 0:
        raise InvalidValue(f"the minimum cannot be {text}")
    return value


def _exponent(text: str) -> float:
    low, high = levels.EXPONENTS
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or not low <= float(text) <= high:
        raise InvalidValue(f"the exponent must be from {low} to {high}, not {text!r}")
    return float(text)


def _milliseconds(text: str) -> int:
    from bridge.common import values

    try:
        return values.milliseconds(0, LONGEST_FADE_MS)(text)
    except InvalidValue as error:
        raise InvalidValue(f"--fade: {error}") from None


_SWITCHES = (
    ("-l", "--list", "list the backlights"),
    ("-q", "--quiet", "print nothing after a change"),
    ("-p", "--pretend", "show the result, and change nothing"),
    ("-m", "--machine-readable", "print name,class,level,percent,maximum"),
    ("-P", "--percentage", "make get print a percentage"),
    ("-s", "--save", "save the level first, for -r"),
    ("-r", "--restore", "restore the level that -s saved"),
    ("--no-wait", "return as soon as a fade has begun"),
    ("--json", "print JSON"),
)


def build_parser() -> Parser:
    """Return the parser. `parse` rewrites a command line before it gives it to this."""
    parser = Parser(
        prog="backlightctl",
        usage="backlightctl [options] [operation] [value]",
        description="Read and change the monitors and backlights that backlight-bridge drives.",
        epilog=EPILOG,
    )
    add = parser.add_argument
    operation = add("operation", nargs="?", default="info", help="see below")
    value = add("value", nargs="?", help="for set, up, down, dim, auto and pause")
    for *flags, text in _SWITCHES:
        add(*flags, action="store_true", help=text)
    minimum = add(
        "-n", "--min-value", type=_minimum, nargs="?", metavar="N", help="minimum level (default 1)"
    )
    exponent = add(
        "-e",
        "--exponent",
        type=_exponent,
        default=1.0,
        nargs="?",
        metavar="K",
        help="exponent for percentages (default 4)",
    )
    device = add("-d", "--device", metavar="GLOB", help="a backlight's name, a glob or a connector")
    kind = add(
        "-c",
        "--class",
        dest="kind",
        metavar="CLASS",
        help="for brightnessctl's scripts: only backlight",
    )
    fade = add(
        "--fade",
        type=_milliseconds,
        default=0,
        metavar="TIME",
        help="fade over this time: 500 (ms), 2s, 30min",
    )
    add("-V", "--version", action="version", version=__version__)

    completed(operation, lambda: OPERATIONS)
    completed(device, device_names)
    completed(kind, lambda: ["backlight"])
    for argument in (value, minimum, exponent, fade):  # or the shell would offer file names
        completed(argument, list)
    return parser


def _spelt_out(word: str) -> str | None:
    """Return the operation that a word stands for. A mistyped one stands for none."""
    if word in OPERATIONS:
        return word
    for operation, long_form in zip(OPERATIONS, ABBREVIATED, strict=False):
        if word and long_form.startswith(word):
            return operation
    return None


def _is_value(word: str) -> bool:
    return re.fullmatch(_VALUE, word) is not None


def _needs_value(word: str) -> bool:
    return _spelt_out(word) in _EXAMPLES


def _pause_time(text: str) -> float:
    from bridge.common import values

    seconds = values.seconds_in(text)
    if seconds is None:
        raise InvalidValue(f"pause takes a time with a unit, such as 90min or 2h, not {text!r}")
    return seconds


def _operand(operation: str, text: str | None) -> Value | str | float | None:
    """Parse what follows the operation."""
    if operation == "auto":
        if text not in AUTO:
            raise InvalidValue("auto takes on, off or reset")
        return text
    if operation in _EXAMPLES:
        if text is None:
            raise InvalidValue(f"{operation} needs a value, such as {_EXAMPLES[operation]}")
        return Value(text)
    if text is None:
        return None
    if operation == "pause":
        return _pause_time(text)
    if operation not in ("up", "down"):
        raise InvalidValue(f"{operation} takes no value")
    value = Value(text)
    if value.sign:
        raise InvalidValue(f"{operation} takes an amount without a sign, such as 10%")
    value.sign = 1 if operation == "up" else -1
    return value


def _refuse_admin_command(argv: list[str]) -> None:
    """Raise InvalidValue if this command line is the other program's."""
    if not argv or argv[0].startswith("-") or _spelt_out(argv[0]):
        return
    if argv[0] in ADMIN_COMMANDS:
        raise InvalidValue(f"that is `{quoted('backlight-bridge', *argv)}`")


def parse(parser: Parser, argv: list[str]) -> Any:
    """Parse a command line, with the operation spelt out and its value parsed."""
    _refuse_admin_command(argv)
    words = Rewriter(argv, _is_value, _needs_value).rewritten()
    arguments: Namespace = parser.parse_args(words)
    operation = _spelt_out(arguments.operation)
    if not operation:
        from bridge.common.values import nearest

        meant = nearest(arguments.operation, OPERATIONS)
        advice = f'did you mean "{meant}"?' if meant else "see `backlightctl --help`"
        raise InvalidValue(f"unknown operation {arguments.operation!r}; {advice}")
    arguments.operation = operation
    arguments.value = _operand(operation, arguments.value)
    return arguments
