"""`python -m tests.chip_table >docs/chips/README.md`. A test holds the page to this."""

from bridge.chips import every_chip
from bridge.chips.catalogue import listed_addresses

HEAD = """# Chips

`backlight-bridge chips` lists these, and `chips NAME` prints a chip's file. Any key of that file
can be overridden in an entry, and [another chip](custom.md) can be described in the same way.
LED current, strings and protection limits are the board's, and stay as they are found.
Where a kernel driver does the job, prefer that; the list below says where one may.

| Name | Device | Address | Real one tried | Source | Not confirmed by it |
|---|---|---|---|---|---|
"""


def page():
    chips, problems = every_chip(())
    assert problems == []
    rows = []
    for chip in (chip for chip in chips if chip.addresses):
        own_page = f"See [its page]({chip.name}.md)."
        source = "ddcutil, and its users' reports" if chip.driver.ON_DISPLAY else "Its datasheet"
        cells = chip.title, listed_addresses(chip.addresses), "No", chip.source or source
        rows.append(
            f"| `{chip.name}` | {' | '.join(cells)} | {' '.join(chip.unconfirmed) or own_page} |"
        )
    advice = [f"- `{chip.name}`: {chip.advice}" for chip in chips if chip.advice]
    return HEAD + "\n".join([*rows, "", "## Before you add one", "", *advice, ""])


if __name__ == "__main__":
    print(page(), end="")
