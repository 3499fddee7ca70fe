# SPDX-License-Identifier: GPL-3.0-or-later
"""The exchange with one peer, from the handshake until it falls silent: when to send, and what."""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

from . import header
from .acknowledgements import Heard, InFlight, Sent
from .fair_queue import QUANTUM_BYTES, FairQueue
from .handshake import Keys
from .header import Ack, Data, Rejected
from .rate_control import Rate, RateControl
from .reassembler import Reassembler
from .segmenter import Segmenter, Span
from .statistics import Statistics
from .timers import Timers
from .turns import Turns

# CoDel's usual 5 ms would let the queue run dry whenever a resend makes TCP wait. A ping does not
# stand in this queue.
MIN_QUEUE_TARGET_S = 0.02


class Frame(NamedTuple):
    data: bytes
    mcs: str
    more: bool = False  # another frame follows with no gap


class Shared(NamedTuple):
    """What outlasts a session."""

    queue: FairQueue
    statistics: Statistics
    drop: Callable[[bytes, str], None]
    rates: list[Rate]
    frame_s: float
    random: Random


class Session:
    def __init__(self, keys: Keys, takes_turns: bool, shared: Shared, now_s: float) -> None:
        self._keys, self._queue, self._random = keys, shared.queue, shared.random
        self._statistics = shared.statistics
        self.timers = Timers(shared.frame_s)
        self.turns = Turns(self.timers, shared.random) if takes_turns else None
        self.heard_s = now_s  # when the peer's newest frame came
        self._rates = RateControl(shared.rates)
        self._segmenter = Segmenter(shared.queue, self.timers.packet_age_s, shared.drop)
        self._reassembler = Reassembler(shared.statistics.discard)
        self._heard, self._in_flight = Heard(), InFlight()
        self._snr_db: float | None = None  # of the peer's newest frames
        self._ack_due_s = math.inf
        self._keepalive_due_s = self._report_due_s = self._polled_s = now_s
        self._timeouts = 0  # since the last acknowledgement that brought news
        self._in_burst = False

    def close(self) -> None:
        self._segmenter.close()
        self._reassembler.close()

    def receive(self, frame: Data, now_s: float, snr_db: float | None) -> list[bytes]:
        """Returns the packets to deliver. A frame that is rejected has changed nothing."""
        sequence, ack, floor = self._verify(frame)
        self.heard_s, counts = now_s, self._statistics.rx
        skipped = self._heard.add(sequence)
        counts.frames += 1 + skipped
        counts.lost_frames += skipped
        if snr_db is not None:
            self._snr_db = snr_db if self._snr_db is None else (self._snr_db + snr_db) / 2
            counts.snr_db = snr_db if counts.snr_db is None else 0.8 * counts.snr_db + 0.2 * snr_db
        if frame.report:
            self._statistics.hear_report(frame.report)
        if frame.frames_left is not None:
            self.turns = self.turns or Turns(self.timers, self._random)
            self.turns.hear(frame.frames_left, now_s)
        if frame.wants_ack:
            urgent = skipped or not frame.pieces or self.turns
            self._ack_due_s = min(self._ack_due_s, now_s + (not urgent) * self.timers.ack_delay_s)
        self._take_ack(ack, frame.snr_db, now_s)
        packets = self._reassembler.add(floor, frame.pieces)
        counts.packets += len(packets)
        counts.bytes += sum(map(len, packets))
        return packets

    def _verify(self, frame: Data) -> tuple[int, Ack, int]:
        """The frame's sequence number, acknowledgement and floor, in full."""
        sequence = header.unwrap(frame.sequence, self._heard.newest)
        if header.check(self._keys.receiving, sequence) != frame.check:
            own = header.unwrap(frame.sequence, self._in_flight.newest)
            is_echo = header.check(self._keys.sending, own) == frame.check
            raise Rejected("echo" if is_echo else "foreign")
        if sequence <= self._heard.newest:
            raise Rejected("replayed")
        newest = header.unwrap(frame.ack.newest, self._in_flight.newest)
        rise = (frame.floor - self._reassembler.floor) % header.FLOOR_MODULUS
        if newest > self._in_flight.newest or rise > header.PACKET_WINDOW:
            raise Rejected("inconsistent")
        return sequence, Ack(newest, frame.ack.missing), self._reassembler.floor + rise

    def _take_ack(self, ack: Ack, snr_db: float | None, now_s: float) -> None:
        counts, measured = self._statistics.tx, None
        for sent, arrived in self._in_flight.resolve(ack):
            self._timeouts = 0
            if sent.margin_db is not None:
                self._rates.add_outcome(sent.margin_db, arrived)
            if arrived:
                measured = sent
                self._heard.forget(sent.acknowledged)
                sizes = self._segmenter.acknowledge(sent.spans, sent.floor)
                counts.packets += len(sizes)
                counts.bytes += sum(sizes)
            else:
                counts.lost_frames += 1
                self._segmenter.lose(sent.spans, now_s)
        if measured is None:
            return
        if measured.wants_ack and measured.sequence == ack.newest:
            self.timers.add_round_trip(max(now_s - measured.time_s, 0))
        if snr_db is not None:
            self._rates.add_report(snr_db, now_s, measured.snr_swing_db)
            counts.snr_db = self._rates.mean_snr_db

    def due_s(self) -> float:
        """When the next frame is to go, unless something comes in before."""
        if self._in_burst:
            return -math.inf
        idle = self._in_flight.waiting_since_s() is None
        if self._has_data() or (idle and self._segmenter.must_tell_floor()):
            due_s = -math.inf
        else:
            due_s = min(self._ack_due_s, self._keepalive_due_s, self._timeout_s())
        return max(due_s, self.turns.free_s) if self.turns else due_s

    def _has_data(self) -> bool:
        """After two timeouts only polls are sent, until one is answered."""
        return self._timeouts < 2 and self._segmenter.has_data()

    def _timeout_s(self) -> float:
        since_s = self._in_flight.waiting_since_s()
        if since_s is None:
            return math.inf
        if self.turns:  # the wait is that for the next turn
            return math.inf if self._in_burst else -math.inf
        return max(since_s, self._polled_s) + self.timers.answer_s(self._timeouts)

    def next_frame(self, now_s: float, air_s: float) -> Frame:
        """Call it no earlier than `due_s`. The frame will go on the air at `air_s`."""
        if overdue := self._in_flight.overdue():
            self._segmenter.lose(overdue.spans, now_s)
        # After a timeout a bare poll goes at the lowest MCS, and its answer tells what was lost.
        # A peer that took its turn is there, though, so then any frame will do for asking.
        timed_out = now_s >= self._timeout_s()
        polling = timed_out and not (self.turns and self.heard_s > self._polled_s)
        if polling:
            self._timeouts, self._polled_s = self._timeouts + 1, air_s
        frames_left = self.turns.frames_left(now_s) if self.turns else None
        ack = self._heard.ack()
        used_bytes = header.header_bytes(ack, self.turns is not None)
        rate, report, spans = self._rates.rates[0], None, []
        sending = not polling and self._has_data()
        if sending:
            # What has been lost again and again, and the frame that hands over, go more safely.
            caution = max(self._segmenter.next_tries() - 3, 0) + 2 * (frames_left == 0)
            rate = self._rates.choose(used_bytes + self._segmenter.waiting_bytes(), caution)
        if now_s >= self._report_due_s and used_bytes < rate.payload_bytes // 2:
            report, used_bytes = self._report(now_s), used_bytes + header.REPORT_BYTES
        if sending:
            spans = self._fill(rate.payload_bytes - used_bytes, now_s)
        self._in_burst = self._has_data() and (not self.turns or bool(frames_left and sending))
        wants_ack = bool(spans) or timed_out or self._in_burst or self._must_ask(ack)
        sent = self._record(rate, spans, ack, wants_ack, air_s)
        if self.turns and not self._in_burst:
            frames_left, self._polled_s = 0, now_s
            self.turns.end(air_s, self._timeouts)
        frame = Data(
            header.check(self._keys.sending, sent.sequence),
            sent.sequence,
            ack,
            sent.floor,
            self._snr_db,
            wants_ack,
            frames_left,
            report,
            tuple(map(self._segmenter.piece, spans)),
        )
        return Frame(header.pack_data(frame), rate.mcs, self._in_burst)

    def _must_ask(self, ack: Ack) -> bool:
        """Whether a frame with no data is to be acknowledged."""
        first = self._in_flight.newest < 2  # so that SNR and round trip are known ahead of data
        more_gaps = ack.newest < self._heard.newest  # which are listed once these are known
        return first or more_gaps or self._segmenter.must_tell_floor()

    def _report(self, now_s: float) -> header.Report:
        self._report_due_s = now_s + self.timers.keepalive_s
        if not self._queue.packets:
            self._statistics.tx.queue_delay_s /= 4
        return self._statistics.report(self._rates.best().mcs)

    def _fill(self, room_bytes: int, now_s: float) -> list[Span]:
        # TCP needs a few packets queued however slow the link is, and enough to fill a whole turn.
        packet_s = QUANTUM_BYTES / self._rates.best().payload_bytes * self.timers.frame_s
        turn_s = self.turns.longest_s() if self.turns else 0
        self._queue.target_s = max(MIN_QUEUE_TARGET_S, 4 * packet_s) + turn_s
        spans, counts = self._segmenter.fill(room_bytes, now_s), self._statistics.tx
        counts.resent_frames += bool(spans and spans[0].tries)
        for span in spans:
            if not span.start and not span.tries:
                counts.queue_delay_s += (now_s - span.packet.arrived_s - counts.queue_delay_s) / 8
        return spans

    def _record(
        self, rate: Rate, spans: list[Span], ack: Ack, wants_ack: bool, air_s: float
    ) -> Sent:
        sent = Sent(
            self._in_flight.newest + 1,
            air_s,
            wants_ack,
            spans,
            self._segmenter.floor,
            ack.newest,
            self._rates.margin_db(rate),
            self._rates.swing_db,
        )
        self._in_flight.add(sent)
        self._statistics.tx.frames += 1
        self._ack_due_s = math.inf
        self._keepalive_due_s = air_s + self.timers.keepalive_s * self._random.uniform(0.75, 1.25)
        return sent
