# SPDX-License-Identifier: GPL-3.0-or-later
"""Two link-layer endpoints in virtual time, with models of the air and of traffic."""

import heapq
import itertools
import math
import struct
from random import Random

from gnuradio.otfs.mac.endpoint import Endpoint
from gnuradio.otfs.mac.pacing import Pacer
from gnuradio.otfs.mac.rate_control import THRESHOLDS_DB

FRAME_S = 2324 / 960e3  # of the profile `pluto`
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def pluto_payload(mcs):
    modulation, rate = mcs.split("-")
    top, bottom = map(int, rate.split("/")) if "/" in rate else (1, 1)
    return 1728 * BITS[modulation] * top // bottom // 8 - 12


PAYLOADS = {mcs: pluto_payload(mcs) for mcs in THRESHOLDS_DB}


def ip_packet(flow, serial, size):
    """A UDP packet over IPv4, of at least 32 bytes, whose every byte depends on the arguments."""
    head = struct.pack(">BxH5xB10xH6xI", 0x45, size, 17, flow, serial)
    return (
        head
        + (struct.pack(">HI", flow, serial) + b"?") * ((size - 32) // 7)
        + b"!" * ((size - 32) % 7)
    )


def flow_and_serial(packet):
    return struct.unpack_from(">H6xI", packet, 20)


def fading(snr_db, seed=0, erased=0.0, offset_db=0.0, spread_db=1.5):
    """The air: each frame fades on its own. `snr_db` is a number, or a function of the time."""
    random = Random(seed)

    def air(sender, mcs, time_s):
        now_db = (snr_db(time_s) if callable(snr_db) else snr_db) + random.gauss(0, spread_db)
        margin_db = now_db - THRESHOLDS_DB[mcs] - offset_db + random.gauss(0, 0.5)
        return now_db if margin_db > 0 and random.random() >= erased else None

    return air


class Recorded(Endpoint):
    """Keeps the packets that it drops."""

    def __init__(self, dropped, *args, **options):
        self._dropped = dropped
        super().__init__(*args, **options)

    def drop(self, packet, reason):
        self._dropped.append(packet)
        super().drop(packet, reason)


class VirtualLink:
    """Stations 0 and 1. `air(sender, mcs, time_s)` gives a frame's SNR, or None if it is lost.

    `delay_s` runs from a frame's end to its decoding; as a function, it gives the delay of each
    copy that arrives. On one frequency, frames that overlap are lost, and a station hears itself.
    """

    def __init__(self, air, delay_s=0.003, one_frequency=False, payloads=PAYLOADS, seed=0):
        self.air, self._payloads, self._one_frequency = air, payloads, one_frequency
        self._delays = delay_s if callable(delay_s) else lambda: [delay_s]
        self.now_s, self._random = 0.0, Random(seed)
        self._events, self._order = [], itertools.count()
        self.stations, self._pacers, self._wake_s = [None, None], [None, None], [math.inf] * 2
        self._on_air = [[], []]  # the starts of each station's newest frames
        self.listeners, self.dropped, self.collisions = {}, [], 0
        self.tap = lambda sender, frame: None
        for side in (0, 1):
            self.restart(side)

    def restart(self, side, **options):
        if self.stations[side]:
            self.stations[side].close()
        options = {"take_turns": self._one_frequency, "seed": self._random.random()} | options
        self.stations[side] = Recorded(self.dropped, self._payloads, FRAME_S, **options)
        self._pacers[side] = self._pacers[side] or Pacer(FRAME_S, burst_s=16 / 960e3)
        self._schedule(side)

    def at(self, time_s, action, *args):
        heapq.heappush(self._events, (time_s, next(self._order), action, args))

    def run(self, seconds):
        end_s = self.now_s + seconds
        while self._events and self._events[0][0] <= end_s:
            self.now_s, _, action, args = heapq.heappop(self._events)
            action(*args)
        self.now_s = end_s

    def send(self, side, packet):
        self.stations[side].send(packet, self.now_s)
        self._schedule(side)

    def hear(self, side, data, snr_db=20.0):
        for packet in self.stations[side].receive(data, self.now_s, snr_db):
            flow = flow_and_serial(packet)[0] if len(packet) >= 32 else None
            self.listeners.get(flow, lambda *_: None)(side, packet)
        self._schedule(side)

    def statistics(self, side):
        return self.stations[side].statistics(self.now_s)

    def _schedule(self, side):
        time_s = max(self.stations[side].due_s(), self._pacers[side].ready_s(), self.now_s)
        if time_s < self._wake_s[side]:
            self._wake_s[side] = time_s
            self.at(time_s, self._wake, side)

    def _wake(self, side):
        if self.now_s != self._wake_s[side]:
            return
        self._wake_s[side], pacer = math.inf, self._pacers[side]
        if frame := self.stations[side].next_frame(self.now_s, pacer.booked_s):
            assert len(frame.data) <= self._payloads[frame.mcs]
            start_s = max(pacer.booked_s, self.now_s)
            pacer.book(self.now_s, frame.more)
            self._on_air[side] = [*self._on_air[side][-7:], start_s]
            self.tap(side, frame)
            self.at(start_s + FRAME_S, self._land, side, frame, start_s)
        self._schedule(side)

    def _land(self, side, frame, start_s):
        if self._one_frequency:
            if any(abs(other_s - start_s) < FRAME_S for other_s in self._on_air[1 - side]):
                self.collisions += 1
                return
            self.at(self.now_s + 0.001, self.hear, side, frame.data, 40.0)
        if (snr_db := self.air(side, frame.mcs, start_s)) is not None:
            for delay_s in self._delays():
                self.at(self.now_s + delay_s, self.hear, 1 - side, frame.data, snr_db)


class Ping:
    def __init__(self, link, side=0, interval_s=0.05, flow=1):
        self._link, self._side, self._interval_s, self._flow = link, side, interval_s, flow
        self.sent_s, self.round_trips_s, self.running = [], {}, True
        link.listeners[flow] = self._hear
        self._send()

    def _send(self):
        if self.running:
            self._link.send(self._side, ip_packet(self._flow, len(self.sent_s), 84))
            self.sent_s.append(self._link.now_s)
            self._link.at(self._link.now_s + self._interval_s, self._send)

    def _hear(self, side, packet):
        if side != self._side:
            return self._link.send(side, packet)
        serial = flow_and_serial(packet)[1]
        self.round_trips_s[serial] = self._link.now_s - self.sent_s[serial]


class Download:
    """A sketch of TCP Reno, with 1448 bytes of data in a packet of 1500, and every second one
    acknowledged. It sends nothing again, so it counts what arrives."""

    def __init__(self, link, side=0, flow=2):
        self._link, self._side, self._flow = link, side, flow
        self._window, self._threshold = 10.0, math.inf
        self._sent = self._acknowledged = self._recovered = self._heard = 0
        self._progress_s, self.bytes = link.now_s, 0
        link.listeners[flow] = self._hear
        self._check_timeout()

    def bit_rate(self, seconds):
        """Run the link for so long."""
        before = self.bytes
        self._link.run(seconds)
        return 8 * (self.bytes - before) / seconds

    def _check_timeout(self):
        if self._link.now_s - self._progress_s > 1:
            self._threshold, self._window, self._acknowledged = self._window / 2, 2, self._sent
        self._fill_window()
        self._link.at(self._link.now_s + 1, self._check_timeout)

    def _fill_window(self):
        while self._sent - self._acknowledged < self._window:
            self._sent += 1
            self._link.send(self._side, ip_packet(self._flow, self._sent, 1500))

    def _hear(self, side, packet):
        serial = flow_and_serial(packet)[1]
        if side != self._side:
            gap, self._heard, self.bytes = serial > self._heard + 1, serial, self.bytes + 1448
            if gap or serial % 2 == 0:
                self._link.send(side, ip_packet(self._flow, serial, 64 if gap else 52))
            return
        if len(packet) == 64 and serial > self._recovered:
            self._threshold = self._window = max(self._window / 2, 2)
            self._recovered = self._sent
        self._window += 2 if self._window < self._threshold else 2 / self._window
        self._acknowledged, self._progress_s = max(self._acknowledged, serial), self._link.now_s
        self._fill_window()


def mutations(data, count, seed=0):
    """Copies with up to three bytes changed, and some cut short or made longer."""
    random = Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(random.randint(1, 3)):
            copy[random.randrange(len(copy))] = random.choice([0, 255, random.randrange(256)])
        if random.random() < 0.3:
            copy = copy[: random.randrange(len(copy))] + random.randbytes(random.randrange(8))
        yield bytes(copy)
