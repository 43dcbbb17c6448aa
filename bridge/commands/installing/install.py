"""`backlight-bridge install` and `uninstall`, for a copy that pip or pipx put on the system."""

import contextlib
import itertools
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from argparse import Namespace
from pathlib import Path

from bridge import __version__
from bridge.commands.installing import system_files as files
from bridge.commands.installing import trust
from bridge.commands.installing.system_files import LOCAL, MODULE, PACKAGED, Layout
from bridge.commands.installing.written import CHECKSUMS, Written
from bridge.common import names
from bridge.common.errors import BridgeError
from bridge.linux import topology

BIN = Path("/usr/local/bin")
PACKAGED_PROGRAM = Path("/usr/bin/backlight-bridge")


def _run(*command: str, required: bool = True) -> bool:
    """Run a command, and return whether it succeeded. A `required` one raises if it fails."""
    try:
        result = subprocess.run(
            command,
            capture_output=True,
            text=True,
            check=False,
            stdin=subprocess.DEVNULL,
            env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"},
        )
    except FileNotFoundError:
        succeeded = False
        said = "not found"
    else:
        succeeded = result.returncode == 0
        said = result.stderr.strip().partition("\n")[0] or "no message"
    if required and not succeeded:
        raise BridgeError(f"`{' '.join(command)}` failed: {said}")
    return succeeded


def _build_for(kernel: str) -> bool:
    """Build the module for one kernel with DKMS.

    Under Secure Boot, Ubuntu's DKMS asks for a password: it gets the terminal, or no one.
    """
    command = "dkms", "install", f"{MODULE}/{__version__}", "-k", kernel
    if all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        return subprocess.run(command, check=False).returncode == 0
    return _run(*command, required=False)


def _write_service(written: Written, layout: Layout, command: str) -> None:
    help_files = files.help_files(layout)
    if len(help_files) < len(files.help_paths(layout)):
        print("Note: completions need argcomplete, and manual pages argparse-manpage.")
    written.write(files.service_files(layout, command) | help_files)
    for link in map(written.place_of, layout.links):
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(f"../{link.name}")


def _program_links() -> dict[Path, Path]:
    scripts = Path(sysconfig.get_path("scripts"))
    return {BIN / name: scripts / name for name in files.PROGRAMS if scripts != BIN}


def _preconditions() -> None:
    if os.geteuid():
        raise BridgeError("this needs root; use sudo")
    if not Path("/run/systemd/system").is_dir():
        raise BridgeError("systemd is not running here; `install --root DIR` only stages the files")
    if (PACKAGED.units / names.UNIT).exists():
        raise BridgeError("the backlight-bridge package is installed; use the package manager")


def _reload_system() -> None:
    _run("systemctl", "daemon-reload")
    _run("udevadm", "control", "--reload")
    _run("busctl", "call", names.DAEMON, names.DAEMON_PATH, names.DAEMON, "ReloadConfig")


def _numbers(version: str) -> list[int]:
    return [int(number) for number in version.split(".")]


def _module_sources() -> dict[str, Path]:
    """Return the module's source of this release and of earlier ones, by version."""
    sources = {}
    for folder in files.MODULE_SOURCE.parent.glob(f"{MODULE}-*"):
        version = folder.name.removeprefix(f"{MODULE}-")
        if re.fullmatch(r"\d+\.\d+\.\d+", version) and _numbers(version) <= _numbers(__version__):
            sources[version] = folder
    return sources


def _remove_module(written: Written, but_for_source: Path | None = None) -> None:
    """Remove each build of ours, and its source. Whatever else is in that folder stays."""
    for version, source in _module_sources().items():
        _run("dkms", "remove", f"{MODULE}/{version}", "--all", required=False)
        if source != but_for_source:
            written.remove(source / name for name in files.MODULE_SOURCES)
            with contextlib.suppress(OSError):  # it is not empty
                source.rmdir()


def _install_module(written: Written) -> str:
    """Build and load the kernel module, and return the outcome. Only sysfs's users need it."""
    if not shutil.which("dkms"):
        return "not built: for sysfs, install dkms and the kernel's headers, and repeat this"
    content = files.module_files(
        with_hooks=all(hook.parent.is_dir() for hook in files.KERNEL_HOOKS)
    )
    if written.would_change(content):
        _remove_module(written, but_for_source=files.MODULE_SOURCE)
    written.write(content)
    print("Building the kernel module...", flush=True)
    kernels = [path.parent.name for path in Path("/lib/modules").glob("*/build") if path.exists()]
    built = [kernel for kernel in kernels if _build_for(kernel)]
    running = os.uname().release
    if running not in kernels:
        return f"not built: install the headers for {running}, and repeat this"
    if running not in built:
        return f"not built: see /var/lib/dkms/{MODULE}/{__version__}/build/make.log"
    if not _run("modprobe", MODULE, required=False):
        return "built, but the kernel refused it; run `backlight-bridge doctor`"
    return "loaded"


