"""`backlightctl`'s command line, which is brightnessctl's and a little more."""

import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from bridge import __version__, levels
from bridge.commands.frame import completed, device_names
from bridge.errors import InvalidValue
from bridge.names import LONGEST_FADE_MS

if TYPE_CHECKING:
    from bridge.commands.parser import Parser

ABBREVIATED = ("information", "get", "maximum", "set")
OPERATIONS = (
    *("info", "get", "max", "set", "up", "down", "on", "off", "status", "watch"),
    *("toggle", "dim", "undim", "auto", "wake"),
)
AUTO = ("on", "off", "reset")

EPILOG = """operations:
  i, info        show the backlight (the default)
  g, get         print its level
  m, max         print its highest level
  s, set VALUE   change its level
  up, down [N]   move it by one key step, or by N or N%; up also lights it
  on, off        switch the light, and keep the level
  toggle         switch it the other way
  dim VALUE      lower the light for now, without saving that
  undim          end that
  wake           end idleness, but leave a light that is off
  auto WHAT      follow the light sensor: on, off, or reset its curve
  status         show state and faults; exits 1 if anything is wrong
  watch          print a line at every change

values:
  500  50%       a level, or a percentage
  +10  10+  10-  a change in levels
  +5%  5%+  5%-  a change in percent"""

_VALUE = (
    r"([-+]?)(0[xX][0-9a-fA-F]{1,16}|[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(%?)([-+]?)(%?)"
)
_OPTIONAL = {"n": "--min-value=", "e": "--exponent="}
_BARE = {"n": "1", "e": "4"}


class Value:
    def __init__(self, text: str) -> None:
        parts = re.fullmatch(_VALUE, text.strip())
        if not parts or (parts[3] and parts[5]):
            raise InvalidValue(f"{text!r} is not a value; write it as 500, 50%, +10 or 10%-")
        self.sign = {"+": 1, "-": -1, "": 0}[parts[4] or parts[1]]  # the last one wins
        self.unit = "percent" if parts[3] or parts[5] else "levels"
        self.amount = float(int(parts[2], 16) if "x" in parts[2].lower() else parts[2])
        if self.unit == "levels":  # scripts pass on what bc or awk has worked out
            self.amount //= 1

    def absolute(self, maximum: int, exponent: float) -> int:
        if self.unit == "percent":
            return levels.from_percent(self.amount, maximum, exponent)
        return min(int(self.amount), maximum)


def _minimum(text: str) -> Value:
    if (value := Value(text)).sign < 0:
        raise InvalidValue(f"the minimum cannot be {text}")
    return value


def _exponent(text: str) -> float:
    low, high = levels.EXPONENTS
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or not low <= float(text) <= high:
        raise InvalidValue(f"the exponent must be from {low} to {high}, not {text!r}")
    return float(text)


def _milliseconds(text: str) -> int:
    from bridge import values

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
    ("-s", "--save", "first save the level in a temporary file"),
    ("-r", "--restore", "first restore the saved level"),
    ("--no-wait", "return as soon as a fade has begun"),
    ("--json", "print JSON"),
)
# flags -> where the value goes, its parser, its default, its name in the help, and that help
_VALUED: dict[tuple[str, ...], tuple[str, Callable[[str], object], object, str, str]] = {
    ("-n", "--min-value"): ("min_value", _minimum, None, "N", "go no lower (1 if bare)"),
    ("-e", "--exponent"): ("exponent", _exponent, 1.0, "K", "curve percentages (4 if bare)"),
    ("-d", "--device"): ("device", str, None, "GLOB", "which backlights"),
    ("-c", "--class"): ("kind", str, None, "CLASS", "only backlight exists"),
    ("--fade",): ("fade", _milliseconds, 0, "TIME", "fade over milliseconds, or as in 2s, 30min"),
}


def build_parser() -> "Parser":
    from bridge.commands.parser import Parser

    parser = Parser(
        prog="backlightctl",
        usage="backlightctl [options] [operation] [value]",
        description="Read and change the backlights that backlight-bridge drives.",
        epilog=EPILOG,
    )
    add = parser.add_argument
    completed(add("operation", nargs="?", default="info", help="see below"), lambda: OPERATIONS)
    completed(add("value", nargs="?", help="for set, up, down, dim and auto"), list)
    for *flags, text in _SWITCHES:
        add(*flags, action="store_true", help=text)
    candidates = {"device": device_names, "kind": lambda: ["backlight"]}
    for names, (dest, kind, default, metavar, text) in _VALUED.items():
        nargs = "?" if names[0][1] in _OPTIONAL else None
        argument = add(
            *names, dest=dest, type=kind, default=default, nargs=nargs, metavar=metavar, help=text
        )
        completed(argument, candidates.get(dest, list))
    add("-V", "--version", action="version", version=__version__)
    return parser


