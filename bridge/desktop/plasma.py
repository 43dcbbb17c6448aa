"""The Plasma agent: gives each backlight to KWin, and tells the service what KWin knows."""

import contextlib
import select
import sys
import time

from bridge import names
from bridge.client.connection import Client, Facts, ServiceAbsent, ServiceError
from bridge.desktop.notifications import FaultNotices
from bridge.desktop.plasma_sliders import Offer, PowerDevils, Relayed, Reported, Slider
from bridge.linux import drm
from bridge.linux.drm import Connector
from bridge.linux.kwin import KWin


def _belongs_to_powerdevil(light: Facts) -> bool:
    """PowerDevil announces a built-in panel's class device by itself."""
    return bool(light["InSysfs"]) and Connector(light["Connector"]).built_in


def _offer(light: Facts) -> Offer | None:
    connector = Connector(light["Connector"])
    if connector.built_in:
        return Offer(connector, None, light["MaxBrightness"], not _belongs_to_powerdevil(light))
    edid = connector.edid if connector.device else b""
    return Offer(connector, edid, light["MaxBrightness"]) if edid else None


def _connectors_with(edid: bytes | None) -> list[str]:
    return [connector.name for connector in drm.connectors() if edid and connector.edid == edid]


class Agent:
    """Keeps a `Slider` for each backlight, for as long as one compositor runs."""

    def __init__(self, kwin: KWin, client: Client) -> None:
        self._kwin = kwin
        self._client = client
        self._sliders: dict[str, Slider] = {}
        self._unmatched: set[str] = set()
        self._notices = FaultNotices()
        self._attending: object = None
        self._blank = False

    def run(self) -> None:
        """Relay until the compositor goes away, which raises OSError."""
        compositor = self._kwin.wayland.socket
        bus = self._client.connection.sock
        displays_before = None
        try:
            while True:
                self._pass_on_requests()
                displays = self._displays()
                rearranged = displays != displays_before
                displays_before = displays
                timeout = self._seconds_to_next_deadline()
                if self._client.news(wait=False) or rearranged:
                    self._look(rearranged)
                    timeout = 0  # more may have come with the answer
                readable, _, _ = select.select([compositor, bus], [], [], timeout)
                if compositor in readable:
                    self._kwin.wayland.receive()
        except OSError:
            self._tell("Leave", "")
            raise

    def _seconds_to_next_deadline(self) -> float | None:
        deadlines = [slider.deadline for slider in self._sliders.values() if slider.deadline]
        return max(0, min(deadlines) - time.monotonic()) if deadlines else None

    def _displays(self) -> list[tuple[str, bool]]:
        """Return each enabled output's name, and whether KWin leaves its dimming untold."""
        outputs = self._kwin.outputs.values()
        return [(output.name, output.dimming is None) for output in outputs if output.enabled]

    def _tell(self, member: str, signature: str, *body: object) -> None:
        with contextlib.suppress(ServiceError):
            self._client.call(names.ROOT_PATH, names.BRIDGE, member, signature, *body)

    def _pass_on_requests(self) -> None:
        if self._kwin.blank != self._blank:
            self._blank = self._kwin.blank
            self._tell("Blanking", "b", self._blank)
        for name, slider in self._sliders.items():
            request = slider.request()
            if request:
                member, numbers = request
                # Refused while the session is in the background, or the service is away.
                with contextlib.suppress(ServiceError):
                    self._client.begin(name, member, "u" * len(numbers), *numbers)

    def _look(self, rearranged: bool) -> None:
        """Ask the service for its backlights, and bring KWin up to date."""
        try:
            everything = self._client.backlights()
        except ServiceAbsent:
            return  # the sliders stay while it restarts
        service = self._client.answerer
        lights = {light["Name"]: light for light in everything if not light["Follows"]}
        offers = self._offers(lights)
        offered = [(name, slider.offer) for name, slider in self._sliders.items()]
        if rearranged or list(offers.items()) != offered:
            self._announce(offers, lights)
        for name, slider in self._sliders.items():
            slider.show(lights[name])
        # Whether PowerDevil moves a class device that has no display, only a press will show.
        keys = {name: False for name, light in lights.items() if not light["InSysfs"]}
        keys |= dict.fromkeys(offers, True)
        if self._attending != (service, keys):
            self._attending = service, keys
            self._tell("Attend", "sa{sb}b", "Plasma", keys, self._kwin.tells_blanking)
        self._notices.update(everything)

    def _offers(self, lights: dict[str, Facts]) -> dict[str, Offer]:
        """Return them in KWin's order, as it gives a device the first free output with its EDID."""
        order = [name for name, _ in self._displays()]
        offers = {}
        for name, light in lights.items():
            offer = _offer(light)
            if offer:
                offers[name] = offer
            elif name not in self._unmatched:
                print(f"{name} gets no slider; run `backlight-bridge doctor`", file=sys.stderr)
                self._unmatched.add(name)

        def place(name: str) -> int:
            display = offers[name].connector.name
            return order.index(display) if display in order else len(order)

        ours = {offer.connector.name for offer in offers.values()}
        for name, offer in offers.items():
            twins = _connectors_with(offer.edid)
            earlier = order[: place(name)]
            # An earlier twin that is not ours would get the device.
            stolen = any(display in twins and display not in ours for display in earlier)
            announced = offer.announced and not stolen
            offers[name] = offer._replace(announced=announced, twin=len(twins) > 1)
        return {name: offers[name] for name in sorted(offers, key=place)}

    def _announce(self, offers: dict[str, Offer], lights: dict[str, Facts]) -> None:
        """Withdraw every device from KWin, and announce these."""
        for slider in self._sliders.values():
            if slider.device is not None:
                self._kwin.withdraw(slider.device)
        if self._attending:  # a display that has gone would never end its dimming
            self._tell("Leave", "")
        self._sliders = {}
        self._attending = None
        for name, offer in offers.items():
            output = self._kwin.outputs.get(offer.connector.name)
            kind: type[Slider] = Relayed if output and output.dimming is None else Reported
            if _belongs_to_powerdevil(lights[name]):
                kind = PowerDevils
            self._sliders[name] = kind(self._kwin, offer, lights[name])
