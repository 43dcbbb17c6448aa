"""Debian 13 for an emulated Raspberry Pi 3, and an emulator that has the Pi's I2C controller."""

import shutil

from tests.support.guest.image import MASKED, bootstrap, cached, require, run

SYSTEM = """
    systemd-sysv udev dbus login mount procps kmod initramfs-tools linux-image-arm64 sudo i2c-tools
"""
# What the README has a Pi's owner install, with Debian's headers for Raspberry Pi OS's.
FROM_THE_README = "pipx dkms gcc python3-dev linux-headers-arm64"

FILES = {
    "etc/initramfs-tools/conf.d/small": "MODULES=list\nCOMPRESS=gzip\n",
    "usr/share/initramfs-tools/modules.d/disk": "bcm2835\nmmc_block\next4\ncrc32c_generic\n",
    # The board has no network, so a test is a script on its card.
    "etc/systemd/system/test.service": (
        "[Unit]\nAfter=multi-user.target\n"
        "[Service]\nExecStart=sh /test.sh\nStandardOutput=tty\nTTYPath=/dev/console\n"
    ),
}
SET_UP = f"""
    systemctl -q mask serial-getty@ {" ".join(MASKED.split())}
    systemctl -q add-wants graphical.target test.service
"""


def card():
    """The folder that holds the kernel, the initramfs, the device tree and the card's image."""

    def build(scratch):
        require(**{"qemu-aarch64-static": "qemu-user-static", "arch-test": "arch-test"})
        overlay, root, result = scratch / "overlay", scratch / "root", scratch / "result"
        result.mkdir()
        for name, text in FILES.items():
            (overlay / name).parent.mkdir(parents=True, exist_ok=True)
            (overlay / name).write_text(text)
        bootstrap(
            "trixie",
            root,
            (SYSTEM + FROM_THE_README).split(),
            "--architectures=arm64",
            f"--setup-hook=sync-in {overlay} /",
            f"--customize-hook=chroot \"$1\" sh -ec '{SET_UP}'",
        )
        shutil.copy(*root.glob("boot/vmlinuz-*"), result / "kernel")
        shutil.copy(*root.glob("boot/initrd.img-*"), result / "initrd")
        shutil.copy(next(root.glob("usr/lib/*/broadcom/bcm2837-rpi-3-b.dtb")), result / "dtb")
        run("mke2fs", "-q", "-t", "ext4", "-d", root, result / "disk", "4G")  # a power of two
        return result

    return cached("trixie-pi", (SYSTEM, FROM_THE_README, FILES, SET_UP), build)


def emulator():
    """The command for Debian 13's QEMU, whatever the host's own is."""

    def build(scratch):
        bootstrap("trixie", scratch / "root", ["qemu-system-arm"])
        return scratch / "root"

    root = cached("trixie-qemu", "qemu-system-arm", build)
    [loader] = root.glob("usr/lib/*-linux-gnu/ld-linux-*")
    modules = f"QEMU_MODULE_DIR={loader.parent}/qemu"
    return [
        "env",
        modules,
        loader,
        "--library-path",
        loader.parent,
        root / "usr/bin/qemu-system-aarch64",
    ]


if __name__ == "__main__":
    print(card(), *emulator())
