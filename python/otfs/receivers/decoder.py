# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame's LDPC decoder, as the loop of a receiver uses it."""

import time
from functools import cache
from typing import Any

import numpy as np

from .. import _core
from ..otfs_python import frame_format
from .base import Frame
from .common.symbols import constellation, denoise, llrs, soft_symbols

ROLES = ("once", "stop", "loop")
MIN_PRIOR_VARIANCE = 1e-2  # a surer prior would outweigh any evidence that the decoder is wrong


class Uncoded:
    """What a loop knows of the symbols with no decoder to ask: their constellation."""

    finished = False  # whether the loop should end
    payload: bytes | None = None  # the frame's bytes, once their CRC has passed

    def __init__(self, points: np.ndarray) -> None:
        self.points = points

    def check(self, estimates: np.ndarray, variances: np.ndarray | float) -> bool:
        """Try to decode symbols [data_symbols] that are seen in Gaussian noise of the given
        variances. Gives `finished`."""
        return False

    def posterior(
        self, estimates: np.ndarray, variances: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each symbol's mean and variance, given those estimates and the prior."""
        return denoise(estimates, variances, self.points)

    def prior(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each symbol's mean and variance from what the code added at the last check, which leaves
        out the symbol's own estimate. None unless the decoder is in the loop."""
        return None

    def natural_prior(self) -> tuple[np.ndarray, np.ndarray] | None:
        """`prior` as the m and p of exp(2 Re(conj(x) m) - p |x|^2), for message passing."""
        return None


class Decoder(Uncoded):
    """Call `begin` for each frame, and `check` after each pass. The `role` is one of:

    once  the loop never decodes, and ends by its own rule, as in the papers
    stop  a good CRC ends the loop
    loop  the code's extrinsic information is also the symbols' prior in the next pass
    """

    def __init__(self, format: frame_format, role: str = "stop") -> None:
        if role not in ROLES:
            raise ValueError(f"decoder is {role!r}; choose from {', '.join(ROLES)}")
        self.role, self._data_symbols = role, format.data_symbols
        self._codecs: dict[str, Any] = {}

    def begin(self, frame: Frame) -> None:
        """Start on a new frame."""
        self.mcs, self.points, self._deadline_s = (
            frame.mcs,
            constellation(frame.mcs),
            frame.deadline_s,
        )
        self.payload, self.finished = None, False
        self.restart()

    def restart(self) -> None:
        """Forget what the earlier checks of this frame believed."""
        self._extrinsic: np.ndarray | None = None

    @property
    def can_decode(self) -> bool:
        """Whether a check can succeed, so that a cheap attempt at this frame is worth making."""
        return self.role != "once" and _core.frame_codec.fits(self._data_symbols, self.mcs)

    @property
    def _codec(self) -> Any:
        if self.mcs not in self._codecs:
            self._codecs[self.mcs] = _core.frame_codec(self._data_symbols, self.mcs)
        return self._codecs[self.mcs]

    def encode(self, payload: bytes) -> np.ndarray:
        """The symbols [data_symbols] that carry a frame's bytes, at the present frame's MCS."""
        return self._codec.encode(payload).astype(complex)

    def decode(self, soft_bits: np.ndarray) -> bytes | None:
        """The frame's bytes from its LLRs, if their CRC passes. It decodes in any role."""
        if self._codec.decode(soft_bits, resume=self._extrinsic is not None).crc_ok:
            self.payload = self._codec.frame()
        elif self.role == "loop":
            self._extrinsic = self._codec.posterior(soft_bits) - soft_bits
        return self.payload

    def check(self, estimates: np.ndarray, variances: np.ndarray | float) -> bool:
        if self.can_decode and not self.finished:
            self.decode(llrs(estimates, variances, self.mcs))
        self.finished = self.payload is not None or time.monotonic() > self._deadline_s
        return self.finished

    def posterior(
        self, estimates: np.ndarray, variances: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.payload is not None:
            return self.encode(self.payload), np.zeros(self._data_symbols)
        if self._extrinsic is None:
            return super().posterior(estimates, variances)
        return soft_symbols(llrs(estimates, variances, self.mcs) + self._extrinsic, self.mcs)

    def prior(self) -> tuple[np.ndarray, np.ndarray] | None:
        if self._extrinsic is None:
            return None
        mean, variance = soft_symbols(self._extrinsic, self.mcs)
        return mean, np.maximum(variance, MIN_PRIOR_VARIANCE)

    def natural_prior(self) -> tuple[np.ndarray, np.ndarray] | None:
        prior = self.prior()
        if prior is None or self._extrinsic is None:
            return None
        if len(self.points) > 4:  # a Gaussian of the same moments, over the one of unit power
            mean, variance = prior
            return mean / variance, np.maximum(1 / variance - 1, 0)
        axes = _bit_axes(self.mcs)  # exact, since each bit has an axis to itself
        return self._extrinsic.reshape(-1, len(axes)) @ axes, np.zeros(self._data_symbols)


@cache
def _bit_axes(mcs: str) -> np.ndarray:
    """For BPSK or QPSK: the m of `natural_prior` that gives each bit an LLR of 1."""
    points = constellation(mcs)
    bits = np.arange(len(points))[:, None] >> np.arange(len(points) // 2)[::-1] & 1
    centres = points @ bits / bits.sum(axis=0)
    return centres / (4 * abs(centres) ** 2)
