"""`backlight-bridge plasma-agent`: relays levels between KWin and the service, both ways."""

import contextlib
import select
import sys
import time
from argparse import Namespace
from typing import NamedTuple

from bridge.commands.client import Client, Facts, ServiceAbsent, ServiceError
from bridge.errors import BridgeError
from bridge.linux.drm import Connector
from bridge.linux.kwin import SLIDER_MAXIMUM, KWin

ECHO_WAIT_S = 2.0
COMPOSITOR_WAIT_S = 30.0


class _Offer(NamedTuple):
    """What KWin is told of a backlight. If any of it changes, it is announced anew."""

    connector: Connector
    edid: bytes | None
    maximum: int


def _needs_us(light: Facts) -> bool:
    """PowerDevil announces a built-in panel's class device by itself."""
    return not light["Follows"] and not (
        light["InSysfs"] and Connector(light["Connector"]).built_in
    )


def _offer(light: Facts) -> _Offer | None:
    connector = Connector(light["Connector"])
    if not connector.device:
        return None
    if connector.built_in:
        return _Offer(connector, None, light["MaxBrightness"])
    edid = connector.edid
    return _Offer(connector, edid, light["MaxBrightness"]) if edid else None


class _Slider:
    def __init__(self, kwin: KWin, offer: _Offer, level: int) -> None:
        self.offer = offer
        self.level = level  # as both sides last agreed
        self.wanted: int | None = None  # by KWin, and not yet passed on
        self.echo_until: float | None = None
        self._kwin = kwin
        self.show(level)  # or KWin would impose the level that it saved at its last logout
        self.device = kwin.announce(offer.edid, offer.maximum, level, self._requested)

    def show(self, level: int) -> None:
        self.level, self.wanted = level, None
        lowest = int(self.offer.connector.built_in)  # KWin never sends 0 to a built-in panel
        fraction = max(0, level - lowest) / max(1, self.offer.maximum - lowest)
        if self._kwin.move_slider(self.offer.connector.name, fraction):
            self.echo_until = time.monotonic() + ECHO_WAIT_S

    def _requested(self, level: int) -> None:
        """KWin answers `show` with requests of its own, which must not come back as changes."""
        if abs(level - self.level) <= self.offer.maximum // SLIDER_MAXIMUM + (
            self.echo_until is not None
        ):
            self.wanted = self.echo_until = None
        else:
            self.wanted = min(level, self.offer.maximum)

    def take_request(self) -> int | None:
        if self.echo_until and time.monotonic() < self.echo_until:
            return None
        wanted, self.wanted, self.echo_until = self.wanted, None, None
        return wanted


class Agent:
    def __init__(self, kwin: KWin, client: Client) -> None:
        self._kwin = kwin
        self._client = client
        self._sliders: dict[str, _Slider] = {}
        self._unmatched: set[str] = set()

    def run(self) -> None:
        """Until the compositor goes away, which raises OSError."""
        compositor, bus = self._kwin.wayland.socket, self._client.connection.sock
        self._look()
        while True:
            self._pass_on_requests()
            if self._client.news(wait=False):
                self._look()
                timeout: float | None = 0  # more may have come with the answer
            else:
                deadlines = [one.echo_until for one in self._sliders.values() if one.echo_until]
                timeout = max(0, min(deadlines) - time.monotonic()) if deadlines else None
            if compositor in select.select([compositor, bus], [], [], timeout)[0]:
                self._kwin.wayland.receive()

    def _pass_on_requests(self) -> None:
        for name, slider in self._sliders.items():
            if (level := slider.take_request()) is not None:
                slider.level = level
                # Refused while the session is in the background, or the service is away.
                with contextlib.suppress(ServiceError):
                    self._client.light(name, "SetBrightness", "uu", level, 0)

    def _look(self) -> None:
        try:
            lights = {
                light["Name"]: light for light in self._client.backlights() if _needs_us(light)
            }
        except ServiceAbsent:
            return  # the sliders stay while it restarts
        offers = {name: _offer(light) for name, light in lights.items()}
        for name, slider in list(self._sliders.items()):
            if offers.get(name) != slider.offer:
                del self._sliders[name]
                self._kwin.withdraw(slider.device)
        for name, offer in offers.items():
            level = lights[name]["Brightness"]
            if not offer:
                if name not in self._unmatched:
                    print(f"{name} gets no slider; run `backlight-bridge doctor`", file=sys.stderr)
                self._unmatched.add(name)
            elif name not in self._sliders:
                self._sliders[name] = _Slider(self._kwin, offer, level)
            elif level != self._sliders[name].level:
                self._sliders[name].show(level)


def _connect(patience_s: float) -> KWin:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return KWin()
        except OSError as error:
            if time.monotonic() >= deadline:
                cause = error.strerror or "it hung up"
                raise BridgeError(
                    f"cannot reach a Wayland compositor: {cause}; run this inside Plasma"
                ) from None
            time.sleep(0.5)


def run(arguments: Namespace) -> None:
    client = Client(start_service=False)
    client.subscribe()
    kwin = _connect(0)
    while kwin.takes_devices:
        with contextlib.suppress(OSError), kwin.wayland.socket:
            Agent(kwin, client).run()
        kwin = _connect(COMPOSITOR_WAIT_S)
