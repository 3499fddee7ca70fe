# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver as one block."""

from typing import Any

import pmt
from gnuradio import gr

from .. import _core
from .. import otfs_python as native


class receiver(gr.hier_block2):
    """Samples in, packets out: synchronizer, JCDE receiver and packet decoder.

    In: samples at format.sample_rate, at any level, on a port for each of rx_antennas.
    Out: packets that passed their CRC on `pdus`, and for each frame a message on `csi` and `stats`.
    Ten times in a second of input, `interference` says what was cut, with frames or without.
    The stream outputs are optional: 0 has the packets' bytes, and 1 the equalized symbols.

    receiver: "engine", or a published receiver: "vbi", "dabl", "vbem-mp", "pbigabp" or "em-itd".
        A file of your own is "FILE.py" or "FILE.py:Class".
    threads: workers that take the frames in turn.
    live: set it behind a radio. Under overload it then sheds passes, and at last frames,
        where otherwise it holds its source back.
    excision: cut other users of the band out of the samples. It leaves a clean band as it is.
    options: further keywords of jcde_receiver, or of the published receiver.
    """

    def __init__(
        self,
        format: native.frame_format,
        receiver: str = "engine",
        rx_antennas: int = 1,
        threads: int = 1,
        live: bool = False,
        excision: bool = True,
        **options: Any,
    ) -> None:
        self._synchronizer = native.synchronizer(format, rx_antennas=rx_antennas, excision=excision)
        if receiver.lower() == "engine":
            self._detector = native.jcde_receiver(
                format, rx_antennas=rx_antennas, threads=threads, live=live, **options
            )
            self._detector.omit_llrs()
        else:
            from .published_receiver import published_receiver

            self._detector = published_receiver(
                format, receiver, rx_antennas, threads=threads, live=live, **options
            )
        self._live = live
        self._decoder = native.packet_decoder(format)
        super().__init__(
            "otfs_receiver",
            gr.io_signature(rx_antennas, rx_antennas, gr.sizeof_gr_complex),
            gr.io_signature.makev(2, 2, [gr.sizeof_char, gr.sizeof_gr_complex]),
        )
        for port in range(rx_antennas):
            self.connect((self, port), (self._synchronizer, port), (self._detector, port))
        self.connect(self._detector, self._decoder, self)
        self.connect((self._detector, 1), (self, 1))
        senders = {"pdus": self._decoder, "csi": self._detector, "stats": self._detector}
        senders["interference"] = self._synchronizer
        for name, sender in senders.items():
            _core.expose_output(self, sender, name)

    def frames(self) -> int:
        """Frames that reached the decoder."""
        return self._decoder.frames()

    def failed_frames(self) -> int:
        """Frames that failed their CRC."""
        return self._decoder.failed_frames()

    def dropped_frames(self) -> int:
        """Frames that were shed under overload, or that a published receiver failed on."""
        return self._detector.dropped_frames()

    def packets(self) -> int:
        """Packets delivered."""
        return self._decoder.packets()

    def interference(self) -> dict[str, Any]:
        """One report of what was cut, for all input up to the last one on `interference`."""
        report = pmt.to_python(self._synchronizer.interference())
        return {k: v if isinstance(v, float) else v.tolist() for k, v in report.items()}

    def missing_packets(self) -> int:
        """Packets known to be lost. If `live`, those ahead of the first heard do not count."""
        before = self._decoder.missed_before_joining() if self._live else 0
        return max(self._decoder.missing_packets() - before, 0)

    def missing_ranges(self) -> list[tuple[int, int]]:
        """The first and last sequence number of each run of missing packets, for 4096 runs."""
        ranges = self._decoder.missing_ranges()
        joined = self._decoder.missed_before_joining() if self._live else 0
        if joined and ranges and ranges[0][0] == 0:
            first, last = min(joined, ranges[0][1] + 1), ranges[0][1]
            return [(first, last)] * (first <= last) + ranges[1:]
        return ranges
