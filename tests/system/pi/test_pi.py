"""Debian 13 on an emulated Raspberry Pi 3. Its chips are EEPROMs, which serve as register files."""

import re
import subprocess
from pathlib import Path

from tests.support.guest.image import require, run
from tests.support.guest.machine import PROJECT
from tests.support.guest.offline import bundle
from tests.support.waiting import until
from tests.system.pi.image import card, emulator

PATIENCE_S = 3600
COMMAND_LINE = (
    "root=/dev/mmcblk0 rootwait rw console=ttyAMA0 maxcpus=1 quiet norandmaps mitigations=off "
    "module_blacklist=vc4,vchiq,dwc2,bcm2835_wdt systemd.default_timeout_start_sec=900"
)


def boot(folder, scratch):
    """What the script on the card has seen."""
    chips = [f"at24c-eeprom,bus=i2c-bus.1,address={at},rom-size=256" for at in (0x2C, 0x11)]
    console = scratch / "console"
    console.write_text("")

    def ended():
        return qemu.poll() is not None or b"\nseen end" in console.read_bytes()

    with subprocess.Popen(
        [
            *(*emulator(), "-M", "raspi3b", "-display", "none", "-audio", "none"),
            *("-serial", f"file:{console}", "-dtb", scratch / "dtb", "-append", COMMAND_LINE),
            *("-kernel", folder / "kernel", "-initrd", folder / "initrd"),
            *("-drive", f"file={scratch}/disk,format=raw,if=sd,cache=unsafe"),
            *(word for chip in chips for word in ("-device", chip)),
        ],
        stdin=subprocess.DEVNULL,
    ) as qemu:
        try:
            until(ended, PATIENCE_S, 5)
        finally:
            qemu.kill()
            print(text := console.read_text(errors="replace"))
    return dict(re.findall(r"^seen (\w+): (.*)", text, re.MULTILINE))


def test_from_the_readme_to_a_backlight_that_the_overlay_starts(tmp_path):
    require(dtc="device-tree-compiler", debugfs="e2fsprogs")
    folder, tree, overlay = card(), tmp_path / "dtb", tmp_path / "dtbo"
    run(
        "dtc",
        "-@",
        "-I",
        "dts",
        "-O",
        "dtb",
        "-o",
        overlay,
        PROJECT / "docs/examples/backlight.dts",
    )
    run("fdtoverlay", "-i", folder / "dtb", "-o", tree, overlay)
    run("fdtput", "-r", tree, "/soc/serial@7e201000/bluetooth")  # it would take the console
    run("cp", "--sparse=always", folder / "disk", tmp_path)
    for source, name in (
        (bundle(tmp_path, "3.13", "aarch64"), "bundle.tar"),
        (Path(__file__).with_name("on_the_card.sh"), "test.sh"),
    ):
        run("debugfs", "-w", "-R", f"write {source} {name}", tmp_path / "disk")

    assert boot(folder, tmp_path) == {
        "machine": "aarch64",
        "module": "/sys/module/ubacklight",
        "catalogue": "0xff",
        "bus": 'bus = "/sys/devices/platform/soc/3f804000.i2c"',
        "end": "0",
    }
    assert boot(folder, tmp_path) == {"overlay": "0xff", "end": "0"}
