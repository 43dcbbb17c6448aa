"""Chips that take their duty from their leader's pin, and so have no limit but the leader's."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from bridge.config.settings import Settings
from bridge.writer.controller import Controller


class Member(Protocol):
    """What a cascade needs of a link."""

    controller: Controller

    @property
    def settings(self) -> Settings: ...

    def push(self) -> None: ...


class _Limited(NamedTuple):
    """A leader's own settings, and those with its receivers' limit."""

    configured: Settings
    driven: Settings


class Cascade:
    """The receivers that take their duty from one link's chip. Most links have none."""

    def __init__(self, link: Member) -> None:
        self._link = link
        self._followers: Sequence[Member] = ()
        self._limited: _Limited | None = None
        self._passed_on: object = None  # the leader's state and its receivers, at their last push

    def gather(self, followers: Sequence[Member]) -> None:
        """Take the links that follow this one. Any of them may turn out to be a receiver."""
        self._followers = followers
        self._passed_on = None
        for follower in followers:
            follower.controller.leader = self._link.controller

    def limited(self, settings: Settings) -> Settings:
        """Return the leader's settings, within the lowest `max_output` among its receivers."""
        limit = self._limit() if self._followers else 100
        if limit >= settings.max_output:
            self._limited = None
            return settings
        # The controller sets the chip up again whenever it gets another object.
        cached = self._limited
        if cached and cached.configured is settings and cached.driven.max_output == limit:
            return cached.driven
        floor = settings.min_output if settings.min_output + 1 < limit else 0
        self._limited = _Limited(settings, settings._replace(max_output=limit, min_output=floor))
        return self._limited.driven

    def keep_in_step(self) -> None:
        """After a write, pass the leader's current to the receivers, and their limit to it."""
        link = self._link
        limited_before = self._limited
        self.limited(link.settings)
        if self._limited is not limited_before:
            link.push()
        receivers = self._receivers()
        state = link.controller.lead, receivers
        if state != self._passed_on:
            self._passed_on = state
            for receiver in receivers:
                receiver.push()

    def _receivers(self) -> list[Member]:
        driver = self._link.controller.driver
        if not driver.LEADS or driver.receiver:
            return []
        return [follower for follower in self._followers if follower.controller.driver.receiver]

    def _limit(self) -> float:
        return min((receiver.settings.max_output for receiver in self._receivers()), default=100)
