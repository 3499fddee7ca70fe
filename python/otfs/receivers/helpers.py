# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts that a receiver of your own can build on. Later releases keep them.

docs/receivers.md lists them with their shapes, and examples/mrc_rake.py uses them.
"""

import numpy as np

from .. import _core
from ..otfs_python import frame_format
from .base import Frame
from .common.frame import FrameModel
from .common.symbols import constellation, llrs, soft_symbols
from .common.taps import apply_taps, channel_matrix
from .decoder import Decoder

__all__ = [
    "ChannelEstimator",
    "Decoder",
    "FrameModel",
    "apply_taps",
    "channel_matrix",
    "constellation",
    "llrs",
    "soft_symbols",
]

MIN_VARIANCE = 1e-3  # of a soft symbol; the estimator works in single precision


class ChannelEstimator:
    """The engine's estimator, for a receiver whose subject is detection."""

    def __init__(self, format: frame_format, rx_antennas: int = 1) -> None:
        self._model = FrameModel(format)
        self._estimator = _core.channel_estimator(format, rx_antennas)

    def from_pilots(self, frame: Frame) -> tuple[np.ndarray, float]:
        """Start on a frame. Gives the taps [R, T, L, n] and the noise power."""
        self._level, self._mcs = float(np.sqrt(np.mean(abs(frame.samples) ** 2))), frame.mcs
        if not 0 < self._level < np.inf:
            raise ValueError("the frame is silent, or holds a value that is not finite")
        self._estimator.begin(frame.samples / self._level)
        return self.from_symbols(np.zeros(self._model.format.data_symbols), 1.0)

    def from_symbols(
        self, mean: np.ndarray, variance: np.ndarray | float
    ) -> tuple[np.ndarray, float]:
        """The same for that frame again, with soft symbols [data_symbols] as further pilots."""
        doubt = self._model.sent_variance(np.maximum(variance, MIN_VARIANCE))
        taps, _, noise = self._estimator.update(self._model.sent(mean, self._mcs), doubt)
        return taps * self._level, float(noise.mean()) * self._level**2
