# SPDX-License-Identifier: GPL-3.0-or-later
"""What the error dH of a channel estimate adds to the detectors' matrices (Appendix B).

The paper has one Xi. (43) needs E[dH^H dH] and (44) needs E[dH dH^H], which differ, even in size.
Both are averaged over the slots, and found band by band without the M^2 x M^2 covariance.
"""

import numpy as np

from .model import SlotModel


def _bands(model: SlotModel) -> np.ndarray:
    """zeta of (82) without its zeros, [L, G, M]: each atom's entry in each row of H_DD."""
    taps, rows = model.sources.shape
    times = np.arange(rows) - np.arange(taps)[:, None, None]
    return model.pulses[:, None] * np.exp(2j * np.pi * model.dictionary.dopplers[:, None] * times)


def _slot_average(model: SlotModel, covariance: np.ndarray) -> np.ndarray:
    """[K, K] to [T, L, G, T, L, G]: the mean covariance of the gains as each slot's start sees."""
    starts = model.dictionary.phases[:, model.distinct_times[:, 0]]
    turns = starts @ starts.conj().T / starts.shape[1]
    return covariance.reshape(model.dictionary.shape * 2) * turns[:, None, None]


def _band_covariance(bands: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """[A, A, M] between bands [A, G, M], whose gains have covariance [A, G, A, G]."""
    count, shifts, rows = bands.shape
    right = covariance.reshape(-1, count, shifts).transpose(1, 0, 2) @ bands.conj()
    return np.einsum("agm,bagm->abm", bands, right.reshape(count, count, shifts, rows))


def _scatter(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    """The sum of values [A, A, M] at (places[a, m], places[b, m]) of a square matrix."""
    flat = (places[:, None] * size + places).ravel()
    real, imag = (np.bincount(flat, part.ravel(), size**2) for part in (values.real, values.imag))
    return (real + 1j * imag).reshape(size, size)


def output_uncertainty(model: SlotModel, covariance: np.ndarray, rx_antennas: int) -> np.ndarray:
    """E[dH dH^H] [R M, R M] for (44) and (73), from the gains' covariance [K, K]."""
    taps, rows = model.sources.shape
    targets = (np.arange(rows) + np.arange(taps)[:, None]) % rows
    by_column = np.take_along_axis(_bands(model), targets[:, None], axis=2)
    summed = np.einsum("tlgtkh->lgkh", _slot_average(model, covariance))
    one = _scatter(_band_covariance(by_column, summed), targets, rows)
    return np.kron(np.eye(rx_antennas), one)


def input_uncertainty(model: SlotModel, covariance: np.ndarray, rx_antennas: int) -> np.ndarray:
    """E[dH^H dH] [T M, T M] of (40) and (74), from the gains' covariance [K, K]."""
    senders, rows = model.format.tx_antennas, model.format.delay_bins
    bands = np.tile(_bands(model), (senders, 1, 1))
    places = (model.sources + rows * np.arange(senders)[:, None, None]).reshape(-1, rows)
    values = _band_covariance(bands, _slot_average(model, covariance)).conj()
    return rx_antennas * _scatter(values, places, senders * rows)
