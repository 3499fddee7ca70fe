# SPDX-License-Identifier: GPL-3.0-or-later
"""The interface that every receiver shares, on NumPy arrays.

With R receive and T transmit antennas, L = format.channel_taps and n = 0 at the first symbol of the
preamble, a frame reaches a receiver as the synchronizer leaves it:

    samples[r, n] = sum over t, l of taps[r, t, l, n] sent[t, n - l] + noise

The first path lies near l = format.precursor_taps, off the grid. The level is arbitrary.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ..otfs_python import frame_format

# From data symbols to bodies [T, body_length].
Waveform = Callable[[frame_format, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Truth:
    """What a simulation knows and a radio does not. Only baselines are given it."""

    taps: np.ndarray  # [R, T, L, received_length]
    noise_power: float  # in each sample
    symbols: np.ndarray  # [data_symbols]
    clip_amplitude: float | None = None  # over the body's RMS; not in dB
    delays: np.ndarray | None = None  # [rays], in symbols from tap 0
    dopplers: np.ndarray | None = None  # [rays], in cycles a symbol


@dataclass(frozen=True)
class Timing:
    """Where the synchronizer found a frame, and what it removed: the `frame_info` keys."""

    time_s: float = 0.0
    contiguous: bool = False
    carrier_offset_hz: float = 0.0
    carrier_phase_rad: float = 0.0
    level_db: float = 0.0


@dataclass(frozen=True)
class Frame:
    """One synchronized frame."""

    samples: np.ndarray  # [R, received_length]
    mcs: str  # such as "qpsk-1/2"
    truth: Truth | None = None  # only in a simulation
    timing: Timing | None = None  # without it, the frame is unrelated to the one before
    deadline_s: float = math.inf  # on a live link, the time.monotonic() at which to stop trying


@dataclass(frozen=True)
class Detection:
    """What a receiver made of a frame."""

    symbols: np.ndarray  # [data_symbols], equalized, ahead of any decision
    llrs: np.ndarray  # [data_symbols * bits per symbol]; positive means 1
    taps: np.ndarray  # [R, T, L, received_length], the channel estimate
    iterations: int  # passes between estimation and detection
    noise_power: float  # in each sample, on the samples' own scale
    stats: dict[str, float] = field(default_factory=dict)  # further keys for `stats` messages
    payload: bytes | None = None  # from a receiver that decodes, if the CRC passed


class Receiver(ABC):
    """Joint channel estimation and detection. Options are keywords of the constructor, which
    raises ValueError with the reason for a format that the receiver cannot use."""

    needs_truth: ClassVar[bool] = False  # a baseline that reads `Frame.truth`
    # A baseline that is not OTFS brings its modulator, and serves sweeps alone.
    waveform: ClassVar[Waveform | None] = None

    def __init__(self, format: frame_format, rx_antennas: int = 1) -> None:
        self.format = format
        self.rx_antennas = rx_antennas

    @abstractmethod
    def receive(self, frame: Frame) -> Detection:
        """Detect one frame. Frames come in the order in which they were sent."""

    def reset(self) -> None:  # noqa: B027
        """Forget earlier frames: the next one is unrelated."""
