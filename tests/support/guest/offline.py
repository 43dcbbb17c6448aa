"""The README's installation, for a guest that has no network."""

import subprocess
import sys
import tarfile
import tomllib

from packaging.requirements import Requirement

from tests.support.guest.machine import PROJECT
from tests.support.manual import blocks

BUILD_TOOLS = ["pip", "setuptools", "wheel", "hatchling"]
WITHOUT_WHEELS = {"argparse-manpage", "evdev"}
[INSTALL] = [block for block in blocks("README.md", "sh") if "pipx install" in block]


def dependencies(python, processor):
    """The names of the packages that pyproject.toml asks for on that system."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    system = {"python_version": python, "platform_machine": processor}
    return {
        requirement.name
        for requirement in map(Requirement, project["dependencies"])
        if not requirement.marker or requirement.marker.evaluate(system)
    }


def bundle(folder, python, processor):
    """A tar file of the clone, the packages that pip will ask for, and `install`, a script."""
    download = [sys.executable, "-m", "pip", "download", "-q", "-d", folder / "wheels"]
    wanted = dependencies(python, processor)
    sources = wanted & WITHOUT_WHEELS
    subprocess.run(
        [*download, "--no-deps", f"--no-binary={','.join(sources)}", *sources], check=True
    )
    tags = "manylinux_2_28", "manylinux_2_17", "manylinux1"
    target = [f"--python-version={python}", *(f"--platform={tag}_{processor}" for tag in tags)]
    binaries = [*BUILD_TOOLS, *(wanted - sources)]
    subprocess.run([*download, *target, "--only-binary=:all:", *binaries], check=True)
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
