# SPDX-License-Identifier: GPL-3.0-or-later
"""What estimators and detectors see of a frame, on a physical channel or on a paper's own model."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from ..decoder import Uncoded
from .lmmse import Equalizer
from .regression import NormalEquations
from .sbl import SparseFit


class Channel(ABC):
    """A frame and one estimate of its channel. The pilots are cancelled, and the estimate's
    expected error counts as noise."""

    observation: "Observation"

    @abstractmethod
    def equalizer(self) -> Equalizer:
        """The data's model in the time domain."""

    @abstractmethod
    def graph(self) -> tuple[sparse.csr_matrix, np.ndarray]:
        """The data's model on the delay-Doppler grid: a matrix and the cells received, with
        `cells = matrix @ symbols + noise of unit power`."""


class Observation(ABC):
    """A frame as `y = Phi(pilots + data) h + noise`, for the gains h [K, R] of a dictionary."""

    points: np.ndarray  # the constellation

    @property
    def decoder(self) -> Uncoded:
        """What ends the loops early, and gives the symbols' prior."""
        return Uncoded(self.points)

    @abstractmethod
    def pilot_equations(self, balanced: bool = False) -> NormalEquations:
        """From the cells and samples that the pilots reach. Any data there counts as noise.

        A preamble is too short to tell Doppler shifts apart, so where it outweighs the pattern the
        atoms look alike. `balanced` weighs it down, for solvers that take one atom at a time.
        """

    @abstractmethod
    def cancelled_equations(self, fit: SparseFit, mean: np.ndarray) -> NormalEquations:
        """From the pilots, once soft symbols sent through the channel `fit` are subtracted."""

    @abstractmethod
    def frame_equations(self, mean: np.ndarray, variance: np.ndarray | None) -> NormalEquations:
        """From the whole frame, in expectation over soft symbols; `None` if they are certain."""

    @abstractmethod
    def channel(self, fit: SparseFit) -> Channel:
        """What a detector needs, given the gains."""
