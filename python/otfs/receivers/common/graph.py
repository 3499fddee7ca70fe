# SPDX-License-Identifier: GPL-3.0-or-later
"""A physical channel as a sparse matrix from data symbols to the received delay-Doppler grid."""

import numpy as np
from scipy import fft, ndimage, sparse

from .frame import Cells, FrameModel

NEGLIGIBLE = 0.05  # of the noise power: a weaker entry joins the noise
MAX_DEGREE = 64  # entries for each received cell, on average
MAX_CELLS = 1 << 16  # over all antennas; the matrix then stays under about 500 MB


def read_offset(model: FrameModel) -> int:
    """How many samples late to read each slot, so that the guard covers the most of the taps."""
    format = model.format
    if format.guard == "known_rows":
        return min(format.guard_length, format.channel_taps - 1)
    return int(np.clip(format.channel_taps - 1 - format.guard_length, 0, format.precursor_taps))


class SymbolGraph:
    """A link joins a received delay row to a sent one that lies d slots later. With g its gain in
    each slot and G = DFT(g) / N, it adds `G[k - k'] exp(j 2 pi k' d / N) x[k']` to Doppler bin k.
    That is exact for any guard, so only the dropping of weak entries is an approximation."""

    def __init__(self, model: FrameModel, rx_antennas: int = 1) -> None:
        format, (senders, blocks, slots, rows) = model.format, model.amplitude.shape
        if model.precoder is not None:
            raise ValueError(
                "message passing needs a sparse channel, and this format's precoder spreads every "
                "symbol over a whole row; use the lmmse or ep detector"
            )
        if format.cells * max(senders, rx_antennas) > MAX_CELLS:
            raise ValueError(f"message passing takes at most {MAX_CELLS} cells; use a smaller grid")
        self.model = model
        height = rows + format.guard_length * (format.guard == "zero_padding")
        starts = model.slot_starts.reshape(blocks, slots, 1) + read_offset(model)
        self._times = starts + np.arange(height)  # [B, N, height]
        block, slot, row, lag = np.indices((*self._times.shape, format.channel_taps)).reshape(4, -1)
        times = self._times[block, slot, row]
        source = model.source[times - lag]
        from_block, from_slot, from_row = np.unravel_index(
            source % format.cells, (blocks, slots, rows)
        )
        used = (source >= 0) & model.amplitude.any(axis=(0, 2))[from_block, from_row]
        sizes = (blocks, height, blocks, rows, slots)
        keys = np.ravel_multi_index(
            (block, row, from_block, from_row, (from_slot - slot) % slots), sizes
        )
        links, link = np.unique(keys[used], return_inverse=True)
        self._links = np.array(np.unravel_index(links, sizes))
        self._gather = sparse.csr_matrix(
            (
                model.window[from_row[used]],
                (link * slots + slot[used], (lag * model.length + times)[used]),
            ),
            (len(links) * slots, format.channel_taps * model.length),
        )

    def build(
        self,
        data: np.ndarray,
        taps: np.ndarray,
        noise_power: np.ndarray,
        leftover: np.ndarray,
        negligible: float = NEGLIGIBLE,
    ) -> tuple[sparse.csr_matrix, np.ndarray]:
        """`Channel.graph`, from samples [R, n] without their pilots and the noise in each.
        The pilots' imperfect cancellation is a signal like `leftover` [R, n] in size and place."""
        model, (senders, blocks, slots, rows) = self.model, self.model.amplitude.shape
        cells = fft.fft(data[:, self._times], axis=-2, norm="ortho")  # [R, B, N, height]
        noise = noise_power[:, self._times].mean(axis=-2).copy()  # [R, B, height]
        gains = (self._gather @ taps.reshape(len(taps) * senders, -1).T).T
        spectra = fft.fft(gains.reshape(len(taps), senders, -1, slots), norm="forward")
        block, row, from_block, from_row, later = self._links
        row_power = np.mean(model.amplitude**2, axis=-2)[:, from_block, from_row]
        power = abs(spectra) ** 2 * row_power[:, :, None]  # [R, T, links, N]
        floor, most = negligible * noise.min(), MAX_DEGREE * noise.size
        if np.count_nonzero(power > floor) > most:
            floor = np.partition(power, -most, axis=None)[-most]
        places = np.ravel_multi_index((np.arange(len(noise))[:, None], block, row), noise.shape)
        np.add.at(noise.reshape(-1), places, np.sum(power, axis=(1, 3), where=power <= floor))

        stain = abs(fft.fft(leftover[:, self._times], axis=-2, norm="ortho")) ** 2
        stain = ndimage.uniform_filter(stain, (1, 1, 3, 3), mode="wrap")
        whitening = (noise[:, :, None] + np.maximum(stain, 0)).ravel() ** -0.5

        r, t, link, shift = (index[:, None] for index in np.nonzero(power > floor))
        bins = np.arange(slots)
        from_bins = (bins - shift) % slots
        cell = ((t * blocks + from_block[link]) * slots + from_bins) * rows + from_row[link]
        turns = np.exp(2j * np.pi * bins / slots)[from_bins * later[link] % slots]
        received = ((r * blocks + block[link]) * slots + bins) * cells.shape[-1] + row[link]
        values = spectra[r, t, link, shift] * turns * whitening[received]
        matrix = symbol_matrix(model, cells.size, received, cell, values)
        return matrix, cells.ravel() * whitening


def symbol_matrix(
    cells: Cells, rows: int, row: np.ndarray, cell: np.ndarray, values: np.ndarray
) -> sparse.csr_matrix:
    """[rows, data_symbols], from the `values` with which each `row` sees a flat `cell`."""
    symbols = cells.symbol_of_cell[cell]
    data = symbols >= 0
    entries = (values * cells.amplitude.ravel()[cell])[data]
    row = np.broadcast_to(row, cell.shape)[data]
    return sparse.csr_matrix((entries, (row, symbols[data])), (rows, len(cells.data_cells)))
