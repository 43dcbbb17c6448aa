"""The room's light, from iio-sensor-proxy."""

import asyncio
import contextlib
import math
from collections.abc import Callable

from bridge.common.names import DAEMON, PROPERTIES
from bridge.common.notes import AnyNote, Note, NoteKind
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.library import Message

NAME = "net.hadess.SensorProxy"
PATH = "/net/hadess/SensorProxy"
ANSWER_S = 20

NO_PROXY = Note(
    NoteKind.NO_SENSOR_SERVICE,
    "no light reading: iio-sensor-proxy is not running, so the level stays as it is",
)
NO_SENSOR = Note(
    NoteKind.NO_SENSOR,
    "no light reading: iio-sensor-proxy has no light sensor, so the level stays as it is",
)
SILENT = Note(
    NoteKind.NO_READING_YET,
    "no light reading: the sensor has reported nothing yet, so the level stays as it is",
)
NOT_LUX = "the light sensor has units of its own, which ambient_curve takes for lux"


class Sensor:
    """Holds a claim while `want`ed, and reports each reading, or why there is none."""

    def __init__(self, report: Callable[[float | None, AnyNote], None]) -> None:
        self._report = report
        self._wanted = False
        self._owner = ""
        self._claimed = False
        self._in_lux = True
        self._has_read = False  # until then, 0 is no darkness
        self._signalled: float | None = None  # which can overtake an older answer
        self._heard = False  # since the last poll
        self._stale = asyncio.Event()

    def want(self, wanted: bool) -> None:
        """Claim or release the sensor."""
        if wanted != self._wanted:
            self._wanted = wanted
            self._stale.set()

    def doubt(self) -> None:
        """Renew the claim. iio-sensor-proxy 3.7 drops it in silence when a sensor is unplugged."""
        if self._claimed:
            self._stale.set()

    def poll(self) -> None:
        """Renew the claim, unless a reading has come since the last poll."""
        if not self._heard:
            self.doubt()
        self._heard = False

    async def follow(self, connection: Connection) -> None:
        """Keep the claim as it is wanted, and report readings, until cancelled."""
        connection.listeners.append(self._signal)
        try:
            with contextlib.suppress(CallFailed):
                await connection.watch_name(NAME)
                await connection.add_match(f"sender='{NAME}',path='{PATH}'")
                owner = await connection.call_daemon("GetNameOwner", "s", NAME)
                self._owner = self._owner or owner  # a signal may have named a newer one
            while True:
                self._stale.clear()
                try:
                    async with asyncio.timeout(ANSWER_S):
                        await self._look(connection)
                except TimeoutError:  # a claim is answered at the first reading
                    self._report(None, SILENT)
                except CallFailed as error:
                    self._claimed = False
                    words = f"no light reading: iio-sensor-proxy says: {error}"
                    self._report(None, Note(NoteKind.NO_SENSOR, words))
                await self._stale.wait()
        finally:
            self._owner = ""
            self._claimed = False
            self._report(None, NO_PROXY)

    async def _look(self, connection: Connection) -> None:
        async def call(interface: str, member: str, *words: str) -> Message:
            return await connection.call(
                self._owner, PATH, interface, member, "s" * len(words), *words
            )

        if not self._owner:
            self._report(None, NO_PROXY)
            return
        if self._wanted != self._claimed:
            self._claimed = self._wanted
            self._report(None, SILENT)
            if not self._claimed:
                await call(NAME, "ReleaseLight")
        if self._claimed:
            await call(NAME, "ClaimLight")  # a repeated one is harmless
            self._signalled = None
            facts = (await call(PROPERTIES, "GetAll", NAME)).body[0]
            if facts["HasAmbientLight"].value:
                self._in_lux = facts["LightLevelUnit"].value == "lux"
                answered = facts["LightLevel"].value
                self._take(answered if self._signalled is None else self._signalled)
            else:
                self._has_read = False
                self._report(None, NO_SENSOR)

    def _take(self, lux: float) -> None:
        self._has_read |= lux > 0
        if self._has_read and math.isfinite(lux) and lux >= 0:
            self._report(lux, "" if self._in_lux else NOT_LUX)
        else:
            self._report(None, SILENT)

    def _signal(self, message: Message) -> None:
        if message.sender == DAEMON and message.member == "NameOwnerChanged":
            if message.body[0] == NAME:
                self._owner = message.body[2]
                self._claimed = False
                self._has_read = False
                self._stale.set()
        elif message.sender == self._owner and message.member == "PropertiesChanged":
            news = message.body[1]
            if "HasAmbientLight" in news:
                self._stale.set()
            elif "LightLevel" in news and self._claimed:
                lux = news["LightLevel"].value
                self._signalled = lux
                self._heard = True
                self._take(lux)
