"""What a packager for another distribution gets."""

import subprocess
import sys

import pytest

WITHOUT_HELP = """
import sys
sys.modules.update(argcomplete=None, argparse_manpage=None)
import bridge.commands.serve
from bridge.commands import admin
from bridge.commands.backlightctl import operations
sys.exit(operations.main(["get"]) or admin.main(["install", "--root", sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("release", "hooks"),
    [("ID=debian", True), ('ID=linuxmint\nID_LIKE="ubuntu debian"', True), ("ID=fedora", False)],
)
def test_debians_kernel_hooks_are_staged_only_where_they_run(bridge, tmp_path, release, hooks):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/os-release").write_text(release)
    bridge(["install", "--root", tmp_path])
    assert (tmp_path / "etc/kernel").exists() == hooks
    assert list(tmp_path.glob("usr/src/*/dkms.conf"))


def test_all_but_the_help_works_without_argcomplete_and_argparse_manpage(running, tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_HELP, tmp_path], text=True)
    assert printed.startswith("128\nNote: completions need argcomplete")
    assert (tmp_path / "usr/lib/systemd/system/backlight-bridge.service").exists()
