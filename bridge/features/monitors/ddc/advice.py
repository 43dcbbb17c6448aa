"""What to try when a monitor's link fails. It depends on the bus, whose name tells the card."""

# How the names of these buses begin.
BEHIND_A_DOCK = "DPMST"
NVIDIA = "NVIDIA i2c adapter"
DISPLAYLINK = "DisplayLink I2C Adapter"

_BY_BUS = {
    BEHIND_A_DOCK: "try it without the dock or daisy chain",
    NVIDIA: "try NVIDIA's options RMUseSwI2c=0x01 and RMI2cSpeed=100",
    DISPLAYLINK: "try it without the DisplayLink adapter, which passes DDC/CI only on some models",
}
_ELSEWHERE = "try it without any dock, adapter or KVM switch"


def for_bus(name: str) -> str:
    """Return the cure for a bus of this name."""
    for prefix, cure in _BY_BUS.items():
        if name.startswith(prefix):
            return f"{cure}, and without any KVM switch"
    return _ELSEWHERE
