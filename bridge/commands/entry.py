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


def backlight_bridge() -> None:
    try:
        gc.disable()  # `admin` enables it, once the subcommand is imported
        # asyncio, shutil and xml work without these, whose libraries cost time and megabytes.
        for unused in () if "mqtt" in sys.argv[1:2] else ("ssl", "bz2", "lzma", "_elementtree"):
            sys.modules[unused] = None  # type: ignore[assignment]
        # dbus-next would load GLib wherever PyGObject is installed, for a loop that we do not use.
        sys.modules["dbus_next.glib"] = type(sys)("dbus_next.glib")
        from bridge.commands.admin import main

        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
