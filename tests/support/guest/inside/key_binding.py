"""What a compositor's key binding does: runs a command for each brightness-up press."""

import select
import subprocess
import sys

from evdev import InputDevice, ecodes

node, terminal, *command = sys.argv[1:]
device = InputDevice(node)
print("ready", flush=True)
while sys.stdin not in select.select([sys.stdin, device], [], [])[0]:
    for event in device.read():
        with open("/sys/class/tty/tty0/active") as active:
            in_front = active.read().strip() == terminal
        if in_front and (event.code, event.value) == (ecodes.KEY_BRIGHTNESSUP, 1):
            subprocess.run(command, check=True)
