"""Chips that take their duty from their leader's pin, and so have no limit but the leader's."""

from collections.abc import Sequence
from typing import Protocol

from bridge.core.configuration.settings import Settings
from bridge.core.writer.controller import Controller


class Member(Protocol):
    """What a cascade needs of a link."""

    controller: Controller

    @property
    def settings(self) -> Settings: ...

    def push(self) -> None: ...


class Cascade:
    """One for each link, which is its leader."""

    def __init__(self, link: Member) -> None:
        self._link = link
        self._followers: Sequence[Member] = ()
        self._limited: tuple[Settings, Settings] | None = None  # as configured, and as driven
        self._told: object = None

    def gather(self, followers: Sequence[Member]) -> None:
        self._followers, self._told = followers, None
        for follower in followers:
            follower.controller.leader = self._link.controller

    def limited(self, settings: Settings) -> Settings:
        """The leader's settings, within the lowest `max_output` among its receivers."""
        limit = self._limit() if self._followers else 100
        if limit >= settings.max_output:
            self._limited = None
            return settings
        before = self._limited
        if not before or before[0] is not settings or before[1].max_output != limit:
            floor = settings.min_output if settings.min_output + 1 < limit else 0
            before = self._limited = settings, settings._replace(max_output=limit, min_output=floor)
        return before[1]

    def keep_in_step(self) -> None:
        """After a write to any member: receivers need the leader's current, and it their limit."""
        link, before = self._link, self._limited
        self.limited(link.settings)
        if self._limited is not before:
            link.push()
        receivers = self._receivers()
        if self._told != (link.controller.lead, receivers):
            self._told = link.controller.lead, receivers
            for receiver in receivers:
                receiver.push()

    def _receivers(self) -> list[Member]:
        driver = self._link.controller.driver
        leads = driver.LEADS and not driver.receiver
        return [one for one in self._followers if leads and one.controller.driver.receiver]

    def _limit(self) -> float:
        return min((one.settings.max_output for one in self._receivers()), default=100)
