# SPDX-License-Identifier: GPL-3.0-or-later
"""Ouchikh's receiver behind the synchronizer."""

from dataclasses import replace
from functools import partial

from ...otfs_python import frame_format
from ..common.detectors import Likelihoods, link_message_passing, message_passing
from ..common.physical import PhysicalObservation, PhysicalReceiver, TapChannel, checked_passes
from .joint import vbem_mp
from .vbem import vbem

# A path between bins takes several atoms.
link_vbem = partial(vbem, paths=50)
# A first attempt passes a few messages on the graph's strong edges. Most frames need no more.
QUICK_ITERATIONS, QUICK_DAMPING, QUICK_NEGLIGIBLE = 5, 0.6, 0.2


class VbemMpReceiver(PhysicalReceiver):
    """Bernoulli-Gaussian estimation and message passing, each cancelling for the other."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        max_passes: int = 4,
        oversampling: float = 2,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas, oversampling, decoder)
        self.max_passes = checked_passes(max_passes)
        self.require("graph", "dictionary")

    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        fit, decoder, passes = (
            link_vbem(observation.pilot_equations(balanced=True)),
            self.decoder,
            0,
        )
        if decoder.can_decode:
            channel, passes = replace(observation.channel(fit), negligible=QUICK_NEGLIGIBLE), 1
            seen = message_passing(channel, observation.points, QUICK_ITERATIONS, QUICK_DAMPING)
        if not decoder.finished:
            fit, seen, more = vbem_mp(
                observation, link_vbem, link_message_passing, self.max_passes, 1e-3, fit
            )
            passes += more
        if decoder.payload is None:
            return observation.channel(fit), seen, passes
        refit = observation.refit(fit, decoder.payload)
        return TapChannel(observation, refit.taps, refit.noise_power), seen, passes
