"""`backlight-bridge`: the administrator's command line. Each subcommand is imported when run."""

import sys
from argparse import Namespace
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from bridge import __version__
from bridge.chips import chip_names
from bridge.commands import frame
from bridge.commands.frame import completed, device_names
from bridge.commands.parser import Parser
from bridge.common import names, values
from bridge.common.errors import InvalidValue
from bridge.features import table

BUS_HELP = "an adapter's name, its parent's sysfs path, a /dev path or a number"


def _bus_nodes() -> list[str]:
    return sorted(map(str, Path("/dev").glob("i2c-*")))


def _described(text: str) -> dict[str, Any]:
    return {"help": text, "description": f"{text[0].upper()}{text[1:]}."}


def _serve_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help=f"default: {names.CONFIG_FILE}")
    state = Path(names.STATE_DIR)
    add("--state-dir", type=Path, metavar="DIR", default=state, help=f"default: {state}")
    simulated = 'drive only chips on bus = "sim", and open no input device'
    add("--no-hardware", action="store_true", help=simulated)
    add("--debug", action="store_true", help="log each event and each transfer")


def _install_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("--no-module", action="store_true", help="leave the kernel module out")
    add("--root", type=Path, metavar="DIR", help="only write the system files, below DIR")


def _check_arguments(parser: Parser) -> None:
    default = f"default: {names.CONFIG_FILE}"
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help=default)


def _chips_arguments(parser: Parser) -> None:
    chip = parser.add_argument("chip", nargs="?", metavar="NAME", help="the chip to print")
    completed(chip, chip_names)


def _probe_arguments(parser: Parser) -> None:
    add = parser.add_argument
    bus = add("bus", metavar="BUS", help=BUS_HELP)
    no_lt1786f = "no LT1786F is on this bus, so 0x2c and 0x2d may be read"
    add("--no-lt1786f", action="store_true", help=no_lt1786f)
    not_here = "this chip, which a read could upset, is not on the bus"
    absent = add("--absent", action="append", default=[], metavar="CHIP", help=not_here)
    completed(bus, _bus_nodes)
    completed(absent, chip_names)


def _add_arguments(parser: Parser) -> None:
    add = parser.add_argument
    chip = add("chip", metavar="CHIP", help="monitor, or a chip as `chips` lists it")
    where = f"{BUS_HELP}; for a monitor, its connector if there are several"
    bus = add("bus", nargs="?", metavar="BUS", help=where)
    add("address", nargs="?", metavar="ADDRESS", help="needed where the chip has several")
    add("--name", help="default: panel, or a monitor's model")
    add("--all", action="store_true", help="take every monitor, now and as it is plugged in")
    add("--set", action="append", default=[], metavar="SETTING=VALUE", help="a further setting")
    file = Path(names.CONFIG_FILE)
    add("--config", type=Path, metavar="FILE", default=file, help="with --yes, an image's file")
    add("-y", "--yes", action="store_true", help="ask nothing, and skip the test dimming")
    add("--dry-run", action="store_true", help="print what it would be sent, and send nothing")
    completed(chip, chip_names)
    completed(bus, _bus_nodes)


def _file_to_edit(parser: Parser) -> None:
    file = Path(names.CONFIG_FILE)
    parser.add_argument(
        "--config", type=Path, metavar="FILE", default=file, help="the file to edit"
    )


def _config_words() -> list[str]:
    from bridge.commands import completion

    return completion.names_and_keys()


def _config_arguments(parser: Parser) -> None:
    text = "a backlight, or none for the general settings; SETTING= removes a setting"
    words = parser.add_argument("words", nargs="*", metavar="[NAME] SETTING=VALUE", help=text)
    completed(words, _config_words)
    _file_to_edit(parser)


def _backlight_names() -> list[str]:
    from bridge.commands import completion

    return completion.backlight_names()


def _rename_arguments(parser: Parser) -> None:
    completed(parser.add_argument("old", metavar="OLD", help="the backlight"), _backlight_names)
    parser.add_argument("new", metavar="NEW", help="its new name")
    _file_to_edit(parser)


def _remove_arguments(parser: Parser) -> None:
    completed(parser.add_argument("name", metavar="NAME", help="the backlight"), _backlight_names)
    _file_to_edit(parser)


def _doctor_arguments(parser: Parser) -> None:
    text = "print all that a bug report needs, with private details masked"
    parser.add_argument("--report", action="store_true", help=text)


def _chip_arguments(parser: Parser) -> None:
    name = parser.add_argument("name", metavar="NAME", help="the backlight")
    completed(name, device_names)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, text: str) -> Parser:
        return actions.add_parser(name, **_described(text))

    action("dump", "print the registers, with their fields decoded")
    setter = action("set", "try a setting until the next reload")
    setter.add_argument("key", metavar="SETTING", help="one of the chip's own settings")
    setter.add_argument("value", metavar="VALUE", help="as in the configuration")
    action("clear-faults", "clear stored faults, and restart stopped lamps")
    simulate = action("simulate", 'give a chip on bus = "sim" a fault, to test a handler')
    simulate.add_argument("code", metavar="CODE", help="the fault's code, or none to end all")
    user = action("user", "read or write the DS3882's 8 user bytes")
    user.add_argument("data", nargs="*", metavar="HEX", help="16 hexadecimal digits to store")
    commit = action("commit", "store the DS3882's settings in its EEPROM")
    for writer in (user, commit):
        writer.add_argument("-y", "--yes", action="store_true", help="do not ask first")


