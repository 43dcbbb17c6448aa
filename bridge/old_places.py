"""Keeps every released name importable from where it was."""

import sys
from importlib import import_module, util
from importlib.machinery import ModuleSpec
from types import ModuleType

from bridge import moved_from

# Below `bridge`: a released module -> where its names are now, other than in itself.
HOMES = {
    "ambient.room": "linux.light_sensor.room",
    "ambient.sensor": "linux.light_sensor.sensor",
    "commands.add": "commands.finding.add commands.finding.entries",
    "commands.backlightctl": "commands.backlightctl.operations client.backlight",
    "commands.client": "client.connection",
    "commands.ctl_arguments": "commands.backlightctl.command_line",
    "commands.ctl_output": "commands.backlightctl.output",
    "commands.ctl_saved": "commands.backlightctl.saved",
    "commands.demo": "commands.demo.program",
    "commands.demo_screen": "commands.demo.screen",
    "commands.detect": "commands.finding.detect",
    "commands.doctor": "commands.doctor.checks linux.other_backlights",
    "commands.frame": "commands.parser",
    "commands.install": "commands.installing.install",
    "commands.manual": "commands.installing.manual",
    "commands.plasma_agent": "desktop.plasma_sliders",
    "commands.private_bus": "commands.demo.private_bus",
    "commands.probe": "commands.finding.probe",
    "commands.system_files": "commands.installing.system_files",
    "commands.trust": "commands.installing.trust",
    "core.backlight": "core.light.backlight core.writer.replies",
    "core.blanking": "core.light.blanking",
    "core.cascade": "core.writer.cascade",
    "core.causes": "core.writer.causes",
    "core.config": "core.configuration.config",
    "core.controller": "core.writer.controller",
    "core.fade": "core.light.fade",
    "core.hotkeys": "core.keys.hotkeys",
    "core.light.output": "core.light.unlinked core.light.backlight",
    "core.link": "core.writer.link",
    "core.live_config": "core.configuration.live_config",
    "core.presses": "core.keys.presses",
    "core.replies": "core.writer.replies",
    "core.settings": "core.configuration.settings",
    "core.temporary": "core.light.rule",
    "core.textfile": "textfile",
    "core.worker": "core.writer.worker",
    "core.writer.link": "core.writer.base_link",
    "idleness.touchscreen": "idleness.grabs idleness.evdev_calls",
    "linux.monitors.sockets": "linux.monitors.wiring",
    "linux.service": "service",
}


def _homes(module: str) -> list[str]:
    homes = HOMES.get(module.removeprefix("bridge."), "")
    return [f"bridge.{home}" for home in homes.split()]


def lookup(module: str, name: str) -> object:
    """Find a name that has left a module which is still there."""
    # `from package import submodule` asks here first, and must not import every home.
    submodule = "__path__" in vars(sys.modules[module]) and util.find_spec(f"{module}.{name}")
    for home in map(import_module, [] if submodule else _homes(module)):
        if name in vars(home):
            return vars(home)[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Alias:
    """A loader that makes an old module's name lead to the new module."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        home, *others = _homes(old)
        sys.modules[old] = import_module(home)
        if others:
            vars(sys.modules[old])["__getattr__"] = moved_from(old)


def find_spec(module: str) -> ModuleSpec | None:
    """Return the spec of a module that has moved. It is the same object under both names."""
    return ModuleSpec(module, _Alias()) if _homes(module) else None  # type: ignore[arg-type]
