"""Names the process that has written to a class device, for the history."""

import pwd
from functools import lru_cache

from bridge.common.origin import origin_of
from bridge.common.plain_names import plain_name, plain_origin
from bridge.light.history import AnyCause, Caller, Cause
from bridge.linux.ubacklight import Writer

_LOGINDS_HELPER = "(sd-bright)"  # logind forks one for each write


@lru_cache(maxsize=64)
def _user_name(uid: int) -> str:
    try:
        return plain_name(pwd.getpwuid(uid).pw_name)
    except KeyError:
        return str(uid)


@lru_cache(maxsize=1)  # a slider writes many times
def cause_of(writer: Writer | None) -> AnyCause:
    """Describe a write. Its process's parent and unit are known only if that still runs."""
    if not writer:
        return Cause.SYSFS
    if writer.uid == 0 and writer.program == _LOGINDS_HELPER:
        return Cause.LOGIND
    origin = plain_origin(origin_of(writer.pid))
    program = plain_name(writer.program)
    return Caller(program, _user_name(writer.uid), str(writer.pid), *origin, route=Cause.SYSFS)
