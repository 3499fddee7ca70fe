# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a two-way link as one block."""

from typing import Any

from gnuradio import gr

from .. import _core
from .. import otfs_python as native
from ..mac.endpoint import DEFAULT_NETWORK, Endpoint
from ..mac.pacing import Pacer
from ..mac.rate_control import THRESHOLDS_DB
from .link_layer import link_layer
from .receiver import receiver
from .transmitter import transmitter

# The pulses of a burst's first and last symbols ring for about this long together.
_PULSE_SYMBOLS = 16


class station(gr.hier_block2):
    """A receiver, the link layer and a transmitter. See docs/network.md.

    In: samples from the radio, and PDUs of 1 to 2048 bytes to send on `pdus`.
    Out: bursts for the radio, the peer's packets on `pdus`, the link's statistics on `link` ten
    times a second, and the receiver's `stats`, `csi` and `interference`. It needs no throttle.

    network: any name or number. Only stations with the same one pair up.
    take_turns: for one frequency. Both stations take turns if either asks to.
    mcs: "auto" follows the channel; a name such as "qpsk-1/2" is used for every frame.
    live: set it behind a radio. A simulated channel has no samples between bursts, so without it
        each burst ends in the zeros that the peer's receiver needs.
    buffer_s: for a sink that sends only whole buffers, as a PlutoSDR's does, the length of one.
    threads: the engine's worker threads.
    """

    def __init__(
        self,
        format: native.frame_format,
        network: str | int = DEFAULT_NETWORK,
        take_turns: bool = False,
        mcs: str = "auto",
        live: bool = False,
        buffer_s: float = 0,
        rx_antennas: int = 1,
        threads: int = 1,
    ) -> None:
        rate, frame_s = format.sample_rate, format.frame_length / format.symbol_rate
        if not 0 <= buffer_s <= 1:
            raise ValueError(f"buffer_s is {buffer_s:g}; it must be from 0 to 1 second")
        payloads = _payload_bytes(format, mcs)
        endpoint = Endpoint(payloads, frame_s, network, take_turns)
        sender = transmitter(
            format, max(payloads, key=payloads.__getitem__), trail=0 if live else None
        )
        hearer = receiver(format, rx_antennas=rx_antennas, threads=threads, live=live)
        burst_s = (sender.lead_in() + sender.trail()) / rate + _PULSE_SYMBOLS / format.symbol_rate
        pacer = Pacer(frame_s, burst_s, buffer_s)
        samples_read = hearer._synchronizer.nitems_read
        self._link = link_layer(endpoint, pacer, lambda: samples_read(0) / rate, sender.backlog_s)
        self._transmitter, self._receiver = sender, hearer
        super().__init__(
            "otfs_station",
            gr.io_signature(rx_antennas, rx_antennas, gr.sizeof_gr_complex),
            gr.io_signature(format.tx_antennas, format.tx_antennas, gr.sizeof_gr_complex),
        )
        for port in range(rx_antennas):
            self.connect((self, port), (hearer, port))
        for port in range(format.tx_antennas):
            self.connect((sender, port), (self, port))
        _core.keep_alive(self.to_basic_block(), self._link)
        self.msg_connect(hearer, "pdus", self._link, "frames")
        self.msg_connect(self._link, "frames", sender, "pdus")
        _core.expose_input(self, self._link, "pdus")
        senders = dict.fromkeys(("pdus", "link"), self._link)
        senders |= dict.fromkeys(("stats", "csi", "interference"), hearer)
        for name, block in senders.items():
            _core.expose_output(self, block, name)

    def statistics(self) -> dict[str, Any]:
        """What `link` gave last, as a dictionary that is ready for JSON."""
        return self._link.statistics


def _payload_bytes(format: native.frame_format, mcs: str) -> dict[str, int]:
    names = list(THRESHOLDS_DB) if mcs == "auto" else [_core.mcs(mcs).name]
    return {
        name: _core.frame_codec(format.data_symbols, name).payload_bytes
        for name in names
        if _core.frame_codec.fits(format.data_symbols, name)
    }
