# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame as a linear map from data symbols to the signal sent."""

from functools import cached_property

import numpy as np
from scipy import fft, sparse

from ... import _core
from ...otfs_python import frame_format


class Cells:
    """Where the data symbols lie in grids [T, B, N, M], and how grids become slots."""

    def __init__(self, amplitude: np.ndarray, precoder: np.ndarray | None = None) -> None:
        self.amplitude = amplitude.astype(float)
        self.precoder = precoder
        self.data_cells = np.flatnonzero(amplitude)
        # For each cell, flat, its data symbol or -1.
        self.symbol_of_cell = np.full(amplitude.size, -1, np.int32)
        self.symbol_of_cell[self.data_cells] = np.arange(len(self.data_cells))

    def to_cells(self, values: np.ndarray) -> np.ndarray:
        """One value for each data symbol, as grids [T, B, N, M] with zeros elsewhere."""
        cells = np.zeros(self.amplitude.size, np.result_type(values, float))
        cells[self.data_cells] = values
        return cells.reshape(self.amplitude.shape)

    def to_symbols(self, cells: np.ndarray) -> np.ndarray:
        """The data cells of anything that broadcasts to [T, B, N, M]."""
        return np.broadcast_to(cells, self.amplitude.shape).ravel()[self.data_cells]

    def to_slots(self, cells: np.ndarray) -> np.ndarray:
        """The unitary part of the modulator: the precoder, then the inverse DFT along Doppler."""
        grids = cells if self.precoder is None else self.precoder @ cells
        return fft.ifft(grids, axis=-2, norm="ortho")

    def from_slots(self, slots: np.ndarray) -> np.ndarray:
        """The inverse of `to_slots`."""
        grids = fft.fft(slots, axis=-2, norm="ortho")
        return grids if self.precoder is None else self.precoder.conj().T @ grids


class FrameModel(Cells):
    """For any format, `sent = pilots(mcs) + spread(symbols)`.

    Signals are [T, n]: the preamble, the body, then zeros for as long as the channel rings on.
    """

    def __init__(self, format: frame_format) -> None:
        super().__init__(format.data_amplitude, format.precoder)
        self.format = format
        self.window = format.window.astype(float)
        self.length = format.received_length
        self.slot_starts = format.preamble_length + format.slot_starts  # [B * N], in a signal
        # For each sample of a signal, its flat index in the slots [B, N, M], or -1.
        self.source = np.full(self.length, -1)
        self.source[format.preamble_length : format.frame_length] = format.body_source
        # Weights [n]: 0 at the two ends, which the neighbouring frames reach too.
        self.interior = np.zeros(self.length)
        self.interior[format.channel_taps - 1 : format.frame_length] = 1
        self._pilots: dict[str, np.ndarray] = {}

    def _lay_out(self, slots: np.ndarray) -> np.ndarray:
        return slots.reshape(len(slots), -1)[:, self.source] * (self.source >= 0)

    @cached_property
    def layout(self) -> sparse.csr_matrix:
        """[T * n, T * cells]: the window and the guards, from slots to a signal."""
        (times,) = np.nonzero(self.source >= 0)
        cells = self.source[times]
        values = self.window[cells % len(self.window)]
        one = sparse.csr_matrix((values, (times, cells)), (self.length, self.format.cells))
        return sparse.block_diag([one] * self.format.tx_antennas, "csr")

    def pilots(self, mcs: str) -> np.ndarray:
        """The signal with every data symbol zero: the preamble and the pilot pattern. Read-only."""
        if mcs not in self._pilots:
            format = self.format
            signal = self._lay_out(self.window * fft.ifft(format.known + 0j, axis=-2, norm="ortho"))
            for antenna, row in enumerate(signal):
                row[: format.preamble_length] = _core.preamble(format, mcs, antenna)
            signal.flags.writeable = False
            self._pilots[mcs] = signal
        return self._pilots[mcs]

    def spread(self, symbols: np.ndarray) -> np.ndarray:
        """The data's part of the signal, from [data_symbols]."""
        return self._lay_out(self.window * self.to_slots(self.amplitude * self.to_cells(symbols)))

    def sent(self, symbols: np.ndarray, mcs: str) -> np.ndarray:
        """The whole signal, for symbols or for their means."""
        return self.pilots(mcs) + self.spread(symbols)

    def slot_variance(self, variance: np.ndarray | float) -> np.ndarray:
        """The variance [T, B, N, M] of each slot sample ahead of the window, from each symbol's."""
        cells = self.amplitude**2 * self.to_cells(np.broadcast_to(variance, self.data_cells.shape))
        return abs(self.to_slots(np.eye(cells.shape[-2]))) ** 2 @ cells

    def sent_variance(self, variance: np.ndarray | float = 1.0) -> np.ndarray:
        """The variance [T, n] of each sample of the signal, from each symbol's."""
        return self._lay_out(self.window**2 * self.slot_variance(variance))

    def neighbours(self, taps: np.ndarray) -> np.ndarray:
        """The power [R, n] that frames sent just before and after would add, through these taps."""
        ends, power = np.flatnonzero(self.interior == 0), np.zeros((len(taps), self.length))
        times = ends - np.arange(taps.shape[2])[:, None]
        outside = (times < 0) | (times >= self.format.frame_length)
        power[:, ends] = np.sum(abs(taps[..., ends]) ** 2 * outside, axis=(1, 2))
        return power

    def received_grids(self, signals: np.ndarray, offset: int = 0) -> np.ndarray:
        """Demodulate [..., n] to [..., B, N, M], reading each slot `offset` samples late."""
        _, blocks, slots, rows = self.amplitude.shape
        times = self.slot_starts.reshape(blocks, slots, 1) + offset + np.arange(rows)
        return fft.fft(signals[..., times], axis=-2, norm="ortho")
