# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter as one block."""

import math

from gnuradio import gr

from .. import _core
from .. import otfs_python as native

BUFFER_ITEMS = 1 << 15


class transmitter(gr.hier_block2):
    """Packets or bytes in, samples out: encoder, pilot inserter, modulator, clipper and shaper.

    In: PDUs on `pdus`, or bytes on the optional stream input. Only the stream has back-pressure,
    so use it for bulk data. Out: bursts at format.sample_rate, tagged tx_sob and tx_eob, on a port
    for each transmit antenna.

    mcs: a name such as "qpsk-1/2" or "16qam-3/4"; the receiver learns it from each frame.
    packet_bytes: the size of the packets that the stream is cut into; 0 for a frame's payload.
    gap: silent samples after each frame.
    clip_db: the limit of the modulator's samples over their RMS; None or inf for no clipping.
    level_db: the mean power in dB full scale. The default leaves room for the peaks.
    flush: end the burst whenever no packet waits, as a radio needs. Turn it off for a file, and
        the samples are the same in every run.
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
    ) -> None:
        self._encoder = native.packet_encoder(format, mcs=mcs, packet_bytes=packet_bytes)
        inserter = native.pilot_inserter(format)
        self._clipper = native.clipper(format)
        self.set_clip_db(clip_db)
        self._shaper = native.burst_shaper(format, gap=gap, level_db=level_db, flush=flush)
        chain = [inserter, native.modulator(format), self._clipper, self._shaper]
        antennas = format.tx_antennas
        # With the default buffers every thread would wake for each frame or two.
        self._encoder.set_min_output_buffer(0, BUFFER_ITEMS)
        for port in range(antennas):
            for block in chain[:-1]:
                block.set_min_output_buffer(port, BUFFER_ITEMS)
            self._shaper.set_min_output_buffer(port, 4 * BUFFER_ITEMS)
        super().__init__(
            "otfs_transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
        )
        _core.expose_input(self, self._encoder, "pdus")
        self.connect(self, self._encoder, inserter)
        for port in range(antennas):
            self.connect(*((block, port) for block in (*chain, self)))

    def set_mcs(self, mcs: str) -> None:
        """Applies from the next packet."""
        self._encoder.set_mcs(mcs)

    def set_clip_db(self, clip_db: float | None) -> None:
        """Applies from the next frame. None or inf turns clipping off."""
        self._clipper.set_clip_db(math.inf if clip_db is None else clip_db)

    def payload_bytes(self) -> int:
        """The longest packet that fits one frame at the present MCS."""
        return self._encoder.payload_bytes()

    def packets(self) -> int:
        """Packets sent so far."""
        return self._encoder.packets()

    def frames(self) -> int:
        """Frames sent so far."""
        return self._encoder.frames()

    def dropped_packets(self) -> int:
        """PDUs that were malformed, or came faster than they could be sent."""
        return self._encoder.dropped_packets()
