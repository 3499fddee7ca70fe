# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizers for OFDM symbols between known rows.

Each takes the `taps` [S, R, T, L, K + L - 1] and the `residual` [S, R, K + L - 1] of the samples
that a slot's data reaches, scaled to unit noise, and the subcarriers' prior `variance` [S, T, K].
It gives each subcarrier's unbiased correction and the variance of that, both [S, T, K].
"""

import numpy as np
from scipy import fft
from scipy.linalg import blas, lapack


def lmmse(
    taps: np.ndarray, residual: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All subcarriers of a slot together, which undoes the interference between them."""
    _, receivers, senders, lags, length = taps.shape
    size, spread = variance.shape[2], np.sqrt(variance).astype(np.float32)
    step, left = np.empty(variance.shape, np.complex64), np.empty(variance.shape, np.float32)
    matrix = np.zeros((receivers, length, senders, size), np.complex64)
    times, delays = np.arange(size), np.arange(lags)[:, None]
    for slot, channel in enumerate(taps):
        entries = channel[:, :, delays, times + delays].transpose(2, 3, 0, 1)
        matrix[:, times + delays, :, times] = entries
        seen = (fft.ifft(matrix, norm="ortho") * spread[slot]).reshape(-1, senders * size)
        # BLAS reads the rows as columns, so what it factors is the Gram matrix's conjugate.
        gram = blas.cherk(1, seen.T, lower=True)
        gram[np.diag_indices_from(gram)] += 1 + 1e-6 * gram.diagonal().real.max()
        factor, _ = lapack.cpotrf(gram, lower=True, overwrite_a=True)
        root, _ = lapack.ctrtri(factor, lower=True, overwrite_c=True)
        whitened = root @ (residual[slot].ravel().conj() @ seen)
        step[slot] = (whitened.conj() @ root).reshape(senders, size)
        left[slot] = (root.real**2 + root.imag**2).sum(axis=0).reshape(senders, size)
    gain = np.maximum(1 - left, 1e-6)
    return step * spread / gain, variance * left / gain


def one_tap(
    taps: np.ndarray, residual: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The textbook receiver, for one transmit antenna: fold the tail over, as a prefix would, and
    divide by the mean response. What the channel changes within the symbol counts as noise."""
    size, mean = variance.shape[2], taps.mean(axis=-1, keepdims=True)
    folded = residual[..., :size].copy()
    folded[..., : residual.shape[-1] - size] += residual[..., size:]
    response = fft.fft(mean[:, :, 0, :, 0], size)
    leak = np.mean(abs(taps - mean) ** 2, axis=-1).sum(axis=(2, 3)) * variance.mean(axis=2)
    noise = (residual.shape[-1] / size + leak)[..., None]
    precision = np.sum(abs(response) ** 2 / noise, axis=1, keepdims=True) + 1e-9
    matched = np.sum(response.conj() * fft.fft(folded, norm="ortho") / noise, axis=1, keepdims=True)
    return matched / precision, 1 / precision
