# SPDX-License-Identifier: GPL-3.0-or-later
"""What this process may use and has used of the machine, on any POSIX system."""

import os
import resource
import sys
from pathlib import Path


def usable_cores() -> int:
    """Linux can confine a process to some of the cores. Elsewhere it has them all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def hold_to_cores(count: int) -> None:
    """Where the system cannot confine a process, it goes on using every core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])


def peak_memory_mb() -> float:
    """Linux's getrusage counts the parent's memory as well, so there this asks /proc."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1024**2 if sys.platform == "darwin" else 1024)  # macOS counts bytes
