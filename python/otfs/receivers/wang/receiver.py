# SPDX-License-Identifier: GPL-3.0-or-later
"""Wang's receiver behind the synchronizer."""

from functools import partial

from ...otfs_python import frame_format
from ..common.detectors import Likelihoods
from ..common.memory import ChannelMemory
from ..common.physical import PhysicalObservation, PhysicalReceiver, TapChannel, checked_passes
from ..common.sbl import expand
from .joint import data_aided_vbi, update_symbols
from .vbi import vbi

# A physical channel's dictionary is several times the paper's, so its loops are cut shorter.
link_vbi = partial(vbi, iterations=12, fast=True)
QUICK_ITERATIONS = 3  # of q(x) in a first attempt; a frame that needs more gets the whole method


class VbiReceiver(PhysicalReceiver):
    """Data-aided VBI. `prior` is `discrete` or `gaussian`; one pass is pilot-only VBI.
    With `tracking`, a frame is first tried with the precisions that earlier frames gave."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        prior: str = "discrete",
        max_passes: int = 4,
        oversampling: float = 2,
        decoder: str = "stop",
        tracking: bool = True,
    ) -> None:
        super().__init__(format, rx_antennas, oversampling, decoder)
        if prior not in ("discrete", "gaussian"):
            raise ValueError(f"the prior is {prior!r}; choose discrete or gaussian")
        self.max_passes = checked_passes(max_passes)
        self._detect = partial(
            update_symbols, gaussian=prior == "gaussian", iterations=10, tolerance=1e-4
        )
        self.require("dictionary", "lmmse")
        self._tracking, self._memory = tracking, ChannelMemory(self.dictionary, format)

    def reset(self) -> None:
        self._memory.forget()

    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        frame, decoder, passes = observation.frame, self.decoder, 0
        if support := self._memory.support(frame):
            equations = observation.pilot_equations().subset(support.atoms)
            fit = support.fit(equations, observation.noise_power + support.left_out)
            fit, passes = expand(self.dictionary.size, support.atoms, fit), 1
            seen = self._detect(
                observation.channel(fit), observation.points, iterations=QUICK_ITERATIONS
            )
        if not decoder.finished:
            decoder.restart()
            fit = link_vbi(observation.pilot_equations())
            fit, seen, more = data_aided_vbi(
                observation, fit, self._detect, link_vbi, self.max_passes
            )
            passes += more
        if decoder.payload is None or self.max_passes == 1:
            return observation.channel(fit), seen, passes
        refit = observation.refit(fit, decoder.payload)
        if self._tracking:
            self._memory.remember(frame.timing, refit.powers, refit.noise_power)
        return TapChannel(observation, refit.taps, refit.noise_power), seen, passes
