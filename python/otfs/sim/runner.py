# SPDX-License-Identifier: GPL-3.0-or-later
"""The Monte Carlo runner.

Each point runs in rounds whose sizes depend only on the scores so far, and each trial's random
stream depends only on its number. So neither the workers nor a restart changes a result.
"""

import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .experiment import Experiment, Trial
from .journal import Journal, Record, point_key
from .results import Result
from .workers import open_workers

TASK_S = 1.0  # long against a task's overhead, and short against the work that a kill loses
CPU = "-cpu"  # the journal holds the trials' CPU times under a point's key with this ending


def _run_trials(
    trial: Trial, parameters: dict[str, Any], seed: int, indices: range, wanted: set[str] | None
) -> tuple[list[Record], float]:
    """The records of the receivers in `wanted`, or of all, and the CPU time for each trial."""
    start, records = time.thread_time(), []
    with threadpool_limits(1):  # threaded sums round differently from one machine to the next
        for index in indices:
            record: Record = {}
            for name, entry in trial(
                dict(parameters), np.random.default_rng([seed, index])
            ).items():
                if wanted is None or name in wanted:
                    record[name] = {
                        metric: (float(s[0]), float(s[1]))
                        if isinstance(s, tuple)
                        else (float(s), 1)
                        for metric, s in (entry() if callable(entry) else entry).items()
                    }
            records.append(record)
    return records, (time.thread_time() - start) / len(indices)


class _Point:
    """The progress of one value of one experiment."""

    def __init__(self, experiment: Experiment, index: int, journal: Journal | None) -> None:
        self.experiment, self.parameters = experiment, experiment.parameters(index)
        self.key = point_key(experiment, index) if journal else ""
        self.stored = journal.trials.get(self.key, {}) if journal else {}
        self.records: dict[int, Record] = {}
        timed = journal.trials.get(self.key + CPU, {}) if journal else {}
        self.cpu_s = {index: record[CPU]["cpu_s"][0] for index, record in timed.items()}
        self.wanted: set[str] | None = None
        self.target = self.running = 0
        self.trials_per_task = 1
        self.pending: list[int] = []
        self.finished = False
        self.advance()

    def advance(self) -> None:
        """Once a round is complete, start the next that has trials to run, or finish."""
        while not (self.pending or self.running or self.finished):
            first = self.target
            self._plan_round()
            self.finished = self.target == first
            for index in range(first, self.target):
                stored = self.stored.get(index, {})
                if stored and (self.wanted or set()) <= stored.keys():
                    self.records[index] = {n: stored[n] for n in stored if self._wants(n)}
                else:
                    self.pending.append(index)

    def _wants(self, name: str) -> bool:
        return self.wanted is None or name in self.wanted

    def _plan_round(self) -> None:
        stop = self.experiment.stop
        if not self.target:
            self.target = 1  # it names the receivers, and shows a mistake at once
            return
        names = self.wanted = self.wanted or set(self.records[0])
        if self.target < min(stop.min_trials, stop.max_trials):
            self.target = min(stop.min_trials, stop.max_trials)
            return
        needed = {
            name: min(
                stop.trials_needed(
                    [self.records[i][name][stop.metric][0] for i in range(self.target)]
                ),
                stop.max_trials_of.get(name, stop.max_trials),
            )
            for name in names
            if stop.metric in self.records[0][name]
        }
        self.wanted = {name for name in names if needed.get(name, np.inf) > self.target}
        unfinished = [count for count in needed.values() if count > self.target]
        self.target = min(unfinished, default=self.target) if needed else stop.max_trials

    def take(self) -> range:
        """The next run of consecutive trials."""
        first, count = self.pending[0], 1
        limit = min(self.trials_per_task, len(self.pending))
        while count < limit and self.pending[count] == first + count:
            count += 1
        del self.pending[:count]
        self.running += 1
        return range(first, first + count)

    def store(self, indices: range, records: list[Record], trial_s: float) -> None:
        self.records.update(zip(indices, records, strict=True))
        self.cpu_s.update(dict.fromkeys(indices, trial_s))
        self.trials_per_task = max(1, int(TASK_S / max(trial_s, 1e-3)))
        self.running -= 1
        self.advance()

    def progress(self) -> int:
        return self.experiment.stop.max_trials if self.finished else len(self.records)


def run(
    experiments: Sequence[Experiment],
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
    progress: bool = False,
) -> dict[str, Result]:
    """Run experiments, and give their results by name.

    `workers` is the number of local processes, one for each core unless given. `scheduler` is the
    address of a Dask scheduler to use in their place. Trials found in the file `journal` are not
    run again, and new ones are added to it.
    """
    with ExitStack() as stack:
        log = stack.enter_context(closing(Journal(journal))) if journal else None
        groups = [[_Point(e, i, log) for i in range(len(e.values))] for e in experiments]
        points = [point for group in groups for point in group]
        executor, capacity = stack.enter_context(open_workers(workers, scheduler))
        tqdm.monitor_interval = 0  # no thread may hold a lock while the workers fork
        bar = tqdm(
            total=sum(point.experiment.stop.max_trials for point in points),
            initial=sum(point.progress() for point in points),
            bar_format="{l_bar}{bar}| {elapsed}{postfix}",
            disable=not progress,
        )
        stack.enter_context(bar)
        tasks: dict[Future, tuple[_Point, range]] = {}
        while not all(point.finished for point in points):
            for point in points:
                while point.pending and len(tasks) < capacity:
                    e, indices = point.experiment, point.take()
                    arguments = (e.trial, point.parameters, e.seed, indices, point.wanted)
                    tasks[executor.submit(_run_trials, *arguments)] = point, indices
            for task in wait(tasks, return_when=FIRST_COMPLETED).done:
                (point, indices), (records, trial_s) = tasks.pop(task), task.result()
                if log:
                    log.append(point.key, indices.start, records)
                    timed: Record = {CPU: {"cpu_s": (round(trial_s, 5), 1)}}
                    log.append(point.key + CPU, indices.start, [timed] * len(indices))
                before, e = point.progress(), point.experiment
                point.store(indices, records, trial_s)
                label = f"{e.name}, {e.parameter} {point.parameters[e.parameter]}"
                bar.set_postfix_str(f"{label}: {len(point.records)} trials", refresh=False)
                bar.update(point.progress() - before)
    return {
        e.name: Result(
            e,
            [[p.records[i] for i in range(p.target)] for p in group],
            sum(p.cpu_s.get(i, 0) for p in group for i in range(p.target)),
        )
        for e, group in zip(experiments, groups, strict=True)
    }
