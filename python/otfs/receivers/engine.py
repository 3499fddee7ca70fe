# SPDX-License-Identifier: GPL-3.0-or-later
"""The real-time engine behind the array interface. It is the code that `jcde_receiver` runs."""

from .. import _core
from ..otfs_python import frame_format
from .base import Detection, Frame, Receiver, Timing


class Engine(Receiver):
    """The options are those of the `jcde_receiver` block."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        max_passes: int = 0,
        tracking: bool = True,
        declip: bool = True,
        fast_path: bool = True,
    ) -> None:
        super().__init__(format, rx_antennas)
        self._engine = _core.engine(
            format, rx_antennas, max_passes, tracking, declip, fast_path, show_symbols=True
        )

    def receive(self, frame: Frame) -> Detection:
        if frame.timing is None:
            self.reset()
        given = vars(frame.timing or Timing()) | self._truth(frame)
        return Detection(**self._engine.receive(frame.samples, frame.mcs, **given))

    def reset(self) -> None:
        self._engine.reset()

    def _truth(self, frame: Frame) -> dict:
        return {}


class EngineKnownChannel(Engine):
    """A baseline: the same loop, given the true channel and noise power."""

    needs_truth = True

    def _truth(self, frame: Frame) -> dict:
        if frame.truth is None:
            raise ValueError("engine-known-channel is a baseline for simulations; use engine")
        return {"taps": frame.truth.taps, "noise_power": frame.truth.noise_power}


RECEIVERS = {"engine": Engine, "engine-known-channel": EngineKnownChannel}
