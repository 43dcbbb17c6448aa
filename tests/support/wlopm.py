"""Stands in for wlopm 0.1.0 and its compositor, on the made-up sysfs in $DRM.

The file `compositor` there may say that it "ignores" changes, or "is gone".
"""

import os
import sys
from pathlib import Path

drm = Path(os.environ["DRM"])
mood = (drm / "compositor").read_text() if (drm / "compositor").exists() else ""
with (drm / "calls").open("a") as calls:
    print(*sys.argv[1:], file=calls)
if mood == "is gone":
    sys.exit("ERROR: Can not connect to wayland display.")
for folder in drm.glob("card*-*"):
    name = folder.name.partition("-")[2]
    if (folder / "status").read_text() != "connected":
        continue
    if len(sys.argv) == 1:
        print(name, (folder / "dpms").read_text().lower())
    elif sys.argv[2] == name and mood != "ignores":
        (folder / "dpms.new").write_text(sys.argv[1].removeprefix("--").title())
        (folder / "dpms.new").rename(folder / "dpms")
