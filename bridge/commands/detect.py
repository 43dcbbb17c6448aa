"""`backlight-bridge detect`: what sysfs says about the buses. No transfer is made."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

from bridge import values
from bridge.linux import topology
from bridge.linux.topology import Adapter, Client


def _client(client: Client) -> str:
    address = "(ACPI)" if client.address is None else f"{client.address:#04x}"
    if client.driver:
        return f'{address}  {client.name}: owned by the kernel driver "{client.driver}"'
    return (
        f"{address}  {client.name}: {'a supported chip' if client.chip else 'no driver is bound'}"
    )


def report(adapters: Sequence[Adapter]) -> Iterator[str]:
    for adapter in adapters:
        yield f"i2c-{adapter.number}  {adapter.name}"
        yield f"    bus = {values.shown(topology.lasting_name(adapter, adapters))}"
        if adapter.hazard:
            yield f"    caution: this is {adapter.hazard}"
        yield from (f"    {_client(client)}" for client in adapter.clients)
    if not adapters:
        yield "There is no I2C adapter. Enable the bus in the firmware, or load its driver."
    elif not any(adapter.usable for adapter in adapters):
        yield "\ni2c-dev is not loaded: run `modprobe i2c-dev` before `probe` or `add`."
    else:
        yield "\nNext: `backlight-bridge probe BUS`, on the bus that goes to the panel."


def run(arguments: Namespace) -> None:
    print("\n".join(report(topology.scan())))
