"""`backlight-bridge chip`. The service does the work, so that the bus keeps one owner."""

import sys
from argparse import Namespace

from bridge.chips.ds3882.layout import REGISTERS, USER
from bridge.client.backlight import Backlight
from bridge.client.connection import Client
from bridge.commands.frame import confirm
from bridge.common import values
from bridge.common.errors import BridgeError, InvalidValue


def _row(address: int, name: str, value: int, fields: str) -> str:
    return f"{address:#04x}  {name:<12}  {value:#04x}  {fields}".rstrip()


def _agree(content: dict[int, int], arguments: Namespace) -> None:
    print("This will be written to the EEPROM, with the lamps off for a moment:")
    for register in REGISTERS:
        if register.address in content:
            value = content[register.address]
            print(f"    {_row(register.address, register.name, value, register.decode(value))}")
    if not arguments.yes and not (sys.stdin.isatty() and confirm("Write it?")):
        raise BridgeError("nothing was written; answer yes, or give --yes")


def _user_bytes(client: Client, arguments: Namespace) -> None:
    if arguments.data:
        try:
            data = bytes.fromhex(" ".join(arguments.data).replace("0x", ""))
            content = dict(zip(USER, data, strict=True))
        except ValueError:
            raise InvalidValue(
                "give exactly 8 bytes in hexadecimal, as in 0123456789abcdef"
            ) from None
        client.chip(arguments.name, "ReadUserBytes")  # fails on another chip, before we ask
        _agree(content, arguments)
        client.chip(arguments.name, "WriteUserBytes", "ay", data)
    print(client.chip(arguments.name, "ReadUserBytes").hex(" "))


def _commit(client: Client, arguments: Namespace) -> None:
    plan = client.chip(arguments.name, "PlanCommit")
    if plan:
        _agree(plan, arguments)
        client.chip(arguments.name, "Commit", "a{yy}", plan)
        print("Written. Only a power cycle proves that it was stored.")
    else:
        print("The EEPROM holds these settings already.")


def run(arguments: Namespace) -> None:
    """Carry out one action on one chip."""
    client = Client()
    name = arguments.name
    client.introduce("backlight-bridge chip")
    if not client.find(name):
        known = [light["Name"] for light in client.backlights()]
        cure = values.suggestion(name, known) if known else "run `backlight-bridge doctor`"
        raise InvalidValue(f"there is no backlight {values.brief(name)}; {cure}")
    if arguments.action == "dump":
        print("\n".join(_row(*row) for row in client.chip(name, "Dump")))
    elif arguments.action == "set":
        client.chip(name, "Tune", "ss", arguments.key, arguments.value)
        print(f"Set until the next reload. To keep it, put {arguments.key} in the configuration.")
    elif arguments.action == "clear-faults":
        client.chip(name, "ClearFaults")
        faults = Backlight.over(client, name).faults
        if faults:
            raise BridgeError(f"the chip still reports: {'; '.join(faults)}")
    elif arguments.action == "simulate":
        client.chip(name, "Simulate", "s", arguments.code)
    elif arguments.action == "user":
        _user_bytes(client, arguments)
    else:
        _commit(client, arguments)
