"""What holds for a monitor whatever it does. docs/chips/monitor.md states the four for users.

1. `relight`: the light comes back after a dim or an off.
2. `own_dims`: our own dim or off never becomes the level.
3. `harm`: what one unit is sent is bounded.
4. `landing`: a monitor that works is not called failed.

They make no transfer and keep no timer. `MonitorLink` and `belief.judge` ask them.
"""
