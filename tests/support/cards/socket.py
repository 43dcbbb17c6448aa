"""The running service with one monitor on HDMI, which tests plug and unplug."""

from tests.support.cards.drivers import MONITOR, PCI
from tests.support.waiting import until

DESK = 'poll_s = 0.05\n[backlight.desk]\nchip = "monitor"\nedid = "DEL-A0EC-7XK4M13"\n'


class Socket:
    def __init__(self, machine, serve, config=DESK, habit=""):
        self.machine = machine
        gpu = machine.gpu(PCI, "i915")
        self.cable = machine.bus("i915 gmbus dpb", gpu, MONITOR)
        self.folder = machine.connector("HDMI-A-1", MONITOR, ddc=self.cable)
        self.monitor = self.cable.monitor
        self.monitor.value = 70
        self.monitor.habit = habit
        self.running = serve(config, hardware=True)
        until(self._is_listed)
        until(lambda: habit or self._facts()["ActualKnown"])

    def unplug(self, stays_listed=False):
        self._show("disconnected", b"")
        until(lambda: stays_listed or not self._is_listed())

    def plug(self):
        self._show("connected", MONITOR)
        until(self._is_listed)

    def _show(self, status, edid):
        (self.folder / "status").write_text(status)
        (self.folder / "edid").write_bytes(edid)
        self.running.loop.call_soon_threadsafe(self.machine.events["drm"])

    def _facts(self):
        lights = self.running.client.backlights()
        return next((light for light in lights if light["Chip"] == "monitor"), None)

    def _is_listed(self):
        return self._facts() is not None
