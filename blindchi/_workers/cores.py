"""How many cores this process may use. loky counts alike, but is slow to load."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_MOST_ON_WINDOWS = 61


def cores() -> int:
    """It heeds affinity, a container's quota, and LOKY_MAX_CPU_COUNT."""
    limits = [os.cpu_count() or 1]
    if sys.platform == "win32":
        limits.append(_MOST_ON_WINDOWS)
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    if quota := _quota("cpu.max") or _quota("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"):
        limits.append(quota)
    with suppress(ValueError):  # Unset, or no number.
        limits.append(int(os.environ.get("LOKY_MAX_CPU_COUNT", "")))
    return max(1, min(limits))


def _quota(*files: str) -> int | None:
    """The files give the time allowed in each period, which is "max" or −1 if unlimited."""
    try:
        text = " ".join((_CGROUP / file).read_text() for file in files)
        allowed, period = map(int, text.split())
    except (OSError, ValueError):
        return None
    return math.ceil(allowed / period) if allowed > 0 and period > 0 else None
