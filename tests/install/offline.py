"""The README's installation, for a guest that has no network."""

import subprocess
import sys
import tarfile

from tests.test_docs import blocks
from tests.vm.machine import PROJECT

PURE = "pip setuptools wheel hatchling smbus2 pyudev dbus-next jeepney argcomplete"
[INSTALL] = [block for block in blocks("README.md", "sh") if "pipx install" in block]


def bundle(folder, python, platform):
    """A tar file of the clone, the packages that pip will ask for, and `install`, a script."""
    wheels = folder / "wheels"
    download = [sys.executable, "-m", "pip", "download", "-q", "-d", wheels]
    binary = [f"--python-version={python}", f"--platform={platform}", "--only-binary=:all:"]
    sources = ["argparse-manpage"]
    if "x86_64" in platform:
        binary += [
            "--platform=manylinux_2_17_x86_64",
            "--platform=manylinux1_x86_64",
            "evdev-binary",
        ]
    else:
        sources.append("evdev")
    subprocess.run(
        [*download, "--no-deps", f"--no-binary={','.join(sources)}", *sources], check=True
    )
    subprocess.run([*download, *binary, *PURE.split()], check=True)
    (folder / "pip.conf").write_text("[global]\nno-index = true\nfind-links = /srv/wheels\n")
    # The image has these packages already, which dpkg confirms.
    lines = INSTALL.replace("sudo apt install", "dpkg -s >/dev/null")
    (folder / "install").write_text(f"set -ex\ncp /srv/pip.conf /etc\ncd /srv/clone\n{lines}")
    listed = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    with tarfile.open(folder / "bundle.tar", "w") as bundle:
        for name in subprocess.check_output(listed, cwd=PROJECT, text=True).splitlines():
            bundle.add(PROJECT / name, f"clone/{name}")
        for name in ("wheels", "pip.conf", "install"):
            bundle.add(folder / name, name)
    return folder / "bundle.tar"
