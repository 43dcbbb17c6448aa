"""What the service and the agent say to each other. docs/dbus.md describes it."""

WANTED = "StandbyWanted"
DONE = "StandbyDone"
CHANGED = "StandbyChanged"

GONE = "gone"  # as a failure: the compositor has dropped an output that the agent switched off
