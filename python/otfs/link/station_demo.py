# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations in one flowgraph, joined by simulated channels, and a ping between them."""

import select
import struct
import time
from dataclasses import dataclass

import pmt
from gnuradio import gr

from .. import _core
from ..blocks.station import station
from ..otfs_python import channel
from ..profile import load_profile
from .station import Statistics

PING = struct.Struct(">I80x")  # as long as ping's own IP packet
_PDUS = pmt.intern("pdus")


@dataclass(frozen=True)
class Answer:
    number: int
    round_trip_s: float | None  # None if it never came
    statistics: Statistics  # of the station that asked


class SimulatedLink:
    """A context in which the stations run. Station 1 sends back whatever it gets."""

    def __init__(self, profile: str, snr_db: float, doppler_hz: float, seed: int) -> None:
        format = load_profile(profile)
        self._graph = gr.top_block("gr_otfs demo")
        self._stations = [station(format), station(format)]
        self._channels = [
            channel(
                format.sample_rate,
                profile="EVA",
                doppler_hz=doppler_hz,
                snr_db=snr_db,
                samples_per_symbol=format.samples_per_symbol,
                seed=2 * seed + side,
            )
            for side in (0, 1)
        ]
        self._host = _core.pdu_ports("otfs_demo_host", ["pdus"], ["pdus"], 64)
        near, far = self._stations
        self._graph.connect(near, self._channels[0], far, self._channels[1], near)
        self._graph.msg_connect(self._host, "pdus", near, "pdus")
        self._graph.msg_connect(near, "pdus", self._host, "pdus")
        self._graph.msg_connect(far, "pdus", far, "pdus")
        self._pings = 0

    def __enter__(self) -> "SimulatedLink":
        for each in self._stations:
            each._link.logs_events = False
        self._graph.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._graph.stop()
        self._graph.wait()

    def wait_until_up(self, patience_s: float) -> bool:
        deadline_s = time.monotonic() + patience_s
        while self._stations[0].statistics()["tx"]["snr_db"] is None:
            if time.monotonic() > deadline_s:
                return False
            time.sleep(0.05)
        return True

    def set_snr_db(self, snr_db: float) -> None:
        for air in self._channels:
            air.set_snr_db(snr_db)

    def ping(self, patience_s: float) -> Answer:
        self._pings += 1
        request, began_s = PING.pack(self._pings), time.monotonic()
        self._host.publish(_PDUS, pmt.PMT_NIL, request)
        round_trip_s = None
        while round_trip_s is None and (left_s := began_s + patience_s - time.monotonic()) > 0:
            select.select([self._host], [], [], left_s)
            if any(packet == request for packet, _ in self._host.take()[0][0]):
                round_trip_s = time.monotonic() - began_s
        return Answer(self._pings, round_trip_s, self._stations[0].statistics())
