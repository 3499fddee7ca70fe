# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear detectors, slot by slot. Symbols have unit power, so `channel` is sigma_d H_DD."""

import numpy as np

from ..common.taps import apply_taps
from .model import SlotModel
from .uncertainty import input_uncertainty, output_uncertainty

DETECTORS = ("lmmse", "zf", "plain")
RIDGE = 1e-10  # of the mean diagonal; it keeps a singular channel without noise invertible


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    ridge = RIDGE * np.einsum("sii->si", matrices).real.mean() + 1e-100
    return np.linalg.solve(matrices + ridge * np.eye(matrices.shape[1]), right)


def lmmse_filter(channel: np.ndarray, disturbance: np.ndarray) -> np.ndarray:
    """(44) and (73), [S, T M, R M]. `disturbance` is Xi plus the noise's covariance; with the
    noise's alone this is (12) and (54)."""
    return _adjoint(_solve(channel @ _adjoint(channel) + disturbance, channel))


def zf_filter(channel: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """The solution of (43), [S, T M, R M]."""
    return _solve(_adjoint(channel) @ channel + uncertainty, _adjoint(channel))


def detect(
    model: SlotModel,
    samples: np.ndarray,
    pilots: np.ndarray,
    taps: np.ndarray,
    noise_power: float,
    covariance: np.ndarray | None = None,
    detector: str = "plain",
    prior_variance: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Each symbol's unbiased estimate and its error's variance, both [data_symbols].

    `samples` is [R, n], `pilots` [T, n], `taps` [R, T, L, n], and `covariance` [K, K] is that of
    the gains behind the taps. `plain` takes the taps as exact. With the symbols' prior means among
    the `pilots`, the estimates are of what those leave, which has `prior_variance`.

    (11) projects on the data's columns and then filters. Once the slots' matrices differ, only the
    other order works, and the pilot has to be taken out first. On the paper's model both agree.
    """
    receivers, power = len(samples), model.data_amplitude**2
    channel = model.data_amplitude * prior_variance**0.5 * model.matrices(taps)
    disturbance = np.diag(noise_power * np.tile(model.rx_window**2, receivers))
    if covariance is not None and detector != "plain":
        disturbance = disturbance + power * output_uncertainty(model, covariance, receivers)
    if covariance is not None and detector == "zf":
        filters = zf_filter(channel, power * input_uncertainty(model, covariance, receivers))
        gain = np.einsum("sij,sji->si", filters, channel).real
        output = np.sum(abs(filters @ channel) ** 2, axis=2)
        output += np.sum(filters @ disturbance * filters.conj(), axis=2).real
    else:
        filters = lmmse_filter(channel, disturbance)
        gain = output = np.einsum("sij,sji->si", filters, channel).real

    slots = (samples - apply_taps(taps, pilots))[:, model.times] * model.rx_window
    filtered = filters @ slots.transpose(1, 0, 2).reshape(slots.shape[1], -1, 1)
    shares = abs(model.data_columns.T) ** 2  # [K1, N]: each slot's part in a column
    gain, output = (shares @ np.broadcast_to(v, filtered.shape[:2]) for v in (gain, output))
    gain = np.maximum(gain, 1e-12)
    symbols = _adjoint(model.data_columns) @ filtered[..., 0] / gain
    variance = np.maximum(np.maximum(output, 1e-12) / gain**2 - 1, 1e-12)
    return _in_order(model, symbols) * prior_variance**0.5, _in_order(
        model, variance
    ) * prior_variance


def _in_order(model: SlotModel, values: np.ndarray) -> np.ndarray:
    """[K1, T M] to [data_symbols]."""
    return values.reshape(len(values), -1, model.format.delay_bins).swapaxes(0, 1).ravel()
