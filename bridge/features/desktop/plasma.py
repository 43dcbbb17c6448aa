"""The Plasma agent: gives each backlight to KWin, and tells the service what KWin knows."""

import contextlib
import select
import sys
import time
from typing import NamedTuple

from bridge.client.connection import Client, Facts, ServiceAbsent, ServiceError
from bridge.common import names
from bridge.features.desktop.kwin import KWin, Output
from bridge.features.desktop.notifications import FaultNotices
from bridge.features.desktop.plasma_sliders import (
    FADE_MS,
    Offer,
    Paused,
    PowerDevils,
    Relayed,
    Reported,
    Slider,
)
from bridge.features.monitors.ddc import edid as edids
from bridge.linux import drm
from bridge.linux.drm import Connector

# KWin 6.7, s_brokenDdcCi in src/core/backendoutput.cpp.
_REFUSED_WITH_DDC_CI = ("SAM", "Odyssey G5"), ("SAM", "LS24D60xU")


def _belongs_to_powerdevil(light: Facts) -> bool:
    """Whether PowerDevil announces this backlight itself, as it does a built-in panel's."""
    return bool(light["InSysfs"]) and Connector(light["Connector"]).built_in


def _offer(light: Facts) -> Offer | None:
    connector = Connector(light["Connector"])
    if connector.built_in:
        return Offer(connector, None, light["MaxBrightness"], not _belongs_to_powerdevil(light))
    edid = connector.edid if connector.device else b""
    return Offer(connector, edid, light["MaxBrightness"]) if edid else None


def _is_refused(edid: bytes | None) -> bool:
    """Whether KWin gives this model no device that is marked as using DDC/CI."""
    model = edids.parse(edid) if edid else None
    return model is not None and (model.maker, model.model) in _REFUSED_WITH_DDC_CI


def _connectors_with(edid: bytes | None) -> list[str]:
    return [connector.name for connector in drm.connectors() if edid and connector.edid == edid]


class _Display(NamedTuple):
    """The properties of an output that decide which kind of slider it gets."""

    name: str
    tells_dimming: bool
    hdr: bool
    allows_ddc_ci: bool

    @classmethod
    def of(cls, output: Output) -> "_Display":
        tells_dimming = output.dimming is not None
        return cls(output.name, tells_dimming, bool(output.hdr), bool(output.allows_ddc_ci))


class Agent:
    """Keeps a `Slider` for each backlight, for as long as one compositor runs."""

    def __init__(self, kwin: KWin, client: Client) -> None:
        self._kwin = kwin
        self._client = client
        self._sliders: dict[str, Slider] = {}
        self._unmatched: set[str] = set()
        self._notices = FaultNotices()
        self._attending: tuple[str, dict[str, bool]] | None = None  # the service, and the keys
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
                if self._client.news(wait_s=0) or rearranged:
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

    def _displays(self) -> list[_Display]:
        """Return the enabled outputs, in KWin's order."""
        return [_Display.of(output) for output in self._kwin.outputs.values() if output.enabled]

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
        if self._attending and self._attending[0] != service:  # it has restarted
            self._attending = None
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
            in_hdr = [display.name for display in self._displays() if display.hdr]
            self._tell("HighDynamicRange", "as", in_hdr)
        self._notices.update(everything)

    def _offers(self, lights: dict[str, Facts]) -> dict[str, Offer]:
        """Return the offer to KWin for each backlight, in the order of KWin's outputs.

        KWin gives a device to the first free output with its EDID, so order tells twins apart.
        """
        order = [display.name for display in self._displays()]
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
            is_monitor = lights[name]["Chip"] == "monitor"
            uses_ddc_ci = is_monitor and self._kwin.knows_ddc_ci and not _is_refused(offer.edid)
            offers[name] = offer._replace(
                announced=announced, twin=len(twins) > 1, uses_ddc_ci=uses_ddc_ci
            )
        return {name: offers[name] for name in sorted(offers, key=place)}

    def _announce(self, offers: dict[str, Offer], lights: dict[str, Facts]) -> None:
        """Withdraw every device from KWin, and announce these."""
        for slider in self._sliders.values():
            if slider.device is not None:
                self._kwin.withdraw(slider.device)
        for name in self._sliders.keys() & lights.keys():
            if self._attending and lights[name]["Overridden"]:
                with contextlib.suppress(ServiceError):  # a display that has gone would stay dim
                    self._client.begin(name, "EndOverride", "u", FADE_MS)
        self._attending = None
        self._sliders = {
            name: self._kind_of_slider(offer, lights[name])(self._kwin, offer, lights[name])
            for name, offer in offers.items()
        }

    def _kind_of_slider(self, offer: Offer, light: Facts) -> type[Slider]:
        output = self._kwin.outputs.get(offer.connector.name)
        if output and (output.hdr or (offer.uses_ddc_ci and not output.allows_ddc_ci)):
            return Paused
        if _belongs_to_powerdevil(light):
            return PowerDevils
        return Relayed if output and output.dimming is None else Reported
