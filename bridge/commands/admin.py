"""`backlight-bridge`: the administrator's command line. Each subcommand is imported when run."""

import gc
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Any

from bridge import __version__, names
from bridge.chips import chip_names
from bridge.commands import frame
from bridge.commands.frame import completed, device_names
from bridge.commands.parser import Parser

BUS_HELP = "an adapter's name, its parent's sysfs path, a /dev path or a number"

_FUNCTIONS = {
    "serve": "commands.serve.run",
    "demo": "commands.demo.program.run",
    "install": "commands.installing.install.run",
    "uninstall": "commands.installing.install.undo",
    "hand-back": "commands.installing.hand_back.run",
    "check": "commands.check.run",
    "chips": "chips.catalogue.listing.run",
    "detect": "commands.finding.detect.run",
    "probe": "commands.finding.probe.run",
    "add": "commands.finding.add.run",
    "doctor": "commands.doctor.checks.run",
    "chip": "commands.chip.run",
    "mqtt": "commands.mqtt.run",
    "plasma-agent": "commands.plasma_agent.run",
    "gnome-enable": "desktop.gnome.enable_once",
}


def _bus_nodes() -> list[str]:
    return sorted(map(str, Path("/dev").glob("i2c-*")))


def _described(text: str) -> dict[str, Any]:
    return {"help": text, "description": f"{text[0].upper()}{text[1:]}."}


def build_parser() -> Parser:
    parser = Parser(
        prog="backlight-bridge",
        description="Make an I2C controller that has no kernel driver an ordinary backlight.",
    )
    parser.add_argument("-V", "--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )

    def command(name: str, text: str) -> Parser:
        child = commands.add_parser(name, **_described(text))
        child.set_defaults(function=_FUNCTIONS[name])
        return child

    add = command("serve", "run the service").add_argument
    add("--config", type=Path, metavar="FILE", help=f"default: {names.CONFIG_FILE}")
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        default=Path(names.STATE_DIR),
        help=f"default: {names.STATE_DIR}",
    )
    add(
        "--no-hardware",
        action="store_true",
        help='drive only chips on bus = "sim", and read no keys',
    )

    command("demo", "try the service on simulated chips")

    add = command("install", "put the system files and the kernel module in place").add_argument
    add("--no-module", action="store_true", help="leave the kernel module out")
    add("--root", type=Path, metavar="DIR", help="only stage the files below DIR, for a package")
    command("uninstall", "undo install, and keep the configuration")

    command("hand-back", "stop the service, and give chips back to their firmware")

    add = command(
        "check", "print a configuration, or a chip's file, as it is understood"
    ).add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help=f"default: {names.CONFIG_FILE}")

    listing = "list the chips that can be named, or print one's file to start your own from"
    add = command("chips", listing).add_argument
    completed(add("chip", nargs="?", metavar="NAME", help="the chip to print"), chip_names)

    command("detect", "list monitors, buses, declared chips and owners, without any transfer")

    add = command(
        "probe", "read, and only read, the supported chips' addresses on a bus"
    ).add_argument
    completed(add("bus", metavar="BUS", help=BUS_HELP), _bus_nodes)
    add(
        "--no-lt1786f",
        action="store_true",
        help="no LT1786F is on this bus, so 0x2c and 0x2d may be read",
    )
    absent = "a chip that must never be read is not on this bus"
    completed(add("--absent", action="append", default=[], metavar="CHIP", help=absent), chip_names)

    add = command("add", "add a backlight to the configuration, and reload").add_argument
    completed(add("chip", metavar="CHIP", help="as `chips` lists them"), chip_names)
    where = f"{BUS_HELP}; for a monitor, its connector if there are several"
    completed(add("bus", nargs="?", metavar="BUS", help=where), _bus_nodes)
    add("address", nargs="?", metavar="ADDRESS", help="needed where the chip has several")
    add("--name", help="default: panel, or a monitor's model")
    add("--all", action="store_true", help="take every monitor, now and as it is plugged in")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a further setting")
    add(
        "--config",
        type=Path,
        metavar="FILE",
        default=Path(names.CONFIG_FILE),
        help="the file to add to",
    )
    add("-y", "--yes", action="store_true", help="do not dim the panel, and ask nothing")
    add("--dry-run", action="store_true", help="print the entry's transfers, and make none")

    command("doctor", "check everything from the bus to the desktop, and name the cures")

    chip = command("chip", "inspect and set up a chip, through the running service")
    completed(chip.add_argument("name", metavar="NAME", help="the backlight"), device_names)
    actions = chip.add_subparsers(dest="action", metavar="ACTION", required=True)
    actions.add_parser("dump", **_described("print the registers, with their fields decoded"))
    add = actions.add_parser(
        "set", **_described("try a setting until the next reload")
    ).add_argument
    add("key", metavar="KEY", help="one of the chip's own settings")
    add("value", metavar="VALUE", help="as in the configuration")
    actions.add_parser(
        "clear-faults", **_described("forget latched faults, and strike stopped lamps again")
    )
    user = actions.add_parser("user", **_described("read or write the DS3882's 8 user bytes"))
    user.add_argument("data", nargs="*", metavar="HEX", help="16 hexadecimal digits to store")
    commit = actions.add_parser("commit", **_described("store the DS3882's settings in its EEPROM"))
    for writer in (user, commit):
        writer.add_argument("-y", "--yes", action="store_true", help="do not ask first")

    add = command("mqtt", "show the backlights to Home Assistant, through a broker").add_argument
    add(
        "--config",
        type=Path,
        metavar="FILE",
        default=Path(names.MQTT_FILE),
        help=f"default: {names.MQTT_FILE}",
    )

    command("plasma-agent", "give KDE Plasma on Wayland a slider for each backlight")
    command(
        "gnome-enable",
        "enable the GNOME Shell extension for this user, unless that was done before",
    )
    return parser


def _dispatch(arguments: Namespace) -> int | None:
    module, _, function = arguments.function.rpartition(".")
    run = getattr(import_module(f"bridge.{module}"), function)
    gc.enable()
    status: int | None = run(arguments)
    return status


def main(argv: list[str] | None = None) -> int:
    parser = build_parser()
    return frame.run(parser, lambda: _dispatch(parser.parse_args(argv)))
