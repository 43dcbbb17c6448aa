"""One machine for each graphics driver, as that driver lays out sysfs.

The names and parents are from Linux 7.2, NVIDIA's open modules 595, and evdi. Each function returns
the cable of the monitor, and the cables that must never carry a transfer.
"""

from tests.support.cards.machine import edid

MONITOR = edid()
OTHER = edid(serial=b"9QW2N07")
PANEL = edid(maker="BOE", serial=b"", name=b"")
PCI = "pci0000:00/0000:00:01.0/0000:01:00.0"


def host_smbus(machine):
    return machine.bus("SMBus I801 adapter at 0000:00:1f.4", machine.device("pci0000:00/smbus"))


def intel_laptop(machine):
    gpu = machine.gpu("pci0000:00/0000:00:02.0", "i915")
    panel = machine.bus("AUX A/DDI A/PHY A", machine.connector("eDP-1", PANEL), PANEL)
    return gpu, [panel, host_smbus(machine), machine.bus("i915 gmbus misc", gpu)]


def i915(machine):
    gpu, never = intel_laptop(machine)
    cable = machine.bus("i915 gmbus dpb", gpu, MONITOR)
    machine.connector("HDMI-A-1", MONITOR, ddc=cable)
    return cable, never


def amdgpu(machine):
    gpu = machine.gpu(PCI, "amdgpu")
    never = [machine.bus(name, gpu) for name in ("AMDGPU SMU 0", "AMDGPU DM i2c OEM bus")]
    connector = machine.connector("DP-1", MONITOR, ddc=machine.bus("AMDGPU DM i2c hw bus 0", gpu))
    return machine.bus("AMDGPU DM aux hw bus 0", connector, MONITOR), never


def nvidia_buses(machine, gpu, *edids):
    names = [f"NVIDIA i2c adapter {port} at 1:00.0" for port in range(1, len(edids) + 1)]
    return [machine.bus(name, gpu, held) for name, held in zip(names, edids, strict=True)]


def nvidia_on_wayland(machine):
    _, never = intel_laptop(machine)
    gpu = machine.gpu(PCI, "nvidia")
    machine.connector("eDP-2")
    machine.connector("DP-1", MONITOR)
    return nvidia_buses(machine, gpu, None, MONITOR, None)[1], never


def nvidia_on_x11(machine, in_sysfs=MONITOR):
    """When X takes the card over, the driver disables every head."""
    gpu = machine.gpu(PCI, "nvidia")
    machine.connector("DP-1")
    machine.connector("HDMI-A-1", in_sysfs, lit=False)
    return nvidia_buses(machine, gpu, None, MONITOR)[1], [host_smbus(machine)]


def nvidia_on_x11_never_probed(machine):
    return nvidia_on_x11(machine, in_sysfs=b"")


def nouveau(machine):
    gpu = machine.gpu(PCI, "nouveau")
    machine.connector("HDMI-A-1", MONITOR)
    machine.bus("nvkm-0000:01:00.0-bus-0001", gpu)
    return machine.bus("nvkm-0000:01:00.0-bus-0002", gpu, MONITOR), [host_smbus(machine)]


def nouveau_with_a_dock(machine):
    gpu = machine.gpu(PCI, "nouveau")
    machine.bus("DP-1", machine.connector("DP-1"), MONITOR)
    machine.bus("nvkm-0000:01:00.0-aux-0006", gpu, MONITOR)
    machine.connector("DP-3", MONITOR)
    return machine.bus("DPMST", gpu, MONITOR), []


def vc4(machine):
    machine.gpu("platform/axi/axi:gpu", "vc4-drm")
    cable = machine.bus("107d508200.i2c", machine.device("platform/soc/107d508200.i2c"), MONITOR)
    machine.connector("HDMI-A-1", MONITOR, ddc=cable)
    header = machine.bus("Synopsys DesignWare I2C adapter", machine.device("platform/rp1/i2c"))
    return cable, [header]


def mst_dock(machine):
    gpu, never = intel_laptop(machine)
    machine.bus("AUX USBC1/DDI TC1/PHY TC1", machine.connector("DP-1"))
    machine.connector("DP-5")
    machine.bus("DPMST", gpu)
    machine.connector("DP-6", MONITOR)
    return machine.bus("DPMST", gpu, MONITOR), never


def displaylink(machine):
    """evdi passes on only what is sent to 0x37."""
    _, never = intel_laptop(machine)
    gpu = machine.gpu("platform/evdi.0", "evdi")
    machine.connector("DVI-I-1", MONITOR)
    cable = machine.bus("DisplayLink I2C Adapter", gpu, MONITOR)
    cable.edid = None
    return cable, never


def arm_laptop(machine, name="dpu_dp_aux", declares_its_panel=True):
    machine.gpu("platform/soc@0/ae00000.display-subsystem/ae01000.display-controller", "msm_dpu")
    machine.connector("eDP-1", PANEL)
    machine.connector("DP-1", MONITOR)
    inside = machine.device("platform/soc@0/ae00000.display-subsystem/aea0000.displayport")
    if declares_its_panel:
        (inside / "of_node/aux-bus").mkdir(parents=True)
    outside = machine.device("platform/soc@0/ae00000.display-subsystem/ae90000.displayport")
    return machine.bus(name, outside, MONITOR), [machine.bus(name, inside, PANEL)]


def mediatek(machine):
    return arm_laptop(machine, "aux_mtk_dp")


def bridge_chip(machine):
    machine.gpu("platform/mediatek-drm", "mediatek-drm")
    machine.connector("DSI-1", b"")
    machine.connector("DP-1", MONITOR)
    soc_bus = machine.bus("i2c-mt65xx", machine.device("platform/soc/11008000.i2c"))
    return machine.bus("DP-AUX", machine.device("platform/soc/it6505"), MONITOR), [soc_bus]


WORKING = [
    i915,
    amdgpu,
    nvidia_on_wayland,
    nvidia_on_x11,
    nvidia_on_x11_never_probed,
    nouveau,
    nouveau_with_a_dock,
    vc4,
    mst_dock,
    displaylink,
    arm_laptop,
    mediatek,
    bridge_chip,
]
