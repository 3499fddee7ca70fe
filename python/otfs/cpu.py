# SPDX-License-Identifier: GPL-3.0-or-later
"""What this process may use of the machine."""

import os


def usable_cores() -> int:
    """Linux can confine a process to some of the cores. Elsewhere it has them all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
