"""Sends a level, a restore, `undim` or `on` to monitors that are unplugged, for their return."""

from argparse import Namespace

from bridge.client.backlight import Backlight
from bridge.client.connection import Client
from bridge.commands.backlightctl import saved
from bridge.commands.backlightctl.selection import name_matches
from bridge.common.errors import BridgeError


def can_wait(arguments: Namespace) -> bool:
    """Whether the operation needs nothing that only the monitor could tell."""
    if arguments.pretend or arguments.save:
        return False
    is_absolute = arguments.operation == "set" and not arguments.value.sign
    return is_absolute or arguments.restore or arguments.operation in ("undim", "on")


def defer(client: Client, arguments: Namespace) -> list[str]:
    """Send the operation to each such monitor that is meant, and return the service's answers."""
    returning: dict[str, int] = client.about().get("Returning", {})
    meant = [name for name in returning if name_matches(name, arguments.device or "*")]
    if arguments.device is None:
        meant = meant[:1]
    answers = []
    for name in meant:
        try:
            _request(Backlight.over(client, name), returning[name], arguments)
        except BridgeError as error:
            answers.append(str(error))
    return answers


def _request(backlight: Backlight, maximum: int, arguments: Namespace) -> None:
    if arguments.operation == "on":
        backlight.switch(True, arguments.fade)
    elif arguments.operation == "undim":
        backlight.undim(arguments.fade)
    elif arguments.operation == "set" and not arguments.value.sign:
        asked = [arguments.value, arguments.min_value]
        level = max(each.absolute(maximum, arguments.exponent) for each in asked if each)
        backlight.set(min(level, maximum), arguments.fade)
    else:
        level, _ = saved.read(backlight.name)
        backlight.set(min(level, maximum), arguments.fade, teach=False)
