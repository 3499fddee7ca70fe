# SPDX-License-Identifier: GPL-3.0-or-later
"""LMMSE equalization in the time domain, where the channel is banded."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ... import _core
from .frame import Cells, FrameModel
from .taps import apply_taps, channel_matrix

MIN_VARIANCE = 1e-7  # the extrinsic variance is a difference, which needs a prior that is not zero


def band_order(cells: Cells, reach: sparse.spmatrix) -> np.ndarray:
    """The slot samples that hold data, as flat indices in an order that makes the channel a narrow
    band. `reach` [samples, slot samples] is positive wherever a channel could be nonzero."""
    shape = cells.amplitude.shape
    unknown = np.flatnonzero(np.broadcast_to(cells.amplitude.any(axis=-2, keepdims=True), shape))
    reach = reach.tocsc()[:, unknown]
    coupled = (reach.T @ reach).tocoo()
    orders = [
        np.argsort(unknown % cells.amplitude[0].size, kind="stable"),
        reverse_cuthill_mckee(coupled.tocsr(), symmetric_mode=True),
    ]
    widths = [abs(rank[coupled.row] - rank[coupled.col]).max() for rank in map(np.argsort, orders)]
    limit = _core.banded_lmmse.max_band_values
    if (min(widths) + 1) * len(unknown) > limit:
        raise ValueError(
            f"the equalizer has {len(unknown)} unknowns in a band of {min(widths)}, past the "
            f"limit of {limit} values; use a smaller frame"
        )
    return unknown[orders[np.argmin(widths)]]


class Equalizer:
    """For `samples = matrix @ slots.flat[order] + noise of unit power`."""

    def __init__(
        self, cells: Cells, order: np.ndarray, matrix: sparse.csr_matrix, samples: np.ndarray
    ) -> None:
        self.cells, self._order = cells, order
        self._solver = _core.banded_lmmse(matrix, samples)

    def equalize(self, mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's unbiased estimate [T, B, N, M], and the error variance [T, B, 1, M] of each
        delay row, from a prior of the same shapes. Both are extrinsic: they leave out the cell's
        own prior. One prior variance for a whole row is what keeps the slots' samples independent.
        """
        variance, order = np.maximum(variance, MIN_VARIANCE), self._order
        matched, gain = np.zeros(mean.size, complex), np.ones(mean.size)
        matched[order], gain[order] = self._solver.solve(
            self.cells.to_slots(mean).ravel()[order],
            np.broadcast_to(variance, mean.shape).ravel()[order],
        )
        total = 1 / gain.reshape(mean.shape).mean(axis=-2, keepdims=True)
        estimates = mean + total * self.cells.from_slots(matched.reshape(mean.shape))
        return estimates, np.maximum(total - variance, 1e-12)


class BandedLmmse:
    """The equalizer of a frame format. A prefix counts as a second look at the same unknowns."""

    def __init__(self, model: FrameModel) -> None:
        self.model, self._taps = model, model.format.channel_taps
        shape = (1, model.format.tx_antennas, self._taps, model.length)
        self._order = band_order(model, abs(channel_matrix(np.ones(shape))) @ model.layout)
        self._layout = model.layout[:, self._order]
        self._entries = lru_cache(maxsize=16)(self._find_entries)

    def _find_entries(self, receivers: int, first: int, end: int) -> sparse.csr_matrix:
        """The matrix from the unknowns to the samples [R * n], for taps `first` to `end` - 1. The
        real part of an entry is the flat index of its tap, and the other the window's value."""
        senders, count, length = self.model.format.tx_antennas, self._taps, self.model.length
        r, n, t, lag = np.mgrid[:receivers, :length, :senders, first:end].reshape(4, -1)
        r, n, t, lag = (index[n >= lag] for index in (r, n, t, lag))
        sent = self._layout[t * length + n - lag].tocoo()  # no sample carries two unknowns
        tap = np.ravel_multi_index((r, t, lag, n), (receivers, senders, count, length))[sent.row]
        starts = np.searchsorted((r * length + n)[sent.row], np.arange(receivers * length + 1))
        shape = receivers * length, len(self._order)
        return sparse.csr_matrix((tap + 1j * sent.data, sent.col, starts), shape)

    def prepare(
        self, samples: np.ndarray, taps: np.ndarray, noise_power: np.ndarray | float, mcs: str
    ) -> Equalizer:
        """For samples [R, n] and one channel. `noise_power` may vary as [R, n]."""
        whitening = (noise_power + self.model.neighbours(taps)) ** -0.5
        data = (samples - apply_taps(taps, self.model.pilots(mcs))) * whitening
        # The work grows with the square of the span, so taps that are zero throughout are left out.
        used = np.flatnonzero(taps.any(axis=(0, 1, 3)))
        entries = self._entries(len(taps), min(used, default=0), max(used, default=0) + 1)
        values = (taps * whitening[:, None, None]).take(entries.data.real.astype(int))
        parts = values * entries.data.imag, entries.indices, entries.indptr
        return Equalizer(
            self.model, self._order, sparse.csr_matrix(parts, entries.shape), data.ravel()
        )

    def equalize(
        self,
        samples: np.ndarray,
        taps: np.ndarray,
        noise_power: np.ndarray | float,
        mcs: str,
        mean: np.ndarray | None = None,
        variance: np.ndarray | float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each symbol's extrinsic estimate and its error's variance, both [data_symbols], from
        the symbols' prior `mean` and `variance`."""
        model, amplitude = self.model, self.model.to_symbols(self.model.amplitude)
        estimates, error = self.prepare(samples, taps, noise_power, mcs).equalize(
            model.to_cells(amplitude * (0 if mean is None else mean)),
            model.to_cells(amplitude**2 * variance).mean(axis=-2, keepdims=True),
        )
        return model.to_symbols(estimates) / amplitude, model.to_symbols(error) / amplitude**2
