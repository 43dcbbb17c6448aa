"""The guest's emulated I2C buses."""

DEVICES = "/sys/bus/i2c/devices"
LOAD_TWINS = "insmod /usr/src/twin-buses/twin_buses.ko"
# A module is in use for the length of a poll, so one attempt can fail.
UNLOAD = "timeout 60 sh -c 'until rmmod $0; do sleep 0.2; done'"
