# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that go into a channel, and how strong their signal is."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from ..io.recording import SampleReader

CHUNK_SAMPLES = 1 << 15
# The transmitter's default level is -14 dBFS. A stream is taken to have it until it is measured.
DEFAULT_POWER = 10 ** (-14 / 10)
PREVIEW_SAMPLES = 8192
# A pipe that holds only silence for this long is live, and must not be held back any more.
PREVIEW_PATIENCE_S = 2


def chunks_of(
    reader: SampleReader, most_samples: int, stopped: Callable[[], bool]
) -> Iterator[np.ndarray]:
    """Arrays [sample, antenna], each valid until the next; an empty one while a pipe has none."""
    while reader.samples < most_samples and not stopped():
        chunk = reader.read(min(CHUNK_SAMPLES, most_samples - reader.samples))
        if chunk is None:
            return
        yield chunk


def preview_power(
    chunks: Iterator[np.ndarray], antennas: int, is_pipe: bool
) -> tuple[float, Iterator[np.ndarray]]:
    """The power of the first signal, and all the chunks again.

    The silence ahead of that signal can then have the right noise. It is counted, not kept.
    """
    silent, held = 0, np.zeros((0, antennas), np.complex64)
    deadline = None
    for chunk in chunks:
        if is_pipe and len(chunk) and deadline is None:
            deadline = time.monotonic() + PREVIEW_PATIENCE_S
        if not len(held):
            sounding = np.flatnonzero(chunk.any(axis=1))
            skipped = int(sounding[0]) if len(sounding) else len(chunk)
            silent, chunk = silent + skipped, chunk[skipped:]
        held = np.concatenate([held, chunk])
        if len(held) >= PREVIEW_SAMPLES or (deadline and time.monotonic() > deadline):
            break

    def again() -> Iterator[np.ndarray]:
        for first in range(0, silent, CHUNK_SAMPLES):
            yield np.zeros((min(CHUNK_SAMPLES, silent - first), antennas), np.complex64)
        yield held
        yield from chunks

    with np.errstate(all="ignore"):
        powers = np.sum(abs(held[:PREVIEW_SAMPLES]) ** 2, axis=1, dtype=float)
    powers = powers[(powers > 0) & (powers < 1e12)]  # as in the channel's own meter
    return float(powers.mean()) if len(powers) else DEFAULT_POWER, again()
