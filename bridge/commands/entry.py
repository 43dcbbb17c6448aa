"""Where both programs start. Ctrl-C during their imports ends them without a traceback."""

import gc
import os
import sys

INTERRUPTED = 130

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def backlightctl() -> None:
    """Run `backlightctl`, and exit."""
    # A key binding runs this at every press, and its imports make no garbage worth collecting.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from bridge.commands.backlightctl.operations import main

        status = main()
    except KeyboardInterrupt:
        status = INTERRUPTED
    # The output has been flushed, and the interpreter's clean-up would add an eighth to the run.
    os._exit(status)


def backlight_bridge() -> None:
    """Run `backlight-bridge`, and exit."""
    try:
        from bridge.commands.admin import main

        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
