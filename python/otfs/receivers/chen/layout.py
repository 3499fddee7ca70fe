# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the pilot and the data blocks lie in a synchronized frame."""

import numpy as np

from ...otfs_python import frame_format
from ..common.frame import FrameModel
from .clipping import Pilot

MAX_BLOCK = 2048


def _unfit(format: frame_format, rx_antennas: int) -> str | None:
    size, data = format.delay_bins * format.doppler_bins, format.data_amplitude[0]
    if format.tx_antennas != 1 or rx_antennas != 1:
        return "one antenna at each end"
    if format.blocks < 2 or data[0].any() or not format.known[0, 0].any():
        return "a first block that holds only pilots, and data blocks behind it"
    if format.known[0, 1:].any() or np.ptp(data[1:]) or format.precoder is not None:
        return "data blocks with no pilots, no precoder and one amplitude"
    if format.guard != "frame_prefix":
        return "one cyclic prefix for each block (guard: frame_prefix)"
    if not 2 * format.channel_taps <= size <= MAX_BLOCK:
        return f"blocks of {2 * format.channel_taps} to {MAX_BLOCK} cells, and these have {size}"
    return None


class Layout:
    """The preamble and the pilot block together are the pilot. Only the block can be clipped."""

    def __init__(self, format: frame_format, rx_antennas: int = 1) -> None:
        if need := _unfit(format, rx_antennas):
            raise ValueError(
                f"em-itd cannot receive {format.name!r}: it needs {need}; use the profile chen"
            )
        self._model = FrameModel(format)
        self._preamble = format.preamble_length
        self.taps, self.size = format.channel_taps, format.delay_bins * format.doppler_bins
        self.period = self.size + format.guard_length
        self.pulse = self._model.window * self._model.amplitude[0, 1, 0, 0]
        # A prefix too short for both of the pulse's tails is shared between them.
        self.advance = max(self.taps - format.guard_length, 0) // 2
        self.starts = self._model.slot_starts[:: format.doppler_bins][1:] + self.advance
        self.data_times = self.starts[:, None] + np.arange(self.size)  # [data blocks, MN]
        # Earlier samples hold the end of the frame before.
        self.pilot_times = np.arange(self.taps - 1, self._preamble + self.period)

    def pilot(self, mcs: str) -> Pilot:
        signal = self._model.pilots(mcs)[0, : self._preamble + self.period]
        return Pilot(signal, np.arange(len(signal)) >= self._preamble)
