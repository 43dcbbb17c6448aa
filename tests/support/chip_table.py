"""`python -m tests.support.chip_table >docs/chips/README.md`. A test holds the page to this."""

from bridge.chips import every_chip
from bridge.chips.catalogue import listed_addresses
from bridge.common.faults import code_for
from bridge.features import table

HEAD = """# Chips

**None of these has been tried on real hardware.** Where a kernel driver does the job, prefer that.
`backlight-bridge chips` lists them, and you can [describe another](custom.md).

## Built in

Each has a page of its own, which marks what its source does not confirm.

| Name | Device | Address | Source |
|---|---|---|---|
"""

CATALOGUE = """
## In the catalogue

Each of these is a file, which `backlight-bridge chips NAME` prints. An entry can override any of
its settings. LED current, strings and protection limits belong to the board, and stay as they are.

The sources are other drivers, which seldom say how light follows the code. Unless the table says
otherwise, it is taken to be proportional. For a chip that is wired to another driver's dimming
pin, that depends on the other driver.

| Name | Device | Address | Source | Not confirmed by it |
|---|---|---|---|---|
"""
SAID_ONCE = (
    "Light is taken to be proportional to the code.",
    "How light follows the output depends on the driver that it is wired to.",
)


def row(*cells):
    return f"| {' | '.join(cells)} |\n"


def page():
    table.register()
    chips, problems = every_chip(())
    assert problems == []
    built_in = HEAD
    catalogue = CATALOGUE
    advice = "\n## Before you add one\n\n"
    codes = "\n## Fault codes in the catalogue\n\n"
    for chip in chips:
        faults = [*chip.options.get("needs", ()), *chip.options.get("faults", ())]
        if faults:
            listed = dict.fromkeys(f"`{code_for(fault.words)}`" for fault in faults)
            codes += f"- `{chip.name}`: {', '.join(listed)}\n"
        addresses = listed_addresses(chip.addresses)
        if chip.path:
            doubts = " ".join(doubt for doubt in chip.unconfirmed if doubt not in SAID_ONCE)
            catalogue += row(f"`{chip.name}`", chip.title, addresses, chip.source, doubts)
        elif addresses:
            source = (
                "ddcutil, and its users' reports" if chip.driver.IS_MONITOR else "Its datasheet"
            )
            built_in += row(f"[`{chip.name}`]({chip.name}.md)", chip.title, addresses, source)
        if chip.advice:
            advice += f"- `{chip.name}`: {chip.advice}\n"
    return built_in + catalogue + advice + codes


if __name__ == "__main__":
    print(page(), end="")
