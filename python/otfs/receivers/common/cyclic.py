# SPDX-License-Identifier: GPL-3.0-or-later
"""The model of most OTFS papers: whole-bin paths, no preamble, and a frame that wraps around."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from .frame import Cells
from .graph import NEGLIGIBLE, symbol_matrix
from .lmmse import Equalizer, band_order
from .observation import Channel, Observation
from .regression import NormalEquations
from .sbl import SparseFit


class CyclicModel:
    """Atom (l, k), for delays 0 to `max_delay` and Doppler bins within `max_doppler`, shifts the
    grid [N, M] by l and k, and turns each cell's phase.

    With the rectangular pulse that is `r[n] = exp(j 2 pi k (n - l) / MN) s[(n - l) mod MN]`.
    With the bi-orthogonal one, every cell turns by `exp(-j 2 pi l k / MN)`.
    """

    def __init__(
        self, shape: tuple[int, int], max_delay: int, max_doppler: int, biorthogonal: bool = False
    ) -> None:
        slots, rows = self.shape = shape
        if not (0 <= max_delay < rows and 0 <= 2 * max_doppler < slots):
            raise ValueError("the delays and Doppler shifts must fit inside the grid")
        self.max_delay, self.max_doppler = max_delay, max_doppler
        delays, shifts = np.indices((max_delay + 1, 2 * max_doppler + 1)).reshape(2, -1, 1)
        shifts = shifts - max_doppler
        self.size, cells = len(delays), np.arange(slots * rows)
        column, row = np.divmod(cells, rows)
        lags = np.arange(max_delay + 1)[:, None]
        self.source = (column - shifts) % slots * rows + (row - delays) % rows  # [K, MN]
        if biorthogonal:
            turns, times = -delays * shifts + 0 * cells, column * rows
            self.time_source = times + (row - lags) % rows  # [L, MN]
        else:
            turns, times = (
                (row - delays) * shifts - (row < delays) * (column - shifts) * rows,
                cells,
            )
            self.time_source = (cells - lags) % len(cells)
        self.phase = np.exp(2j * np.pi * turns / len(cells))  # [K, MN]
        self.time_phase = np.exp(2j * np.pi * shifts * (times - delays) / len(cells))

    def index(self, delays: np.ndarray, dopplers: np.ndarray) -> np.ndarray:
        """The atoms of the given paths."""
        return delays * (2 * self.max_doppler + 1) + dopplers + self.max_doppler

    def atoms(self, grid: np.ndarray) -> np.ndarray:
        """[K, MN]: the grid sent through each path."""
        return self.phase * grid.ravel()[self.source]

    def apply(self, gains: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """The grid received, flat, through paths of gains [K]."""
        (paths,) = np.nonzero(gains)
        return gains[paths] @ (self.phase[paths] * grid.ravel()[self.source[paths]])

    def time_matrix(self, taps: np.ndarray) -> sparse.csr_matrix:
        """[MN, MN], from slots to received samples, for taps [L, MN]."""
        starts = np.arange(taps.shape[1] + 1) * len(taps)
        return sparse.csr_matrix((taps.T.ravel(), self.time_source.T.ravel(), starts))


class CyclicFrame(Cells):
    """A pilot pattern on the cyclic model. Its estimators read the cells where `region` is true."""

    def __init__(
        self, model: CyclicModel, known: np.ndarray, amplitude: np.ndarray, region: np.ndarray
    ) -> None:
        super().__init__(amplitude.reshape(1, 1, *model.shape))
        self.model, self.known = model, known.reshape(model.shape)
        self.region = np.flatnonzero(region)
        self.pilot_atoms = model.atoms(known)[:, self.region]
        self.pilot_gram = self.pilot_atoms.conj() @ self.pilot_atoms.T
        power = abs(self.known.ravel()) ** 2 + self.amplitude.ravel() ** 2
        self.atom_power = power[model.source]  # [K, MN]

    @cached_property
    def order(self) -> np.ndarray:
        return band_order(self, self.model.time_matrix(np.ones(self.model.time_source.shape)))

    def data_grid(self, symbols: np.ndarray) -> np.ndarray:
        return (self.amplitude * self.to_cells(symbols))[0, 0]

    def send(self, gains: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """The grid received without noise, flat."""
        return self.model.apply(gains, self.known + self.data_grid(symbols))


@dataclass(frozen=True)
class CyclicObservation(Observation):
    """A received grid [MN]. `noise_power` is for papers that give it to the receiver."""

    frame: CyclicFrame
    cells: np.ndarray
    points: np.ndarray
    noise_power: float = 0.0

    def _from_pilots(self, cells: np.ndarray) -> NormalEquations:
        frame, cells = self.frame, cells[self.frame.region]
        correlation = (frame.pilot_atoms @ cells.conj()).conj()[:, None]
        return NormalEquations(
            frame.pilot_gram, correlation, np.vdot(cells, cells).real, len(cells)
        )

    def pilot_equations(self, balanced: bool = False) -> NormalEquations:
        return self._from_pilots(self.cells)

    def cancelled_equations(self, fit: SparseFit, mean: np.ndarray) -> NormalEquations:
        data = self.frame.model.apply(fit.mean[:, 0], self.frame.data_grid(mean))
        return self._from_pilots(self.cells - data)

    def frame_equations(self, mean: np.ndarray, variance: np.ndarray | None) -> NormalEquations:
        frame = self.frame
        atoms = frame.model.atoms(frame.known + frame.data_grid(mean))
        equations = NormalEquations.from_atoms(atoms, self.cells)
        if variance is not None:
            # Two atoms never take one cell from the same symbol, so only the diagonal grows.
            spread = np.sum(frame.amplitude**2 * frame.to_cells(variance))
            equations.gram[np.diag_indices(len(atoms))] += spread
        return equations

    def channel(self, fit: SparseFit) -> "CyclicChannel":
        variances = fit.covariance.diagonal().real
        error = variances @ self.frame.atom_power
        return CyclicChannel(self, fit.mean[:, 0], (self.noise_power or fit.noise_power) + error)


@dataclass(frozen=True)
class CyclicChannel(Channel):
    """Gains [K], and the power of the noise and their error together in each cell [MN]."""

    observation: CyclicObservation
    gains: np.ndarray
    noise_power: np.ndarray | float

    def _data(self) -> np.ndarray:
        frame = self.observation.frame
        return self.observation.cells - frame.model.apply(self.gains, frame.known)

    def equalizer(self) -> Equalizer:
        frame, model, scale = (
            self.observation.frame,
            self.observation.frame.model,
            np.mean(self.noise_power) ** -0.5,
        )
        paths = (scale * self.gains)[:, None] * model.time_phase
        matrix = model.time_matrix(paths.reshape(model.max_delay + 1, -1, paths.shape[1]).sum(1))
        samples = fft.ifft(self._data().reshape(model.shape), axis=0, norm="ortho")
        return Equalizer(frame, frame.order, matrix[:, frame.order], scale * samples.ravel())

    def graph(self) -> tuple[sparse.csr_matrix, np.ndarray]:
        frame, model, power = (
            self.observation.frame,
            self.observation.frame.model,
            abs(self.gains) ** 2,
        )
        strong = power > NEGLIGIBLE * np.min(self.noise_power)
        scale = (self.noise_power + power[~strong].sum() * np.mean(frame.amplitude**2)) ** -0.5
        values = scale * self.gains[strong, None] * model.phase[strong]
        count = frame.known.size
        matrix = symbol_matrix(frame, count, np.arange(count), model.source[strong], values)
        return matrix, scale * self._data()
