# SPDX-License-Identifier: GPL-3.0-or-later
"""Any channel estimator with any detector, as the receiver `ESTIMATOR+DETECTOR`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core
from ..otfs_python import frame_format
from .common import detectors
from .common.detectors import Detector, Likelihoods
from .common.omp import omp
from .common.paths import find_paths
from .common.physical import PhysicalObservation, PhysicalReceiver, TapChannel, checked_passes
from .common.regression import NormalEquations
from .common.sbl import SparseFit, sbl
from .ouchikh.receiver import link_vbem
from .wang.receiver import link_vbi

# The symbols' means and variances from the pass before, or None in the first.
Soft = tuple[np.ndarray, np.ndarray] | None
Estimator = Callable[[PhysicalObservation, Soft], TapChannel]


def on_dictionary(
    solve: Callable[[NormalEquations], SparseFit], balanced: bool = False
) -> Estimator:
    """An estimator from a sparse solver: on the pilots first, and then on the whole frame."""

    def estimate(seen: PhysicalObservation, soft: Soft) -> TapChannel:
        return seen.channel(
            solve(seen.frame_equations(*soft) if soft else seen.pilot_equations(balanced))
        )

    return estimate


def estimate_paths(seen: PhysicalObservation, soft: Soft) -> TapChannel:
    """Paths off the grid, fitted in the time domain with the unknown data as noise."""
    model, format = seen.model, seen.model.format
    sent = model.sent(soft[0], seen.mcs) if soft else model.pilots(seen.mcs)
    weights = seen.weights(soft[1] if soft else 1.0)
    fit = find_paths(seen.receiver.dictionary, format.roll_off, sent, seen.samples, weights)
    noise = max(fit.misfit / (len(seen.samples) * np.count_nonzero(weights)), seen.noise_power)
    # The gains' error, as it acts on a frame of typical data.
    atoms = fit.paths.atoms(model.sent(_core.gold_symbols(1, format.data_symbols), seen.mcs))
    error = noise * np.vdot(fit.inverse_gram, atoms.conj() @ atoms.T).real / model.length
    return TapChannel(seen, fit.paths.taps(fit.gains, model.length), noise, error)


def true_channel(seen: PhysicalObservation, soft: Soft) -> TapChannel:
    """The known-channel baseline."""
    if seen.truth is None:
        raise ValueError("a known-channel receiver needs the frame's truth, from a simulation")
    return TapChannel(seen, seen.truth.taps / seen.scale, seen.truth.noise_power / seen.scale**2)


ESTIMATORS: dict[str, Estimator] = {
    "sbl": on_dictionary(partial(sbl, fast=True, iterations=15)),
    "omp": on_dictionary(omp, balanced=True),
    "vbi": on_dictionary(link_vbi),
    "vbem": on_dictionary(link_vbem, balanced=True),
    "paths": estimate_paths,
    "known": true_channel,
}
DETECTORS: dict[str, Detector] = {
    "lmmse": detectors.lmmse,
    "ep": detectors.expectation_propagation,
    "mp": detectors.link_message_passing,
}


class Combined(PhysicalReceiver):
    """Estimate, then detect. Each further pass estimates again, with the soft symbols as pilots."""

    def __init__(
        self,
        estimator: Estimator,
        detector: Detector,
        format: frame_format,
        rx_antennas: int = 1,
        max_passes: int = 1,
        oversampling: float = 2,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas, oversampling, decoder)
        self.estimator, self.detector = estimator, detector
        self.max_passes = checked_passes(max_passes)
        self.require("graph" if detector is detectors.link_message_passing else "lmmse")
        if not self.needs_truth:
            self.require("dictionary")

    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        soft, decoder, done = None, self.decoder, 0
        while True:
            done += 1
            channel = self.estimator(observation, soft)
            seen = self.detector(channel, observation.points)
            # A detector of the user's own may know nothing of the decoder.
            if decoder.check(seen.estimates, seen.variances) or done == self.max_passes:
                return channel, seen, done
            soft = decoder.posterior(seen.estimates, seen.variances)


class KnownChannel(Combined):
    needs_truth = True


RECEIVERS = {
    f"{first}+{second}": partial(
        KnownChannel if first == "known" else Combined, estimator, detector
    )
    for first, estimator in ESTIMATORS.items()
    for second, detector in DETECTORS.items()
}
