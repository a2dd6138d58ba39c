"""One line for each way in which the machine itself can fail a command."""

import errno
import re

OLD_PROCESSOR = "Missing required CPU features"
"""How Polars begins its warning."""

_NO_MEMORY = "out of memory. Score fewer rows or columns at a time, or use fewer --jobs."
_SIGNS_OF_NO_MEMORY = re.compile(
    "can't start new thread|could not spawn threads|failed to spawn|failed to map segment"
    "|Cannot allocate memory|Resource temporarily unavailable"
)


def machine_fault(error: BaseException) -> str | None:
    """None for any other error, whose traceback is then wanted."""
    if isinstance(error, OSError) and error.errno and error.errno != errno.ENOMEM:
        what = ascii(str(error.filename)) if error.filename else "the output"
        if error.errno == errno.EBADF and not error.filename:
            return "cannot write the output, as it is closed. To discard it, use >/dev/null."
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = " Free some space, or send it elsewhere." if is_full else ""
        return f"cannot {'write' if is_full else 'use'} {what}: {error.strerror}.{fix}"
    if isinstance(error, MemoryError) or _SIGNS_OF_NO_MEMORY.search(str(error)):
        return _NO_MEMORY
    if str(error).startswith(OLD_PROCESSOR):
        return (
            "the usual build of Polars needs a processor with AVX2, which this one lacks. "
            'Run: pip install --upgrade "polars[rtcompat]"'
        )
    return None
