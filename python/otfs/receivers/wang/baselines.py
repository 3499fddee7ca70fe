# SPDX-License-Identifier: GPL-3.0-or-later
"""The impulse baseline of Wang et al. Their other baselines are shared pieces."""

import numpy as np

from ..common.regression import NormalEquations
from ..common.sbl import SparseFit, expand


def strongest_paths(equations: NormalEquations, paths: int) -> SparseFit:
    """The impulse method: a lone pilot's atoms are orthogonal, so read each gain off the received
    grid and keep the `paths` largest."""
    norms = equations.gram.diagonal().real
    gains = equations.correlation / norms[:, None]
    power = np.mean(abs(gains) ** 2, axis=1)
    kept = np.argsort(-power)[:paths]
    free = max(equations.count - paths, 1) * gains.shape[1]
    noise = equations.subset(kept).residual(gains[kept]) / free
    return expand(
        len(norms),
        kept,
        SparseFit(gains[kept], np.diag(noise / norms[kept]), power[kept], noise, 1),
    )
