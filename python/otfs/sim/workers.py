# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: in this process, on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..cpu import usable_cores

CONNECT_TIMEOUT_S = 30


class _InProcess(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future:
        future: Future = Future()
        future.set_result(function(*args, **keywords))
        return future


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it: a killed parent cannot stop its pool."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(scheduler: str) -> Iterator[tuple[Executor, int]]:
    from distributed import Client, KilledWorker

    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"no Dask scheduler answers at {scheduler} ({error}); start one with `dask scheduler`"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=2 * CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            raise OSError(
                f"the scheduler has no workers; start some with `dask worker {scheduler}`"
            ) from error
        try:
            yield client.get_executor(pure=False), 2 * sum(client.nthreads().values())
        except ImportError as error:
            raise OSError(
                f"a worker cannot run the trials ({error}); install the same there"
            ) from error
        except (KilledWorker, CancelledError) as error:
            raise BrokenExecutor from error


@contextmanager
def open_workers(workers: int | None, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks to keep in it."""
    workers = usable_cores() if workers is None else workers
    if not 1 <= workers <= 1024:
        raise ValueError(f"there are {workers} workers; give from 1 to 1024")
    if scheduler:
        with _cluster(scheduler) as cluster:
            yield cluster
    elif workers == 1:
        yield _InProcess(), 1
    else:
        # Forked workers know the receivers that the caller has registered.
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _follow_parent)
        try:
            yield pool, 2 * workers
        finally:
            pool.shutdown(cancel_futures=True)
