"""`backlight-bridge chip NAME simulate CODE`."""

import pytest

from bridge.chips import chip_names, find_chip
from bridge.common.faults import code_for

LAMP_CAUSES = "no-strike", "overvoltage", "out", "overcurrent", "stopped"
CODES = {
    "isl97671": [
        "thermal-shutdown",
        "input-overcurrent",
        "string-dead",
        "strings-dead",
        "unspecified",
    ],
    "ds3882": ["supply-low", "supply-high"]
    + [f"lamp{lamp}-{cause}" for lamp in (1, 2) for cause in LAMP_CAUSES],
}
for name in chip_names():
    options = find_chip(name).options
    described = [*options.get("faults", ()), *options.get("needs", ())]
    if described:
        CODES[name] = [code_for(words) for _, _, words in described]


@pytest.mark.parametrize("chip", CODES)
def test_each_fault_is_reported_alone_until_none(serve, bridge, chip):
    address = find_chip(chip).addresses[0]
    running = serve(f'[backlight.panel]\nchip = "{chip}"\nbus = "sim"\naddress = {address}')
    for code in CODES[chip]:
        bridge(f"chip panel simulate {code}")
        running.client.light("panel", "Refresh", "")
        assert running.facts()["FaultCodes"] == [code]
        bridge("chip panel simulate none")
        assert (running.facts()["FaultCodes"], running.chip().light > 0) == ([], True)


def test_a_mistake_is_named(running, bridge):
    assert 'did you mean "lamp1-out"' in bridge("chip lamps simulate lamp1-uot", 1)
    assert "the lt1786f reports no faults" in bridge("chip old-laptop simulate none", 1)
