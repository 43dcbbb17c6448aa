"""Manual pages, made from the argument parsers."""

from argparse_manpage.manpage import Manpage

from bridge import __version__
from bridge.commands import admin
from bridge.commands.backlightctl import command_line
from bridge.common import names

_FILES = f""".TP
.I {names.CONFIG_FILE}
The configuration. It may be absent.
.TP
.I {names.STATE_DIR}/
Saved levels, and the last configuration that had no mistakes."""

_PAGES = {
    "backlightctl": (
        command_line.build_parser,
        "read and change the brightness of monitors and I2C backlights",
        {"see also": r"\fBbacklight\-bridge\fR(8), \fBbrightnessctl\fR(1)"},
    ),
    "backlight-bridge": (
        lambda: admin.build_parser(lists_all=True),
        "drive monitors, and I2C backlight controllers that have no kernel driver",
        {"files": _FILES, "see also": r"\fBbacklightctl\fR(1)"},
    ),
}


def manual_page(program: str, section: int) -> str:
    """Return a program's manual page, in roff."""
    build_parser, summary, sections = _PAGES[program]
    parser = build_parser()
    epilog = parser.epilog
    parser.epilog = None  # a table, which filling would ruin
    facts = {"project_name": "backlight-bridge", "version": __version__, "description": summary}
    facts |= {"manual_section": str(section), "manual_title": "backlight-bridge"}
    page = Manpage(parser, format="single-commands-section", _data=facts)
    if epilog:
        sections = {"usage": f".nf\n{epilog}\n.fi", **sections}
    for heading, content in sections.items():
        page.add_section(heading, ">", content)
    return str(page)
