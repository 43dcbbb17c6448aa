"""Keeps every released name importable from where it was."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Below `bridge`: a released module -> where its names are now, other than in itself.
HOMES = {
    "commands.client": "client.connection",
    "commands.frame": "commands.parser",
    "commands.plasma_agent": "desktop.plasma_sliders",
    "core.textfile": "textfile",
}


def _homes(module: str) -> list[str]:
    return [f"bridge.{one}" for one in HOMES.get(module.removeprefix("bridge."), "").split()]


def lookup(module: str, name: str) -> object:
    """A name that has left a module which is still there."""
    for home in map(import_module, _homes(module)):
        if name in vars(home):
            return vars(home)[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Alias:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_homes(module.__name__)[0])


def find_spec(module: str) -> ModuleSpec | None:
    """A module that has moved is the same object under both names."""
    return ModuleSpec(module, _Alias()) if _homes(module) else None  # type: ignore[arg-type]