def _mqtt_arguments(parser: Parser) -> None:
    file = Path(names.MQTT_FILE)
    parser.add_argument(
        "--config", type=Path, metavar="FILE", default=file, help=f"default: {file}"
    )


class _Command(NamedTuple):
    """A subcommand: what runs it, its help, and what adds its arguments."""

    function: str  # below `bridge`
    text: str
    add_arguments: Callable[[Parser], None] = lambda parser: None


_COMMANDS = {
    "add": _Command("commands.setup.add.run", "add a monitor or a chip", _add_arguments),
    "config": _Command("commands.editing.keys.run", "show or change settings", _config_arguments),
    "doctor": _Command(
        "commands.doctor.checks.run", "find problems, and say how to fix them", _doctor_arguments
    ),
    "detect": _Command("commands.setup.detect.run", "list monitors and buses; sends nothing"),
    "rename": _Command(
        "commands.editing.whole_entries.rename", "rename a backlight", _rename_arguments
    ),
    "remove": _Command(
        "commands.editing.whole_entries.remove", "remove a backlight", _remove_arguments
    ),
    "check": _Command(
        "commands.check.run",
        "check a configuration, a chip's file or mqtt.toml",
        _check_arguments,
    ),
    "probe": _Command(
        "commands.setup.probe.run", "look for a chip on one bus; only reads", _probe_arguments
    ),
    "chips": _Command(
        "chips.catalogue.listing.run",
        "list the supported chips, or print one's file",
        _chips_arguments,
    ),
    "chip": _Command("commands.chip.run", "inspect a chip's registers and faults", _chip_arguments),
    "demo": _Command("commands.demo.program.run", "try it on simulated chips"),
    "install": _Command(
        "commands.installing.install.run",
        "install the units and the kernel module",
        _install_arguments,
    ),
    "uninstall": _Command(
        "commands.installing.install.undo", "undo install, and keep the configuration"
    ),
}
# Units and packages run these, so the help only names them at its end.
_SYSTEM_COMMANDS = {
    "serve": _Command("commands.serve.run", "run the service", _serve_arguments),
    "mqtt": _Command(
        "commands.mqtt.run",
        "show the backlights to Home Assistant, through a broker",
        _mqtt_arguments,
    ),
    "standby-agent": _Command(
        "commands.standby_agent.run", "put displays into standby, under labwc or sway"
    ),
    "plasma-agent": _Command(
        "commands.plasma_agent.run", "give KDE Plasma on Wayland a slider for each backlight"
    ),
    "gnome-enable": _Command(
        "features.desktop.gnome.enable_once",
        "enable the GNOME Shell extension for this user, unless that was done before",
    ),
    "hand-back": _Command(
        "commands.installing.hand_back.run",
        "stop the service, and give chips back to their firmware",
    ),
}
_NAMES = *_COMMANDS, *_SYSTEM_COMMANDS

_EPILOG = """examples:
  sudo backlight-bridge add monitor
  sudo backlight-bridge add isl97671 1
  sudo backlight-bridge config panel max_output=80

To change the brightness, or to see its status and history, use backlightctl.
The commands that systemd and packages run are in backlight-bridge(8)."""


def build_parser(lists_all: bool = False) -> Parser:
    """Return the parser. With `lists_all`, as for the manual page, its help hides no command."""
    table.register()
    parser = Parser(
        prog="backlight-bridge",
        description="Set up monitors, and I2C chips that have no driver, as ordinary backlights.",
        epilog=_EPILOG,
    )
    parser.add_argument("-V", "--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name, command in (_COMMANDS | _SYSTEM_COMMANDS).items():
        texts = _described(command.text)
        if name in _SYSTEM_COMMANDS and not lists_all:
            del texts["help"]
        child = commands.add_parser(name, **texts)
        child.set_defaults(function=command.function)
        command.add_arguments(child)
    return parser


def _parse(parser: Parser, words: list[str]) -> Namespace:
    """Parse a command line. For a command that is not ours, say what may have been meant."""
    command = words[0] if words else None
    if command is None:
        raise InvalidValue("give a command, such as add or doctor; see `backlight-bridge --help`")
    if command.startswith("-") or command in _NAMES:
        return parser.parse_args(words)
    from bridge.commands.backlightctl.command_line import OPERATIONS

    if command in OPERATIONS:
        raise InvalidValue(f"that is `{frame.quoted('backlightctl', *words)}`")
    meant = values.nearest(command, _NAMES)
    advice = f'did you mean "{meant}"?' if meant else "see `backlight-bridge --help`"
    raise InvalidValue(f"unknown command {values.brief(command)}; {advice}")


def _dispatch(arguments: Namespace) -> int | None:
    module, _, function = arguments.function.rpartition(".")
    run = getattr(import_module(f"bridge.{module}"), function)
    status: int | None = run(arguments)
    return status


def main(argv: list[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    parser = build_parser()
    words = sys.argv[1:] if argv is None else argv
    return frame.run(parser, lambda: _dispatch(_parse(parser, words)))
