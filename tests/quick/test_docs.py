"""The manual says what the code does, and its examples run as written."""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from bridge import Backlight, __version__
from bridge.chips import DRIVERS, catalogue, driver_for
from bridge.commands import admin
from bridge.commands.backlightctl import command_line
from bridge.config import config, settings
from tests.support import chip_table
from tests.support.manual import PAGES, PROJECT, blocks

MONITOR = '[backlight.dell-u2720q]\nchip = "monitor"\nbus = "sim"\n'


def absent(words, page):
    return [word for word in words if not re.search(rf"[`\[ ]{word}\b", PAGES[page])]


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere_and_configurations_are_valid(page, monkeypatch):
    monkeypatch.setenv("TZ", "Europe/Berlin")  # a schedule may name the sun
    for target, _, anchor in (one.partition("#") for one in re.findall(r"]\((.*?)\)", PAGES[page])):
        path = PROJECT / Path(page).parent / (target or Path(page).name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]
    for text in blocks(page, "toml"):
        assert config.parse(text.encode()).problems == ()


def test_every_key_is_described():
    assert absent([*config.PARSERS, *settings.PARSERS], "docs/configuration.md") == []
    for name in (*DRIVERS, "monitor"):
        assert absent(driver_for(name).OPTIONS, f"docs/chips/{name}.md") == []


def test_the_table_of_chips_is_made_from_their_files():
    assert PAGES["docs/chips/README.md"] == chip_table.page()
    assert absent(catalogue.HEADING, "docs/chips/custom.md") == []


def test_the_python_interface_is_described():
    assert absent([name for name in vars(Backlight) if name[0] != "_"], "docs/python.md") == []


def test_every_dbus_member_is_described():
    node = ElementTree.parse(PROJECT / "dbus/org.backlightbridge.Bridge1.xml").getroot()
    ours = [one for one in node if "DBus" not in one.get("name")]
    members = [one.get("name") for each in ours for one in each if one.tag != "annotation"]
    assert absent(members, "docs/dbus.md") == []


def test_every_command_and_flag_is_described():
    def words(parser):
        for action in parser._actions:
            yield from action.option_strings[-1:]
            for name, child in (action.choices or {}).items():
                yield from (name, *words(child))

    everything = [*words(admin.build_parser()), *words(command_line.build_parser())]
    assert absent([*everything, *command_line.OPERATIONS], "docs/cli.md") == []


def test_every_promise_names_a_test_that_exists():
    def source(folder):
        return "".join(path.read_text() for path in PROJECT.glob(f"tests/{folder}/**/test_*.py"))

    named = re.findall(r"(\*guest\* )?`(test_\w+)`", PAGES["docs/reliability.md"])
    guest, quick = source("system/vm"), source("quick")
    assert named
    assert [one for vm, one in named if f"def {one}" not in (guest if vm else quick)] == []


def test_the_examples_of_backlightctl_and_chip_run(running):
    script = blocks("docs/cli.md", "sh")[0]
    for chip, name in (("isl6884", "dimmer"), ("ds3882", "lamps")):
        text = "".join(blocks(f"docs/chips/{chip}.md", "sh")).replace(" panel ", f" {name} ")
        script += re.sub(r"(commit|user \w+)\n", r"\1 --yes\n", text.replace("sudo ", ""))
    path = f"PATH={Path(sys.executable).parent}:$PATH\n"
    subprocess.run(["sh", "-ec", path + script], check=True)
    assert (running.facts()["Brightness"], running.chip("lamps").eeprom_writes) == (141, 8)


def test_the_debian_package_has_our_version():
    changelog = (PROJECT / "debian/changelog").read_text()
    assert changelog.startswith(f"backlight-bridge ({__version__})")


def test_the_manuals_key_binding_works_for_any_name(serve):
    running = serve(MONITOR)
    [command] = [block for block in blocks("docs/cli.md", "sh") if "dbus-send" in block]
    subprocess.run(["sh", "-ec", command.replace(":panel", ":dell-u2720q")], check=True)
    assert running.chip("dell-u2720q").value == 55
    assert subprocess.run(["sh", "-ec", command], capture_output=True).returncode == 1
