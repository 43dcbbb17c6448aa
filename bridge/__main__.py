"""`python -m bridge` is `backlight-bridge`."""

import sys

from bridge.commands.admin import main

sys.exit(main())
