"""`backlight-bridge`: the administrator's command line. Each subcommand is imported when run."""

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
from bridge.common import names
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
    simulated = 'drive only chips on bus = "sim", and read no keys'
    add("--no-hardware", action="store_true", help=simulated)
    add("--debug", action="store_true", help="log each event and each transfer")


def _install_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("--no-module", action="store_true", help="leave the kernel module out")
    add("--root", type=Path, metavar="DIR", help="only stage the files below DIR, for a package")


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
    not_here = "a chip that must never be read is not on this bus"
    absent = add("--absent", action="append", default=[], metavar="CHIP", help=not_here)
    completed(bus, _bus_nodes)
    completed(absent, chip_names)


def _add_arguments(parser: Parser) -> None:
    add = parser.add_argument
    chip = add("chip", metavar="CHIP", help="as `chips` lists them")
    where = f"{BUS_HELP}; for a monitor, its connector if there are several"
    bus = add("bus", nargs="?", metavar="BUS", help=where)
    add("address", nargs="?", metavar="ADDRESS", help="needed where the chip has several")
    add("--name", help="default: panel, or a monitor's model")
    add("--all", action="store_true", help="take every monitor, now and as it is plugged in")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a further setting")
    file = Path(names.CONFIG_FILE)
    add("--config", type=Path, metavar="FILE", default=file, help="the file to add to")
    add("-y", "--yes", action="store_true", help="do not dim the panel, and ask nothing")
    add("--dry-run", action="store_true", help="print the entry's transfers, and make none")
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
    text = "a backlight, unless the keys are general; then each KEY=VALUE, or KEY= to remove it"
    words = parser.add_argument("words", nargs="*", metavar="[NAME] KEY=VALUE", help=text)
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
    setter.add_argument("key", metavar="KEY", help="one of the chip's own settings")
    setter.add_argument("value", metavar="VALUE", help="as in the configuration")
    action("clear-faults", "forget latched faults, and strike stopped lamps again")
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
    "serve": _Command("commands.serve.run", "run the service", _serve_arguments),
    "demo": _Command("commands.demo.program.run", "try the service on simulated chips"),
    "install": _Command(
        "commands.installing.install.run",
        "put the system files and the kernel module in place",
        _install_arguments,
    ),
    "uninstall": _Command(
        "commands.installing.install.undo", "undo install, and keep the configuration"
    ),
    "hand-back": _Command(
        "commands.installing.hand_back.run",
        "stop the service, and give chips back to their firmware",
    ),
    "check": _Command(
        "commands.check.run",
        "check a configuration, a chip's file or mqtt.toml, and print it as it is understood",
        _check_arguments,
    ),
    "chips": _Command(
        "chips.catalogue.listing.run",
        "list the chips that can be named, or print the file of one that has a file",
        _chips_arguments,
    ),
    "detect": _Command(
        "commands.setup.detect.run",
        "list monitors, buses, declared chips and owners, without any transfer",
    ),
    "probe": _Command(
        "commands.setup.probe.run",
        "read, and only read, the supported chips' addresses on a bus",
        _probe_arguments,
    ),
    "add": _Command(
        "commands.setup.add.run",
        "add a backlight to the configuration, and reload",
        _add_arguments,
    ),
    "config": _Command(
        "commands.editing.keys.run",
        "set or remove keys of a backlight, or general ones, and reload",
        _config_arguments,
    ),
    "rename": _Command(
        "commands.editing.whole_entries.rename",
        "give a backlight another name, keep its level, and reload",
        _rename_arguments,
    ),
    "remove": _Command(
        "commands.editing.whole_entries.remove",
        "remove a backlight's entry, and reload",
        _remove_arguments,
    ),
    "doctor": _Command(
        "commands.doctor.checks.run",
        "check everything from the bus to the desktop, and say how to fix it",
        _doctor_arguments,
    ),
    "chip": _Command(
        "commands.chip.run",
        "inspect and set up a chip, through the running service",
        _chip_arguments,
    ),
    "mqtt": _Command(
        "commands.mqtt.run",
        "show the backlights to Home Assistant, through a broker",
        _mqtt_arguments,
    ),
    "plasma-agent": _Command(
        "commands.plasma_agent.run", "give KDE Plasma on Wayland a slider for each backlight"
    ),
    "standby-agent": _Command(
        "commands.standby_agent.run", "put displays into standby, under labwc or sway"
    ),
    "gnome-enable": _Command(
        "features.desktop.gnome.enable_once",
        "enable the GNOME Shell extension for this user, unless that was done before",
    ),
}


def build_parser() -> Parser:
    """Return the parser, with a subcommand for each of `_COMMANDS`."""
    table.register()
    parser = Parser(
        prog="backlight-bridge",
        description="Make monitors, and I2C controllers without a driver, ordinary backlights.",
    )
    parser.add_argument("-V", "--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name, command in _COMMANDS.items():
        child = commands.add_parser(name, **_described(command.text))
        child.set_defaults(function=command.function)
        command.add_arguments(child)
    return parser


def _dispatch(arguments: Namespace) -> int | None:
    module, _, function = arguments.function.rpartition(".")
    run = getattr(import_module(f"bridge.{module}"), function)
    status: int | None = run(arguments)
    return status


def main(argv: list[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    parser = build_parser()
    return frame.run(parser, lambda: _dispatch(parser.parse_args(argv)))
