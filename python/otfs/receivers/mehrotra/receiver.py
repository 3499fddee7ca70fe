# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers for affine-precoded frames."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.dictionary import Dictionary
from ..common.symbols import llrs
from .data_aided import DataAided, Pass
from .detectors import DETECTORS
from .estimators import ESTIMATORS
from .model import SlotModel
from .pilot_equations import PilotEquations


def _choice(name: str, value: str, choices: Sequence[str]) -> str:
    if str(value).lower() not in choices:
        raise ValueError(f"{name} is {value!r}; choose from {', '.join(choices)}")
    return value.lower()


def _count(name: str, value: int, least: int) -> int:
    if value not in range(least, 1001):
        raise ValueError(f"{name} is {value!r}; give a whole number from {least} to 1000")
    return int(value)


class AffineReceiver(Receiver):
    """PA-BL, followed by DA-BL unless `max_passes` is 0.

    estimator      the estimate from the pilots: pabl, or a baseline: mbl, omp, focuss, mmse
    iterations     the limit for that estimator
    max_passes     the limit for the data-aided iterations
    tolerance      they end once the variances change by less than this share, and few decisions do
    detector       lmmse (44), zf (43), or plain (12), which takes the estimate as exact
    soft           feed back posterior means and variances, in place of the nearest points
    use_preamble   let the preamble and the prefixes serve the estimate too
    running_phase  False takes the paper's channel (4), whose phase restarts in every slot
    oversampling   Doppler shifts to each bin of the grid
    rx_window      the receive pulse, one value for each delay bin; the format holds the other
    dictionary     a Doppler grid of your own
    """

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        *,
        estimator: str = "pabl",
        iterations: int = 8,
        max_passes: int = 12,
        tolerance: float = 0.1,
        detector: str = "lmmse",
        soft: bool = True,
        use_preamble: bool = True,
        running_phase: bool = True,
        oversampling: float = 2,
        rx_window: list[float] | np.ndarray | None = None,
        dictionary: Dictionary | None = None,
    ) -> None:
        super().__init__(format, rx_antennas)
        self.estimator = ESTIMATORS[_choice("estimator", estimator, list(ESTIMATORS))]
        detector = _choice("detector", detector, DETECTORS)
        self.iterations = _count("iterations", iterations, 1)
        max_passes = _count("max_passes", max_passes, 0)
        if not 0 <= tolerance <= 1:
            raise ValueError(f"tolerance is {tolerance}; it must be from 0 to 1")
        if not isinstance(dictionary, Dictionary | None):
            raise ValueError("dictionary takes a Dictionary; from text, set oversampling")
        self.model = model = SlotModel(
            format,
            rx_antennas,
            dictionary or Dictionary.for_format(format, oversampling),
            running_phase=running_phase,
            rx_window=rx_window,
        )
        self._loop = DataAided(model, detector, soft, use_preamble, max_passes, tolerance)
        self._pilot_equations = lru_cache(2)(
            lambda mcs: PilotEquations(model, model.frame.pilots(mcs), use_preamble)
        )

    def estimate(self, samples: np.ndarray, mcs: str, noise_power: float | None = None) -> Pass:
        """The channel and the symbols in samples [R, n] of about unit power. The paper's algorithms
        are given the noise power; without it, it is learnt."""
        equations, noise = self._pilot_equations(mcs).weigh(samples, noise_power)
        fit = self.estimator(equations, self.model.dictionary.groups, self.iterations)
        return self._loop.run(samples, mcs, replace(fit, noise_power=noise), noise_power is None)

    def receive(self, frame: Frame) -> Detection:
        shape = (self.rx_antennas, self.format.received_length)
        if frame.samples.shape != shape:
            raise ValueError(f"the samples have shape {frame.samples.shape}; a frame has {shape}")
        samples = frame.samples.astype(complex)
        level = float(np.sqrt(np.mean(abs(samples) ** 2)))
        if not 0 < level < np.inf:
            raise ValueError("the frame is silent, or holds a value that is not finite")
        last = self.estimate(samples / level, frame.mcs)
        return Detection(
            last.symbols,
            llrs(last.symbols, last.variance, frame.mcs),
            last.taps * level,
            last.fit.iterations,
            last.fit.noise_power * level**2,
        )
