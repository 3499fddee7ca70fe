# SPDX-License-Identifier: GPL-3.0-or-later
"""Wang's receiver behind the synchronizer."""

from functools import partial

from ...otfs_python import frame_format
from ..common.detectors import Likelihoods
from ..common.physical import PhysicalObservation, PhysicalReceiver, TapChannel, checked_passes
from .joint import data_aided_vbi, update_symbols
from .vbi import vbi

# A physical channel's dictionary is several times the paper's, so its loops are cut shorter.
link_vbi = partial(vbi, iterations=12, fast=True)


class VbiReceiver(PhysicalReceiver):
    """Data-aided VBI. `prior` is `discrete` or `gaussian`; one pass is pilot-only VBI."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        prior: str = "discrete",
        max_passes: int = 4,
        oversampling: float = 2,
    ) -> None:
        super().__init__(format, rx_antennas, oversampling)
        if prior not in ("discrete", "gaussian"):
            raise ValueError(f"the prior is {prior!r}; choose discrete or gaussian")
        self.max_passes = checked_passes(max_passes)
        self._detect = partial(
            update_symbols, gaussian=prior == "gaussian", iterations=10, tolerance=1e-4
        )
        self.require("dictionary", "lmmse")

    def solve(self, observation: PhysicalObservation) -> tuple[TapChannel, Likelihoods, int]:
        fit = link_vbi(observation.pilot_equations())
        fit, seen, passes = data_aided_vbi(
            observation, fit, self._detect, link_vbi, self.max_passes
        )
        return observation.channel(fit), seen, passes
