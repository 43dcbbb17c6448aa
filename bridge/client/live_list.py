"""A cache of all backlights' properties, for programs that follow their changes."""

from bridge.client.connection import Client, Facts
from bridge.common import names


class LiveList:
    """Asks again only for the backlights that have signalled, so a change costs the same with many.

    A signal from any other object, or a failed call, has everything read again.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._by_path: dict[str, Facts] = {}
        self._about: Facts | None = None
        self._stale = {names.ROOT_PATH}
        client.subscribe()

    def news(self, wait_s: float | None) -> bool:
        """Whether anything has been signalled since the last call. Waits so long, or for ever."""
        paths = self._client.news(wait_s)
        self._stale |= paths
        return bool(paths)

    def backlights(self) -> list[Facts]:
        """Return each backlight's properties, as of the last `news` or later."""
        stale = self._stale
        self._stale = {names.ROOT_PATH}  # until every call has succeeded
        if stale <= self._by_path.keys():
            for path in stale:
                known = self._by_path[path]
                # If it has gone, another signal is on its way.
                self._by_path[path] = self._client.find(known["Name"]) or known
        else:
            self._about = None
            lights = self._client.backlights()
            self._by_path = {names.object_path(light["Name"]): light for light in lights}
        self._stale = set()
        return list(self._by_path.values())

    def expected(self) -> list[str]:
        """Return the names that the configuration covers, as of the last `backlights` or later."""
        if self._about is None:
            self._about = self._client.about()
        return list(self._about["Expected"])