def _plainly(words: list[str]) -> SimpleNamespace | None:
    """What argparse would make of a line that has nothing unusual, without its import."""
    end = words.index("--") if "--" in words else len(words)
    if len(positional := words[end + 1 :]) > 2 or "--" in positional:
        return None
    found: dict[str, object] = {"operation": "info", "value": None}
    found |= zip(found, positional, strict=False)
    switches = {flag: flags[-1][2:].replace("-", "_") for *flags, _ in _SWITCHES for flag in flags}
    found |= dict.fromkeys(switches.values(), False) | {one[0]: one[2] for one in _VALUED.values()}
    for word in words[:end]:
        flag, _, text = word.partition("=") if word[:2] == "--" else (word[:2], "", word[2:])
        valued = next((one for flags, one in _VALUED.items() if flag in flags), None)
        if word in switches:
            found[switches[word]] = True
        elif valued and text[:1] not in ("", "=", "-"):
            found[valued[0]] = valued[1](text)
        else:
            return None
    return SimpleNamespace(**found)


def _spelt_out(word: str) -> str | None:
    """The operation that a word stands for. A mistyped one stands for none."""
    if word in OPERATIONS:
        return word
    meant = (
        short for short, full in zip(OPERATIONS, ABBREVIATED, strict=False) if full.startswith(word)
    )
    return next(meant, None) if word else None


def _as_getopt_reads(argv: list[str]) -> list[str]:
    """Spells out what argparse would read otherwise: bare -n and -e, and values such as -10%."""
    options: list[str] = []
    words: list[str] = []
    rest = list(argv)

    def optional(letter: str, attached: str) -> str:
        numbers = [word for word in rest if re.fullmatch(_VALUE, word)]
        wanted_by_set = (
            len(words) == 1 and _spelt_out(words[0]) in ("set", "dim") and len(numbers) == 1
        )
        if not attached and numbers and numbers[0] == rest[0] and not wanted_by_set:
            attached = rest.pop(0)
        return _OPTIONAL[letter] + (attached.removeprefix("=") or _BARE[letter])

    while rest:
        word = rest.pop(0)
        if word == "--":
            words, rest = words + rest, []
        elif len(word) < 2 or word[0] != "-" or word[1] in "0123456789.":
            words.append(word)
        elif word.startswith("--"):
            letter = next(
                (k for k, long in _OPTIONAL.items() if long.startswith(word) and len(word) > 2),
                None,
            )
            takes_next = any(long.startswith(word) for long in ("--device", "--class", "--fade"))
            if letter and word != "--m":
                options.append(optional(letter, ""))
            else:
                options.append(f"{word}={rest.pop(0)}" if takes_next and rest else word)
        else:
            index = next((i for i, letter in enumerate(word) if letter in "nedc"), len(word))
            options += [f"-{letter}" for letter in word[1:index]]
            letter, attached = word[index : index + 1], word[index + 1 :]
            if letter in _OPTIONAL:
                options.append(optional(letter, attached))
            elif letter:
                options.append(f"-{letter}{attached or (rest.pop(0) if rest else '')}")
    return [*options, "--", *words] if words else options


def parse(parser: "Parser | None", argv: list[str]) -> Any:
    """Without a parser, one is built only for help, for abbreviated flags, and for mistakes."""
    words = _as_getopt_reads(argv)
    arguments = (not parser and _plainly(words)) or (parser or build_parser()).parse_args(words)
    operation = _spelt_out(arguments.operation)
    if not operation:
        from bridge.values import suggestion

        cure = suggestion(arguments.operation, OPERATIONS)
        raise InvalidValue(f"unknown operation {arguments.operation!r}; {cure}")
    arguments.operation = operation
    if operation == "auto":
        if arguments.value not in AUTO:
            raise InvalidValue("auto takes on, off or reset")
    elif arguments.value is None:
        if operation in ("set", "dim"):
            example = "50% or +10%" if operation == "set" else "30%"
            raise InvalidValue(f"{operation} needs a value, such as {example}")
    elif operation in ("set", "dim"):
        arguments.value = Value(arguments.value)
    elif operation in ("up", "down"):
        arguments.value = Value(arguments.value)
        if arguments.value.sign:
            raise InvalidValue(f"{operation} takes an amount without a sign, such as 10%")
        arguments.value.sign = 1 if operation == "up" else -1
    else:
        raise InvalidValue(f"{operation} takes no value")
    return arguments
