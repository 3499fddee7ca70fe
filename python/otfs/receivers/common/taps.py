# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel as a banded operator: y[r, n] = sum over t, l of taps[r, t, l, n] sent[t, n - l]."""

import numpy as np
from scipy import sparse


def delayed(signal: np.ndarray, taps: int) -> np.ndarray:
    """[..., n] to a read-only view [..., L, n] of `signal[..., n - l]`, zero before the start."""
    length = signal.shape[-1]
    padded = np.zeros((*signal.shape[:-1], taps - 1 + length), signal.dtype)
    padded[..., taps - 1 :] = signal
    return np.lib.stride_tricks.sliding_window_view(padded, length, axis=-1)[..., ::-1, :]


def apply_taps(taps: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """[R, T, L, n] and [T, n] to [R, n]. Given |taps|^2 and variances, it gives variances."""
    return np.einsum("rtln,tln->rn", taps, delayed(sent, taps.shape[2]))


def channel_matrix(taps: np.ndarray) -> sparse.csr_matrix:
    """`apply_taps` as a sparse matrix [R * n, T * n]."""
    receivers, senders, count, length = taps.shape
    values = np.ascontiguousarray(taps.transpose(0, 3, 1, 2), complex)
    times = np.arange(length)[:, None, None] - np.arange(count)
    values = values * (times >= 0)
    columns = np.maximum(times, 0) + length * np.arange(senders)[:, None]
    starts = np.arange(receivers * length + 1) * senders * count
    return sparse.csr_matrix(
        (values.ravel(), np.tile(columns.ravel(), receivers), starts),
        (receivers * length, senders * length),
    )


def raised_cosine(time: np.ndarray, roll_off: float) -> np.ndarray:
    """The transmit and receive filters together; `time` is in symbols."""
    taper = np.sinc(roll_off * time + 0.5) + np.sinc(roll_off * time - 0.5)
    return np.sinc(time) * taper * np.pi / 4
