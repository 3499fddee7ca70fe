# SPDX-License-Identifier: GPL-3.0-or-later
"""One uncoded frame on the cyclic model, for the trials of Wang and Ouchikh."""

from dataclasses import dataclass

import numpy as np

from ...receivers.common.cyclic import CyclicChannel, CyclicFrame, CyclicObservation
from ...receivers.common.detectors import Likelihoods
from ...receivers.common.sbl import SparseFit
from ...receivers.common.symbols import constellation, nearest
from ..experiment import Scores


def gaussian(rng: np.random.Generator, count: int) -> np.ndarray:
    """Circular, of unit power."""
    return rng.normal(size=2 * count).view(complex) * 0.5**0.5


@dataclass(frozen=True)
class Draw:
    """A channel, noise, and a label for every cell, so that all pilot patterns share them."""

    gains: np.ndarray  # [K]
    labels: np.ndarray  # [MN]
    noise: np.ndarray  # [MN]
    noise_power: float
    points: np.ndarray

    @classmethod
    def make(
        cls, rng: np.random.Generator, gains: np.ndarray, cells: int, snr_db: float, mcs: str
    ) -> "Draw":
        points, power = constellation(mcs), 10 ** (-snr_db / 10)
        labels = rng.integers(len(points), size=cells)
        return cls(gains, labels, gaussian(rng, cells) * power**0.5, power, points)

    def symbols(self, frame: CyclicFrame) -> np.ndarray:
        return self.points[self.labels[frame.data_cells]]

    def observe(self, frame: CyclicFrame, told_noise: bool = False) -> CyclicObservation:
        cells = frame.send(self.gains, self.symbols(frame)) + self.noise
        return CyclicObservation(frame, cells, self.points, self.noise_power if told_noise else 0)

    def known_channel(self, frame: CyclicFrame) -> CyclicChannel:
        return CyclicChannel(self.observe(frame), self.gains, self.noise_power)

    def squared_error(self, fit: SparseFit) -> float:
        return float(np.sum(abs(fit.mean[:, 0] - self.gains) ** 2))

    def nmse(self, fit: SparseFit) -> Scores:
        return {"nmse": (self.squared_error(fit), float(np.sum(abs(self.gains) ** 2)))}

    def ber(self, frame: CyclicFrame, seen: Likelihoods) -> Scores:
        return {"ber": self.bit_errors(frame, seen)}

    def bit_errors(self, frame: CyclicFrame, seen: Likelihoods) -> tuple[int, int]:
        wrong = nearest(seen.estimates, self.points) ^ self.labels[frame.data_cells]
        bits = len(wrong) * (len(self.points).bit_length() - 1)
        return int(np.unpackbits(wrong.astype(np.uint8)).sum()), bits
