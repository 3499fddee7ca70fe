# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers for affine-precoded frames."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.dictionary import Dictionary
from ..common.memory import ChannelMemory, Support
from ..common.sbl import expand
from ..common.symbols import constellation, llrs
from ..decoder import Decoder, Uncoded
from .data_aided import DataAided, Pass, used_samples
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
    decoder        once, stop or loop; see `Decoder`
    tracking       first try a frame with the variances that were learnt from earlier ones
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
        decoder: str = "stop",
        tracking: bool = True,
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
        self.decoder, self._memory = (
            Decoder(format, decoder),
            ChannelMemory(model.dictionary, format),
        )
        self._tracking = tracking and self.estimator is ESTIMATORS["pabl"]
        self._loop = DataAided(model, detector, soft, use_preamble, max_passes, tolerance)
        self._pilot_equations = lru_cache(2)(
            lambda mcs: PilotEquations(model, model.frame.pilots(mcs), use_preamble)
        )

    def reset(self) -> None:
        self._memory.forget()

    def _try_support(self, samples: np.ndarray, mcs: str, support: Support) -> Pass:
        dictionary = self.model.dictionary
        equations, noise = self._pilot_equations(mcs).weigh(samples, support=support)
        fit = replace(support.fit(equations, 1), noise_power=noise + support.left_out)
        fit = expand(dictionary.size, support.atoms, fit)
        return self._loop.detect(samples, mcs, fit, dictionary.taps(fit.mean), self.decoder)

    def estimate(
        self,
        samples: np.ndarray,
        mcs: str,
        noise_power: float | None = None,
        decoder: Uncoded | None = None,
    ) -> Pass:
        """The channel and the symbols in samples [R, n] of about unit power. The paper's algorithms
        are given the noise power; without it, it is learnt."""
        equations, noise = self._pilot_equations(mcs).weigh(samples, noise_power)
        fit = self.estimator(equations, self.model.dictionary.groups, self.iterations)
        fit, decoder = replace(fit, noise_power=noise), decoder or Uncoded(constellation(mcs))
        return self._loop.run(samples, mcs, fit, noise_power is None, decoder)

    def receive(self, frame: Frame) -> Detection:
        shape = (self.rx_antennas, self.format.received_length)
        if frame.samples.shape != shape:
            raise ValueError(f"the samples have shape {frame.samples.shape}; a frame has {shape}")
        samples = frame.samples.astype(complex)
        level = float(np.sqrt(np.mean(abs(samples) ** 2)))
        if not 0 < level < np.inf:
            raise ValueError("the frame is silent, or holds a value that is not finite")
        decoder = self.decoder
        decoder.begin(frame)
        if support := self._memory.support(frame):
            last = self._try_support(samples / level, frame.mcs, support)
        if not decoder.finished:
            decoder.restart()
            last = self.estimate(samples / level, frame.mcs, decoder=decoder)
        taps, noise_power = last.taps, last.fit.noise_power
        if decoder.payload and self._loop.max_passes:
            model, mask = self.model, used_samples(self.model, self._loop.use_preamble)
            support = Support.of(model.dictionary, last.fit.prior, noise_power, frame.mcs)
            sent = model.frame.sent(decoder.encode(decoder.payload), frame.mcs)
            refit = support.refit(sent, samples / level, mask)
            taps, noise_power = refit.taps, refit.noise_power
            if self._tracking:
                self._memory.remember(frame.timing, refit.powers, noise_power)
        soft_bits, passes = llrs(last.symbols, last.variance, frame.mcs), last.fit.iterations
        return Detection(
            last.symbols,
            soft_bits,
            taps * level,
            passes,
            noise_power * level**2,
            payload=decoder.payload,
        )
