# SPDX-License-Identifier: GPL-3.0-or-later
"""Ouchikh's receiver behind the synchronizer."""

from functools import partial

from ...otfs_python import frame_format
from ..common.detectors import Likelihoods, link_message_passing
from ..common.physical import PhysicalObservation, PhysicalReceiver, TapChannel, checked_passes
from .joint import vbem_mp
from .vbem import vbem

# A path between bins takes several atoms.
link_vbem = partial(vbem, paths=50)


class VbemMpReceiver(PhysicalReceiver):
    """Bernoulli-Gaussian estimation and message passing, each cancelling for the other."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        max_passes: int = 4,
        oversampling: float = 2,
    ) -> None:
        super().__init__(format, rx_antennas, oversampling)
        self.max_passes = checked_passes(max_passes)
        self.require("graph", "dictionary")

    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        fit, seen, passes = vbem_mp(
            observation, link_vbem, link_message_passing, self.max_passes, tolerance=1e-3
        )
        return observation.channel(fit), seen, passes
