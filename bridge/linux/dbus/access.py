"""Who may change what. docs/dbus.md states the rule."""

import asyncio
import contextlib
import grp
import os
import pwd
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bridge.linux.dbus.connection import CallFailed, Connection
from bridge.linux.dbus.logind import Logind

MOST_CALLERS = 512
MOST_WAITING = 20_000
LOGIND_TIMEOUT_S = 10

Verdict = Callable[[str | None], None]  # called with the reason for a refusal, or None


class _Caller(NamedTuple):
    uid: int
    trusted: bool
    groups: frozenset[str]


def trusted_users() -> tuple[int, ...]:
    return 0, os.geteuid()


def _group_names(uid: int, process_groups: list[int]) -> frozenset[str]:
    """Blocks on the user database, which may be on the network."""
    numbers, names = set(process_groups), set()
    with contextlib.suppress(KeyError):
        user = pwd.getpwuid(uid)
        numbers.update(os.getgrouplist(user.pw_name, user.pw_gid))
    for number in numbers:
        with contextlib.suppress(KeyError):
            names.add(grp.getgrgid(number).gr_name)
    return frozenset(names)


class Access:
    def __init__(self, connection: Connection, logind: Logind, group: Callable[[], str]) -> None:
        self._connection = connection
        self._logind = logind
        self._group = group
        # A connection's name is never reused and its user never changes. Sessions are not cached.
        self._callers: dict[str, _Caller] = {}
        self._queues: dict[str, deque[tuple[bool, Verdict]]] = {}
        self._waiting = 0
        self._tasks: set[asyncio.Task[None]] = set()

    def check(self, sender: str, administrative: bool, verdict: Verdict) -> None:
        """Gives the verdicts for one sender in the order of its calls."""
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
        self._queues[sender].append((administrative, verdict))
        self._waiting += 1

    def uid(self, sender: str) -> int | None:
        """Known after a `check`, whatever its verdict, unless the caller has left."""
        caller = self._callers.get(sender)
        return caller.uid if caller else None

    def _needs_logind(self, caller: _Caller) -> bool:
        return not (caller.trusted or self._logind.fresh.is_set() or self._group() in caller.groups)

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
        if uid in trusted_users():
            caller = _Caller(uid, True, frozenset())
        else:
            groups = facts["UnixGroupIDs"].value if "UnixGroupIDs" in facts else []
            caller = _Caller(uid, False, await asyncio.to_thread(_group_names, uid, groups))
        if len(self._callers) >= MOST_CALLERS:
            del self._callers[next(iter(self._callers))]
        self._callers[sender] = caller
        return caller

    def _refusal(self, caller: _Caller, administrative: bool) -> str | None:
        if caller.trusted:
            return None
        if administrative:
            return "only root may change or inspect a chip's settings; use sudo"
        group = self._group()
        if (
            any(session.uid == caller.uid for session in self._logind.seated)
            or group in caller.groups
        ):
            return None
        cure = f"join the group {group}" if group else "have allow_group set in the configuration"
        return f"only the user at the screen may change the brightness; use sudo, or {cure}"
