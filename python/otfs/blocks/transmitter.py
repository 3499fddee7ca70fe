# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter as one block."""

import math

from gnuradio import gr

from .. import _core
from .. import otfs_python as native


class transmitter(gr.hier_block2):
    """Packets or bytes in, samples out: encoder, pilot inserter, modulator, clipper and shaper.

    In: PDUs on `pdus`, or bytes on the optional stream input. Only the stream has back-pressure,
    so use it for bulk data. Out: bursts at format.sample_rate, tagged tx_sob and tx_eob, on a port
    for each transmit antenna.

    mcs: a name such as "qpsk-1/2" or "16qam-3/4"; the receiver learns it from each frame.
    packet_bytes: the size of the packets that the stream is cut into; 0 for a frame's payload.
    gap: silent samples between frames; each frame is then a burst.
    clip_db: the limit of the modulator's samples over their RMS; None or inf for no clipping.
    level_db: the mean power in dB full scale. The default leaves room for the peaks.
    flush: end the burst whenever no packet waits, as a radio needs. Turn it off for a file, and
        the samples are the same in every run.
    lead_in: zeros at the start of each burst, which a radio may lose while it comes on. They count
        toward the gap. None is 100 us or at least 256 samples with `flush`, and 0 without.
    trail: zeros at the end of each burst. None is the rest of the gap or else, with `flush`, what a
        receiver needs to let go of the last frame when no radio gives it idle samples.

    A PDU's metadata may hold `mcs`, `tx_time` and `more`; see docs/messages.md.
    """

    def __init__(
        self,
        format: native.frame_format,
        mcs: str = "qpsk-1/2",
        packet_bytes: int = 0,
        gap: int = 0,
        clip_db: float | None = None,
        level_db: float = -14,
        flush: bool = True,
        lead_in: int | None = None,
        trail: int | None = None,
    ) -> None:
        self._chain = _core.transmit_chain(
            format, mcs, packet_bytes, gap, level_db, flush, lead_in, trail
        )
        self.set_clip_db(clip_db)
        antennas = format.tx_antennas
        super().__init__(
            "otfs_transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
        )
        _core.expose_input(self, self._chain, "pdus")
        self.connect(self, self._chain)
        for port in range(antennas):
            self.connect((self._chain, port), (self, port))

    def set_mcs(self, mcs: str) -> None:
        """Applies from the next packet."""
        self._chain.set_mcs(mcs)

    def set_clip_db(self, clip_db: float | None) -> None:
        """Applies from the next frame. None or inf turns clipping off."""
        self._chain.set_clip_db(math.inf if clip_db is None else clip_db)

    def payload_bytes(self) -> int:
        """The longest packet that fits one frame at the present MCS."""
        return self._chain.payload_bytes()

    def packets(self) -> int:
        """Packets sent so far."""
        return self._chain.packets()

    def frames(self) -> int:
        """Frames sent so far."""
        return self._chain.frames()

    def dropped_packets(self) -> int:
        """PDUs that were malformed, or came faster than they could be sent."""
        return self._chain.dropped_packets()

    def lead_in(self) -> int:
        """The zeros that start a burst, in samples."""
        return self._chain.lead_in()

    def trail(self) -> int:
        """The zeros that end a burst, in samples."""
        return self._chain.trail()

    def backlog_s(self) -> float:
        """The air time of the PDUs and samples that the next block has yet to read."""
        return self._chain.backlog_s()
