# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths at any delay and Doppler shift, and their estimation off the grid."""

from dataclasses import dataclass, replace

import numpy as np

from .dictionary import Dictionary
from .regression import NormalEquations, invert_hermitian
from .taps import delayed, raised_cosine

RIDGE = 1e-6  # of an atom's energy; it keeps the gains of paths that nearly coincide finite


@dataclass(frozen=True)
class Paths:
    """Atom (t, p) is `sent[t]`, delayed by `delays[p]` through the raised-cosine pulse, times
    `exp(j 2 pi dopplers[p] (n - delays[p]))`. Gains are [T * P, R]."""

    delays: np.ndarray  # [P]
    dopplers: np.ndarray  # [P]
    tap_count: int
    roll_off: float

    def __len__(self) -> int:
        return len(self.delays)

    def pulses(self, shift: float = 0) -> np.ndarray:
        """[P, L]: each path's share of each tap."""
        times = np.arange(self.tap_count) - self.delays[:, None] - shift
        return raised_cosine(times, self.roll_off)

    def phases(self, length: int) -> np.ndarray:
        """[P, n]. An outer product of two short tables saves nearly all the exponentials."""
        turn = 2j * np.pi * self.dopplers[:, None]
        coarse = np.exp(turn * (np.arange(0, length, 64) - self.delays[:, None]))
        phases = coarse[:, :, None] * np.exp(turn * np.arange(64))[:, None]
        return phases.reshape(len(self), coarse.shape[1] * 64)[:, :length]

    def atoms(self, sent: np.ndarray) -> np.ndarray:
        """[T * P, n], for `sent` [T, n]."""
        length = sent.shape[1]
        shifted = np.ascontiguousarray(delayed(sent, self.tap_count))
        return (self.pulses() @ shifted * self.phases(length)).reshape(-1, length)

    def taps(self, gains: np.ndarray, length: int) -> np.ndarray:
        """Gains [T * P, R] to taps [R, T, L, n]."""
        weights = gains.T.reshape(gains.shape[1], -1, 1, len(self)) * self.pulses().T
        return weights @ self.phases(length)


@dataclass(frozen=True)
class PathFit:
    """Paths with their least-squares gains."""

    paths: Paths
    gains: np.ndarray  # [T * P, R]
    inverse_gram: np.ndarray  # [T * P, T * P]: the gains' covariance over the noise power
    residual: np.ndarray  # [R, n]
    misfit: float  # the residual's weighted energy


def fit_gains(
    paths: Paths, sent: np.ndarray, samples: np.ndarray, weights: np.ndarray | None = None
) -> PathFit:
    """The best gains for fixed paths, from `sent` [T, n], samples [R, n] and weights [n]."""
    atoms = paths.atoms(sent)
    equations = NormalEquations.from_atoms(atoms, samples, weights)
    ridge = RIDGE * equations.gram.diagonal().real.max() + 1e-100
    inverse = invert_hermitian(equations.gram + ridge * np.eye(len(atoms)))
    gains = inverse @ equations.correlation
    return PathFit(paths, gains, inverse, samples - gains.T @ atoms, equations.residual(gains))


def _curvature(
    fit: PathFit, sent: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss-Newton matrix [2 P, 2 P] and gradient, with the gains projected out.
    The parameters are the delays, then the Doppler shifts in cycles a frame."""
    paths, length = fit.paths, sent.shape[1]
    shifted = np.ascontiguousarray(delayed(sent, paths.tap_count))
    slopes = (paths.pulses(1e-4) - paths.pulses(-1e-4)) / 2e-4
    phases = paths.phases(length)
    atoms = paths.pulses() @ shifted * phases
    ramp = 2j * np.pi * np.arange(length) / length
    derivatives = np.concatenate([slopes @ shifted * phases, atoms * ramp], axis=1)  # [T, 2 P, n]
    atoms = atoms.reshape(-1, length)
    matrix, gradient = np.zeros((2 * len(paths),) * 2), np.zeros(2 * len(paths))
    for gains, residual in zip(fit.gains.T, fit.residual, strict=True):
        jacobian = np.einsum("tp,tpn->pn", np.tile(gains.reshape(len(sent), -1), 2), derivatives)
        left = jacobian.conj() if weights is None else jacobian.conj() * weights
        cross = left @ atoms.T
        matrix += (left @ jacobian.T - cross @ fit.inverse_gram @ cross.conj().T).real
        gradient += (left @ residual).real
    return matrix, gradient


def refine(
    paths: Paths,
    sent: np.ndarray,
    samples: np.ndarray,
    weights: np.ndarray | None = None,
    steps: int = 5,
) -> PathFit:
    """Move every delay and Doppler shift towards the least weighted misfit (Levenberg-Marquardt).
    Each must start within about half a bin of its goal."""
    fit, damping, length = fit_gains(paths, sent, samples, weights), 1e-3, sent.shape[1]
    for _ in range(steps):
        matrix, gradient = _curvature(fit, sent, weights)
        scale = np.diag(abs(matrix.diagonal()) + 1e-6 * abs(matrix).max() + 1e-100)
        for _ in range(4):
            step = np.linalg.solve(matrix + damping * scale, gradient)
            delays, bins = np.clip(step, -0.5, 0.5).reshape(2, -1)
            moved = replace(
                paths,
                delays=np.clip(fit.paths.delays + delays, 0, paths.tap_count - 1),
                dopplers=fit.paths.dopplers + bins / length,
            )
            trial = fit_gains(moved, sent, samples, weights)
            if trial.misfit < fit.misfit:
                break
            damping *= 10
        else:
            break
        gained, fit, damping = fit.misfit - trial.misfit, trial, damping / 10
        if gained < 0.5 * fit.misfit / samples.size:  # less than noise would explain
            break
    return fit


def find_paths(
    dictionary: Dictionary,
    roll_off: float,
    sent: np.ndarray,
    samples: np.ndarray,
    weights: np.ndarray | None = None,
    max_paths: int = 12,
    start: Paths | None = None,
) -> PathFit:
    """Matching pursuit off the grid: add the dictionary's best match to the residual, refine all
    the paths, and stop at one that noise could explain. There is always at least one path."""
    senders, taps, shifts = dictionary.shape
    count = samples.size if weights is None else len(samples) * np.count_nonzero(weights)
    threshold = np.log(taps * shifts) + 2 * senders * len(samples) + 1
    fit = refine(start, sent, samples, weights) if start else None
    paths = fit.paths if fit else Paths(np.zeros(0), np.zeros(0), taps, roll_off)
    while fit is None or len(paths) < max_paths:
        residual = fit.residual if fit else samples
        match = dictionary.correlate(sent, residual if weights is None else residual * weights)
        score = np.sum(abs(match.reshape(senders, taps * shifts, -1)) ** 2, axis=(0, 2))
        delay, shift = divmod(int(np.argmax(score)), shifts)
        delays = np.append(paths.delays, delay)
        dopplers = np.append(paths.dopplers, dictionary.dopplers[shift])
        trial = refine(Paths(delays, dopplers, taps, roll_off), sent, samples, weights, steps=3)
        if fit and fit.misfit - trial.misfit < threshold * trial.misfit / count:
            break
        fit, paths = trial, trial.paths
    return fit
