"""Who may change what. docs/dbus.md states the rule."""

import asyncio
import contextlib
import grp
import os
import pwd
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bridge.common.bounded import put_newest
from bridge.common.origin import Origin, origin_of
from bridge.common.plain_names import plain_name, plain_origin
from bridge.dbus.callers import program_name
from bridge.dbus.connection import CallFailed, Connection
from bridge.dbus.logind import Logind
from bridge.light.history import Caller

MOST_CALLERS = 512
MOST_WAITING = 20_000
LOGIND_TIMEOUT_S = 10

Verdict = Callable[[str | None], None]  # called with the reason for a refusal, or None


class _Account(NamedTuple):
    """What the user database says of a user."""

    name: str
    groups: frozenset[str] = frozenset()


class _Caller(NamedTuple):
    """Who is behind a connection."""

    uid: int
    trusted: bool
    groups: frozenset[str]
    description: Caller


class _Waiting(NamedTuple):
    """A call that waits for its caller to be identified."""

    administrative: bool
    verdict: Verdict


def trusted_users() -> tuple[int, ...]:
    """Return the users who may do anything: root, and the service's own."""
    return 0, os.geteuid()


def _account(uid: int, process_groups: list[int]) -> _Account:
    """Look a user up. It blocks on the user database, which may be on the network."""
    name = str(uid)
    numbers = set(process_groups)
    with contextlib.suppress(KeyError):
        user = pwd.getpwuid(uid)
        name = plain_name(user.pw_name)
        numbers.update(os.getgrouplist(user.pw_name, user.pw_gid))
    groups = set()
    for number in numbers:
        with contextlib.suppress(KeyError):
            groups.add(grp.getgrgid(number).gr_name)
    return _Account(name, frozenset(groups))


class Access:
    """Identifies each caller once, through the bus daemon, and judges each of its calls."""

    def __init__(self, connection: Connection, logind: Logind, group: Callable[[], str]) -> None:
        self._connection = connection
        self._logind = logind
        self._group = group
        # A connection's name is never reused and its user never changes. Sessions are not cached.
        self._callers: dict[str, _Caller] = {}
        self._queues: dict[str, deque[_Waiting]] = {}
        self._waiting = 0
        self._tasks: set[asyncio.Task[None]] = set()

    def check(self, sender: str, administrative: bool, verdict: Verdict) -> None:
        """Call `verdict`, now or later. One sender's verdicts come in the order of its calls."""
        caller = self._callers.get(sender)
        if caller and sender not in self._queues and not self._needs_logind(caller):
            verdict(self._refusal(caller, administrative))
            return
        if self._waiting >= MOST_WAITING:
            verdict("too many calls are waiting to be checked; wait for a reply first")
            return
        if sender not in self._queues:
            self._queues[sender] = deque()
            task = asyncio.create_task(self._work_off(sender))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._queues[sender].append(_Waiting(administrative, verdict))
        self._waiting += 1

    def uid(self, sender: str) -> int | None:
        """Return a caller's user. It is known after a `check`, unless the caller had left."""
        caller = self._callers.get(sender)
        return caller.uid if caller else None

    def may_use_seat(self, sender: str, seat: str) -> bool:
        """Whether a caller that has passed a `check` may change this seat's backlights."""
        return self._may_use_seat(self._callers.get(sender), seat)

    def seat_rights(self, sender: str) -> Callable[[str], bool]:
        """Return a function that tells whether this caller may use a seat.

        It goes on working after the caller has dropped out of the cache.
        """
        return partial(self._may_use_seat, self._callers.get(sender))

    def seat_refusal(self, sender: str, name: str, seat: str) -> str | None:
        """Return why a caller may not change this seat's backlight, or None if it may."""
        if self.may_use_seat(sender, seat):
            return None
        return f"only the user at {seat} may change {name}; {self._cure()}"

    def describe(self, sender: str, name: str = "", origin: Origin | None = None) -> Caller:
        """Describe a checked caller for the history. Its own `name` and `origin` win over /proc."""
        caller = self._callers.get(sender)
        description = caller.description if caller else Caller()
        if name:
            description = description._replace(program=name)
        if origin:
            description = description._replace(parent=origin.parent, unit=origin.unit)
        return description

    def _may_use_seat(self, caller: _Caller | None, seat: str) -> bool:
        if not caller:
            return False
        if caller.trusted or self._group() in caller.groups:
            return True
        return any((each.uid, each.seat) == (caller.uid, seat) for each in self._logind.seated)

    def _needs_logind(self, caller: _Caller) -> bool:
        """Whether the verdict must wait for a list of sessions that is up to date."""
        if caller.trusted or self._group() in caller.groups:
            return False
        return not self._logind.fresh.is_set()

    async def _work_off(self, sender: str) -> None:
        trouble = None
        try:
            caller = self._callers.get(sender) or await self._identify(sender)
            async with asyncio.timeout(LOGIND_TIMEOUT_S):
                while self._needs_logind(caller):
                    await self._logind.fresh.wait()
        except CallFailed:
            trouble = "the caller left before it could be identified; wait for the reply"
        except TimeoutError:
            trouble = "logind does not answer; try again, or as root"
        queue = self._queues.pop(sender)
        self._waiting -= len(queue)
        for administrative, verdict in queue:
            verdict(trouble or self._refusal(caller, administrative))

    async def _identify(self, sender: str) -> _Caller:
        facts = await self._connection.call_daemon("GetConnectionCredentials", "s", sender)
        uid = facts["UnixUserID"].value
        pid = facts["ProcessID"].value if "ProcessID" in facts else None
        program = program_name(pid)
        trusted = uid in trusted_users()
        if trusted:
            account = _Account(str(uid) if uid else "root")
        else:
            groups = facts["UnixGroupIDs"].value if "UnixGroupIDs" in facts else []
            account = await asyncio.to_thread(_account, uid, groups)
        origin = plain_origin(origin_of(pid)) if pid and program else Origin()
        description = Caller(program, account.name, str(pid or ""), origin.parent, origin.unit)
        caller = _Caller(uid, trusted, account.groups, description)
        put_newest(self._callers, sender, caller, MOST_CALLERS)
        return caller

    def _refusal(self, caller: _Caller, administrative: bool) -> str | None:
        if caller.trusted:
            return None
        if administrative:
            return "only root may change or inspect the service's and the chips' settings; use sudo"
        at_the_screen = any(session.uid == caller.uid for session in self._logind.seated)
        if at_the_screen or self._group() in caller.groups:
            return None
        return f"only the user at the screen may change the brightness; {self._cure()}"

    def _cure(self) -> str:
        group = self._group()
        fix = f"join the group {group}" if group else "have allow_group set in the configuration"
        return f"use sudo, or {fix}"