def _runs_debians_hooks(root: Path) -> bool:
    """Whether the system runs Debian's kernel hooks.

    Go by the staged system's os-release, or else by that of the system that builds it.
    """
    for base, place in itertools.product((root, Path("/")), ("usr/lib", "etc")):
        release = base / place / "os-release"
        if release.is_file() and not release.is_symlink():  # a link may lead out of the root
            return bool(re.search(r"(?m)^ID(_LIKE)?=.*\b(debian|ubuntu)\b", release.read_text()))
    return False


def _say_what_is_not_staged(root: Path, with_module: bool) -> None:
    print(f"Staged the units, rules and policy in {root}.")
    if not os.path.lexists(root / PACKAGED_PROGRAM.relative_to("/")):
        print(
            f"Left out: the program itself, which must be {PACKAGED_PROGRAM}, with Python and "
            "its libraries. docs/images.md has a complete recipe."
        )
    if with_module:
        print("Left out: the built kernel module. Only its source for DKMS is staged.")


def run(arguments: Namespace) -> None:
    """Put the system files and the module in place, and start the service if it has work."""
    os.umask(0o022)
    written = Written(arguments.root)
    if arguments.root:
        _write_service(written, PACKAGED, str(PACKAGED_PROGRAM))
        if not arguments.no_module:
            written.write(files.module_files(_runs_debians_hooks(arguments.root)))
        _say_what_is_not_staged(arguments.root, with_module=not arguments.no_module)
        return
    _preconditions()
    trust.require_root_only()
    interpreter = sys.executable.replace("%", "%%")
    _write_service(written, LOCAL, f'"{interpreter}" -I -m bridge')
    written.write(files.interpreter_check(interpreter))
    for link, program in _program_links().items():
        if program.exists() and not os.path.lexists(link):
            link.symlink_to(program)
    Path(names.CONFIG_FILE).parent.mkdir(exist_ok=True)
    _reload_system()
    _run("modprobe", "i2c-dev", required=False)
    if _run("systemd-sysusers", str(LOCAL.users), required=False):
        _run("systemctl", "restart", "--no-block", *files.MQTT_UNITS, required=False)
    if not arguments.no_module:
        print(f"Kernel module: {_install_module(written)}")

    declared = any(client.chip for adapter in topology.scan() for client in adapter.clients)
    if declared or Path(names.CONFIG_FILE).exists():
        _run("systemctl", "restart", names.UNIT)
        print("Installed and running. Next: `backlightctl status`.")
    else:
        _run("systemctl", "try-restart", names.UNIT)
        print("Installed. No backlight yet. Next: `backlight-bridge detect`.")


def undo(arguments: Namespace) -> None:
    """Remove what `run` put in place, and keep the configuration and the state."""
    from bridge.commands.installing import hand_back  # staging a package needs no smbus2

    _preconditions()
    _run("systemctl", "stop", *files.MQTT_UNITS, names.UNIT, files.COLDPLUG_UNIT, required=False)
    hand_back.run(arguments)
    _run("modprobe", "--remove", MODULE, required=False)
    written = Written()
    _remove_module(written)
    written.remove([*files.service_files(LOCAL, ""), *files.help_paths(LOCAL)])
    written.remove([files.INTERPRETER_CHECK, *files.KERNEL_HOOKS])
    for path in (*LOCAL.links, CHECKSUMS):
        path.unlink(missing_ok=True)
    for folder in (
        CHECKSUMS.parent,
        *(link.parent for link in LOCAL.links),
        LOCAL.extension,
        LOCAL.powerdevil.parent,
        LOCAL.users.parent,
        files.INTERPRETER_CHECK.parent,
    ):
        with contextlib.suppress(OSError):  # it is not empty, or not there
            folder.rmdir()
    for link, program in _program_links().items():
        # pipx's own links point into its venv too, and are its to remove.
        by_pipx = Path(sys.prefix, "pipx_metadata.json").exists()
        if link.is_symlink() and link.readlink() == program and not by_pipx:
            link.unlink()
    _reload_system()
    print(f"Removed. {names.CONFIG_FILE} and {names.STATE_DIR} were kept.")
