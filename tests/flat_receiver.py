# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's module for `gr_otfs sweep --import`. Its receiver suits a channel of noise alone."""

import os
import signal

import numpy as np
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.receivers.common.frame import FrameModel


class Flat(receivers.Receiver):
    """Reads the grid at the nominal first path. A process that has received KILL_AFTER frames kills
    itself, and FRAME_LOG gains a byte for each frame."""

    received = 0

    def __init__(self, format, rx_antennas=1, gain: float = 1.0):
        super().__init__(format, rx_antennas)
        self.model, self.gain, self.seen = FrameModel(format), gain, 0

    def reset(self):
        self.seen = 0

    def receive(self, frame):
        assert frame.truth is None
        self.seen += 1
        Flat.received += 1
        if Flat.received == int(os.environ.get("KILL_AFTER", 0)):
            os.kill(os.getpid(), signal.SIGKILL)
        with open(os.environ.get("FRAME_LOG", os.devnull), "a") as log:
            log.write(".")
        grids = self.model.received_grids(frame.samples, self.format.precursor_taps)
        symbols = self.gain * self.model.to_symbols(grids)
        llrs = _core.demap(_core.mcs(frame.mcs).bits_per_symbol, symbols, 0.3)
        taps = np.zeros((1, 1, self.format.channel_taps, self.format.received_length))
        return receivers.Detection(symbols, llrs, taps, 1, 0.3, {"seen": self.seen})


if "FRAME_LOG" in os.environ:  # the process of the tests keeps its registry clean
    receivers.register("flat", Flat)
