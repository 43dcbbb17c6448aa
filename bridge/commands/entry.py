"""Where both programs start. Ctrl-C during their imports ends them without a traceback."""

import sys

INTERRUPTED = 130


def backlightctl() -> None:
    """Run `backlightctl`, and exit."""
    try:
        from bridge.commands.backlightctl.operations import main

        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def backlight_bridge() -> None:
    """Run `backlight-bridge`, and exit."""
    try:
        from bridge.commands.admin import main

        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
