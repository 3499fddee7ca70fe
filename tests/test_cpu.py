# SPDX-License-Identifier: GPL-3.0-or-later
import os

from gnuradio.otfs import cpu


def test_a_system_without_linuxs_calls_gets_answers_too(monkeypatch):
    peak_mb = cpu.peak_memory_mb()
    for name in ("sched_getaffinity", "sched_setaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    with monkeypatch.context() as without_proc:
        without_proc.setattr(cpu.Path, "exists", lambda _: False)
        assert 0.9 * peak_mb < cpu.peak_memory_mb() < 100 * peak_mb
    cpu.hold_to_cores(1)
    assert cpu.usable_cores() == os.cpu_count()
