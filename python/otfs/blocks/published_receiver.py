# SPDX-License-Identifier: GPL-3.0-or-later
"""Any receiver of `gnuradio.otfs.receivers`, as a block with the JCDE receiver's ports."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import _core, receivers
from ..otfs_python import frame_format
from .receiver_workers import Worker, WorkerProcess

MAX_THREADS = 64
_KEYS = ("mcs", *(field.name for field in fields(receivers.Timing)))


class published_receiver(_core.delegating_receiver):
    """Joint channel estimation and detection by a published receiver, or by one of your own.

    It takes the synchronizer's frames, a port for each antenna. Output 0 gives LLRs and the
    optional output 1 equalized symbols; `csi` and `stats` carry one message for each frame.
    A frame that the receiver fails on is dropped, logged and counted.

    Args:
        format: the link's frame format
        receiver: a name from `receivers.names()`, such as vbi, dabl, vbem-mp, pbigabp or em-itd;
            or a file of your own, as FILE.py or FILE.py:Class
        rx_antennas: the number of inputs
        threads: receivers that take the frames in turn; above 1, each has a process of its own
        live: under overload, end a frame's passes early and at last drop frames, where otherwise
            the source is held back
        options: the receiver's own keywords
    """

    def __init__(
        self,
        format: frame_format,
        receiver: str = "vbi",
        rx_antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        **options: Any,
    ) -> None:
        if threads not in range(1, MAX_THREADS + 1):
            raise ValueError(f"threads is {threads}; give a whole number from 1 to {MAX_THREADS}")
        algorithm = receivers.create(receiver, format, rx_antennas=rx_antennas, **options)
        if algorithm.needs_truth:
            raise ValueError(
                f"{receiver} is a baseline that is told the truth, which only `gr_otfs sweep` knows"
            )
        kind = Worker if threads == 1 else WorkerProcess
        workers: list[Any] = [kind(algorithm) for _ in range(threads)]
        super().__init__(format, rx_antennas, threads, live, partial(_detect, workers, rx_antennas))


def _with(message: Any, entries: Mapping[str, Any]) -> Any:
    for key, value in entries.items():
        message = pmt.dict_add(message, pmt.intern(key), pmt.to_pmt(value))
    return message


def _detect(
    workers: Sequence[Worker | WorkerProcess],
    rx_antennas: int,
    worker: int,
    samples: np.ndarray,
    info: Any,
    first: bool,
    follows: bool,
    time_left_s: float,
) -> tuple:
    """One frame, as `_core.delegating_receiver` gives it and takes it back."""
    found = {name: pmt.dict_ref(info, pmt.intern(name), pmt.PMT_NIL) for name in _KEYS}
    keys = {name: pmt.to_python(value) for name, value in found.items() if not pmt.is_null(value)}
    if "mcs" not in keys:
        raise ValueError("its frame_info has no mcs; feed this block from the synchronizer")
    if not np.isfinite(samples).all():
        raise ValueError("it holds a value that is not finite")
    mcs = _core.mcs(keys.pop("mcs")).name
    keys["contiguous"] = follows and keys.get("contiguous", False)
    frame = receivers.Frame(
        samples.reshape(rx_antennas, -1),
        mcs,
        timing=receivers.Timing(**keys) if "time_s" in keys else None,
        deadline_s=time.monotonic() + time_left_s,
    )
    report = workers[worker].receive(frame, first)
    llr_info = symbol_info = _with(
        info, {"snr_db": report.stats["snr_db"], "crc_ok": report.payload is not None}
    )
    if report.payload is not None:
        payload = pmt.init_u8vector(len(report.payload), list(report.payload))
        llr_info = pmt.dict_add(symbol_info, pmt.intern("payload"), payload)
    messages = report.csi.to_message(info), _with(symbol_info, report.stats)
    return report.llrs, report.symbols, llr_info, symbol_info, *messages
