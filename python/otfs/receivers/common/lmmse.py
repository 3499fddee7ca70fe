# SPDX-License-Identifier: GPL-3.0-or-later
"""LMMSE equalization in the time domain, where the channel is banded."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .frame import FrameModel
from .regression import invert_hermitian
from .taps import apply_taps, channel_matrix

MIN_BLOCK = 32  # smaller blocks spend their time in Python
MIN_VARIANCE = 1e-6  # the extrinsic variance is a difference, which needs a prior that is not zero
MAX_BAND_VALUES = 1 << 25  # unknowns times bandwidth


def solve_banded(
    matrix: sparse.spmatrix, right: np.ndarray, bandwidth: int
) -> tuple[np.ndarray, np.ndarray]:
    """x = A^-1 b and the diagonal of A^-1, for positive definite A, taken as block tridiagonal."""
    size, width = len(right), max(bandwidth, MIN_BLOCK)
    count = -(-size // width)
    entries = matrix.tocoo()
    block, row = np.divmod(entries.row, width)
    column = entries.col - block * width
    upper = column >= 0
    strips = np.zeros((count, width, 2 * width), complex)
    strips[block[upper], row[upper], column[upper]] = entries.data[upper]
    padding = np.arange(size - (count - 1) * width, width)
    strips[-1, padding, padding] = 1
    diagonal, beside = strips[:, :, :width], strips[:, :, width:]
    x = np.pad(right.astype(complex), (0, len(padding))).reshape(count, width)
    for i in range(count):
        diagonal[i] = invert_hermitian(diagonal[i])
        if i + 1 < count:
            gain = diagonal[i] @ beside[i]
            diagonal[i + 1] -= beside[i].conj().T @ gain
            x[i + 1] -= x[i] @ gain.conj()
            beside[i] = gain
        x[i] = diagonal[i] @ x[i]
    for i in range(count - 2, -1, -1):
        x[i] -= beside[i] @ x[i + 1]
        diagonal[i] += beside[i] @ diagonal[i + 1] @ beside[i].conj().T
    return x.ravel()[:size], np.einsum("ijj->ij", diagonal).real.ravel()[:size]


class BandedLmmse:
    """Solves for the slots' samples, so a prefix counts as a second look at the same unknowns.

    The samples' prior is taken as uncorrelated. That is exact when the symbols of a delay row have
    equal variances, and otherwise loses a little.
    """

    def __init__(self, model: FrameModel) -> None:
        self.model = model
        format = model.format
        (unknown,) = np.nonzero(model.slot_variance(1.0).ravel() > 1e-12)
        shape = (1, format.tx_antennas, format.channel_taps, model.length)
        reach = abs(channel_matrix(np.ones(shape))) @ model.layout[:, unknown]
        coupled = (reach.T @ reach).tocoo()
        orders = [
            np.argsort(unknown % format.cells, kind="stable"),
            reverse_cuthill_mckee(coupled.tocsr(), symmetric_mode=True),
        ]
        ranks = [np.argsort(order) for order in orders]
        widths = [int(abs(rank[coupled.row] - rank[coupled.col]).max()) for rank in ranks]
        self.bandwidth = min(widths)
        if self.bandwidth * len(unknown) > MAX_BAND_VALUES:
            raise ValueError(
                f"the equalizer has {len(unknown)} unknowns in a band of {self.bandwidth}, past the "
                f"limit of {MAX_BAND_VALUES} values; use a smaller frame"
            )
        self._unknown = unknown[orders[np.argmin(widths)]]
        self._layout = model.layout[:, self._unknown]

    def equalize(
        self,
        samples: np.ndarray,
        taps: np.ndarray,
        noise_power: np.ndarray | float,
        mcs: str,
        mean: np.ndarray | None = None,
        variance: np.ndarray | float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each symbol's unbiased estimate and its error's variance, both [data_symbols].

        `noise_power` may vary as [R, n]. The symbols' prior `mean` and `variance` cancel
        interference; the results are extrinsic, so they leave out each symbol's own prior.
        """
        model = self.model
        residual = samples - apply_taps(
            taps, model.pilots(mcs) if mean is None else model.sent(mean, mcs)
        )
        prior = model.slot_variance(np.maximum(variance, MIN_VARIANCE))
        spread = np.sqrt(prior.ravel()[self._unknown])
        whitening = np.broadcast_to(noise_power, samples.shape) ** -0.5
        matrix = channel_matrix(taps * whitening[:, None, None]) @ (
            self._layout @ sparse.diags(spread)
        )
        adjoint = matrix.conj().T.tocsr()
        solution, left = solve_banded(
            adjoint @ matrix + sparse.identity(len(spread)),
            adjoint @ (residual * whitening).ravel(),
            self.bandwidth,
        )
        # With C the covariance of the samples, these are H^H C^-1 residual and diag(H^H C^-1 H).
        matched, gain = np.zeros(prior.shape, complex), np.zeros(prior.shape)
        matched.flat[self._unknown] = solution / spread
        gain.flat[self._unknown] = np.maximum(1 - left, 1e-15) / spread**2
        shares = abs(model.to_slots(np.eye(prior.shape[-2])).T) ** 2
        cell_gain = model.to_symbols(shares @ gain)
        own = model.to_symbols(shares @ (gain * prior)) / cell_gain
        amplitude = model.to_symbols(model.amplitude)
        step = model.to_symbols(model.from_slots(matched)) / (cell_gain * amplitude)
        error = np.maximum(1 / cell_gain - own, 1e-12) / amplitude**2
        return step if mean is None else mean + step, error
