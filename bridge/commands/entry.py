"""Where both programs start as processes, with the shortcuts that only a whole process may take."""

import gc
import os
import sys

INTERRUPTED = 130


def backlightctl() -> None:
    status = INTERRUPTED
    try:
        gc.disable()  # imports make little garbage, and looking for it slows them
        from bridge.commands.backlightctl.operations import main

        gc.freeze()
        gc.enable()
        status = main()
    except KeyboardInterrupt:
        pass
    os._exit(status)  # taking the interpreter apart would add a tenth to the run


def _defer(name: str) -> None:
    """Puts off a module's import until its first use. LazyLoader gives way at the next `import`."""

    def first_use(attribute: str) -> object:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
        __import__(name)
        return getattr(sys.modules[name], attribute)

    stand_in = type(sys)(name)
    vars(stand_in)["__getattr__"] = first_use
    sys.modules.setdefault(name, stand_in)


def backlight_bridge() -> None:
    try:
        gc.disable()  # `admin` enables it, once the subcommand is imported
        command = sys.argv[1:2]
        # asyncio, shutil and xml work without these, whose libraries cost time and megabytes.
        for unused in () if command == ["mqtt"] else ("ssl", "bz2", "lzma", "_elementtree"):
            sys.modules[unused] = None  # type: ignore[assignment]
        # dbus-next and ctypes import these for work that the service never asks of them.
        for unneeded in ("dbus_next.glib", "shutil", "tempfile") if command == ["serve"] else ():
            _defer(unneeded)
        from bridge.commands.admin import main

        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
