"""Both recipes of docs/images.md as they are written, booted with a read-only root."""

import re
import tempfile
from pathlib import Path

import pytest

from bridge.common import names
from tests.support.guest.guest import booted
from tests.support.guest.image import build
from tests.support.guest.machine import LOAD_STUB, PROJECT, STUB, get_property
from tests.support.manual import PAGES, blocks

PACKAGE, WHEEL, ADD, SIMULATE = blocks("docs/images.md", "sh")
[HANDLER] = blocks("docs/images.md", "python")
[HANDLERS_UNIT] = blocks("docs/images.md", "ini")
SIZES_MB = [int(size) for size in re.findall(r"It adds (\d+) MB", PAGES["docs/images.md"])]
READ_ONLY = """
[Unit]
DefaultDependencies=no
Before=systemd-journal-flush.service sysinit.target
[Service]
Type=oneshot
ExecStart=mount -o remount,ro /
[Install]
WantedBy=sysinit.target
"""
FILES = {
    "usr/local/bin/backlight-faults": HANDLER,
    "etc/systemd/system/backlight-faults.service": HANDLERS_UNIT,
    "etc/systemd/system/read-only.service": READ_ONLY,
    "etc/modprobe.d/stub.conf": LOAD_STUB.replace("modprobe", "options"),
}
SIZE = 'chroot "$IMAGE" apt-get clean; du -sxm "$IMAGE" | cut -f1'
HANDLED = "journalctl -q -o cat -u backlight-faults -g 'backlight fault:' | cut -d' ' -f3 | xargs"


def image_by(recipe, scratch):
    """Returns its folder, and how many MB the recipe has added."""
    for name, text in FILES.items():
        (scratch / "files" / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / "files" / name).write_text(text)
    add = ADD.replace("/sys/devices/platform/soc/fe804000.i2c", f"'{STUB}'")
    (scratch / "script").write_text(
        f"cd {PROJECT}; {SIZE} >{scratch}/sizes\n{recipe}{SIZE} >>{scratch}/sizes\n{add}"
        f'cp -r {scratch}/files/. "$IMAGE"\n'
        'chroot "$IMAGE" systemctl enable backlight-faults read-only'
    )
    folder = build("bare", "trixie", scratch, scratch / "script")
    before, after = map(int, (scratch / "sizes").read_text().split())
    return folder, after - before


@pytest.mark.parametrize(("route", "recipe"), [(0, PACKAGE), (1, WHEEL)], ids=["package", "wheel"])
def test_an_image_lights_its_panel_and_acts_once_on_a_fault(route, recipe):
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        folder, added_mb = image_by(recipe, Path(scratch))
        print(f"It adds {added_mb} MB")
        with booted("bare", folder=folder) as guest:
            guest.run(f"! touch /x; test ! -e {names.STATE_DIR}")
            # The handler has started before its chip is there.
            guest.run("systemctl is-active backlight-faults; modprobe i2c-stub")
            guest.until(get_property("panel", "ActualBrightness"), "300")
            assert "FAIL" not in guest.run("backlight-bridge doctor")

            guest.run("mount -o remount,rw /; backlight-bridge config panel bus=sim")
            give, end = SIMULATE.replace("sudo ", "").splitlines()
            guest.run(give)
            guest.until(HANDLED, "thermal-shutdown")
            guest.run("for step in up down off on; do backlightctl $step; done")
            guest.run(f"{end}; backlight-bridge chip panel simulate string-dead")
            guest.until(HANDLED, "thermal-shutdown string-dead")
        assert added_mb == pytest.approx(SIZES_MB[route], rel=0.15)
