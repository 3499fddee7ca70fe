#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the table in docs/coding.md: each MCS's sensitivity in noise, and its CPU time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.otfs import _core

SYMBOLS = 1920
FRAMES = 2000
rng = np.random.default_rng(1)


def noisy_llrs(codec: Any, snr_db: float) -> np.ndarray:
    variance = 10 ** (-snr_db / 10)
    noise = rng.standard_normal(2 * SYMBOLS, np.float32).view(np.complex64) * (variance / 2) ** 0.5
    received = codec.encode(rng.bytes(codec.frame_bytes)) + noise
    return np.asarray(_core.demap(codec.coded_bits // SYMBOLS, received, variance))


def loses_more_than(codec: Any, snr_db: float, allowed: int, frames: int) -> bool:
    for _ in range(frames):
        allowed -= not codec.decode(noisy_llrs(codec, snr_db)).crc_ok
        if allowed < 0:
            return True
    return False


def sensitivity_db(codec: Any) -> float:
    """The first SNR, in steps of 0.1 dB, that loses at most 1% of frames."""
    tenths = -60
    while loses_more_than(codec, tenths / 10, 0, 1):
        tenths += 1
    while loses_more_than(codec, tenths / 10, FRAMES // 100, FRAMES):
        tenths += 1
    return tenths / 10


def microseconds(work: Callable[[Any], Any], inputs: list[Any]) -> float:
    start = time.process_time()
    for item in inputs * 4:
        work(item)
    return (time.process_time() - start) / (4 * len(inputs)) * 1e6


def main() -> None:
    for mcs in map(_core.mcs, range(_core.mcs.count)):
        codec = _core.frame_codec(SYMBOLS, mcs)
        snr_db = sensitivity_db(codec)
        frame = np.zeros(codec.frame_bytes, np.uint8)
        times = [microseconds(codec.encode, [frame] * 100)] + [
            microseconds(codec.decode, [noisy_llrs(codec, snr_db + margin) for _ in range(50)])
            for margin in (0, 8)
        ]
        cells = [mcs.name, codec.payload_bytes, f"{snr_db:.1f}", *(f"{t:.0f}" for t in times)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
