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


def _powerdevils(light: Facts) -> bool:
    """PowerDevil announces a built-in panel's class device by itself."""
    return bool(light["InSysfs"]) and Connector(light["Connector"]).built_in


def _offer(light: Facts) -> Offer | None:
    connector = Connector(light["Connector"])
    if connector.built_in:
        return Offer(connector, None, light["MaxBrightness"], not _powerdevils(light))
    edid = connector.edid if connector.device else b""
    return Offer(connector, edid, light["MaxBrightness"]) if edid else None


class Agent:
    def __init__(self, kwin: KWin, client: Client) -> None:
        self._kwin = kwin
        self._client = client
        self._sliders: dict[str, Slider] = {}
        self._unmatched: set[str] = set()
        self._notices = FaultNotices()
        self._attending: object = None
        self._blank = False

    def run(self) -> None:
        """Until the compositor goes away, which raises OSError."""
        compositor, bus = self._kwin.wayland.socket, self._client.connection.sock
        displays = None
        try:
            while True:
                self._pass_on_requests()
                before, displays = displays, self._displays()
                if self._client.news(wait=False) or displays != before:
                    self._look(rearranged=displays != before)
                    timeout: float | None = 0  # more may have come with the answer
                else:
                    deadlines = [one.deadline for one in self._sliders.values() if one.deadline]
                    timeout = max(0, min(deadlines) - time.monotonic()) if deadlines else None
                if compositor in select.select([compositor, bus], [], [], timeout)[0]:
                    self._kwin.wayland.receive()
        except OSError:
            self._tell("Leave", "")
            raise

    def _displays(self) -> list[tuple[str, bool]]:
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
            if request := slider.request():
                member, numbers = request
                # Refused while the session is in the background, or the service is away.
                with contextlib.suppress(ServiceError):
                    self._client.begin(name, member, "u" * len(numbers), *numbers)

    def _look(self, rearranged: bool) -> None:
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
        """In KWin's order, since it gives each device the first free output with that EDID."""
        order = [name for name, _ in self._displays()]
        offers = {name: offer for name, light in lights.items() if (offer := _offer(light))}
        for name in lights.keys() - offers.keys() - self._unmatched:
            print(f"{name} gets no slider; run `backlight-bridge doctor`", file=sys.stderr)
            self._unmatched.add(name)

        def place(name: str) -> int:
            display = offers[name].connector.name
            return order.index(display) if display in order else len(order)

        ours = {offer.connector.name for offer in offers.values()}
        for name, offer in offers.items():
            alike = [one.name for one in drm.connectors() if offer.edid and one.edid == offer.edid]
            # An earlier twin that is not ours would get the device.
            stolen = any(one in alike and one not in ours for one in order[: place(name)])
            offers[name] = offer._replace(
                announced=offer.announced and not stolen, twin=len(alike) > 1
            )
        return {name: offers[name] for name in sorted(offers, key=place)}

    def _announce(self, offers: dict[str, Offer], lights: dict[str, Facts]) -> None:
        for slider in self._sliders.values():
            if slider.device is not None:
                self._kwin.withdraw(slider.device)
        if self._attending:  # a display that has gone would never end its dimming
            self._tell("Leave", "")
        self._sliders, self._attending = {}, None
        for name, offer in offers.items():
            output = self._kwin.outputs.get(offer.connector.name)
            kind: type[Slider] = Relayed if output and output.dimming is None else Reported
            if _powerdevils(lights[name]):
                kind = PowerDevils
            self._sliders[name] = kind(self._kwin, offer, lights[name])
