# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever the air does, a packet arrives intact, once and in its flow's order, or is counted."""

import itertools
import os
from random import Random

import pytest
from gnuradio.otfs.mac import header, segmenter
from hypothesis import given, settings
from hypothesis import strategies as st
from virtual_link import PAYLOADS, Ping, VirtualLink, fading, flow_and_serial, ip_packet

FLOWS = range(10, 14)
EXAMPLES = int(os.getenv("OTFS_EXAMPLES", 60))


class Ledger:
    """Sends packets both ways, and checks what comes out."""

    def __init__(self, link):
        self._link, self._serials = link, itertools.count()
        self.sent, self.arrived = {}, []
        link.listeners |= dict.fromkeys(
            FLOWS, lambda side, packet: self.arrived.append((side, packet))
        )

    def send(self, side, flow, size):
        packet = ip_packet(flow, next(self._serials), size)
        self.sent[packet] = 1 - side
        self._link.send(side, packet)

    def check(self):
        newest = {}
        for side, packet in self.arrived:
            assert self.sent.get(packet) == side, "changed on the way"
            flow, serial = flow_and_serial(packet)
            assert serial > newest.get((side, flow), -1), "twice, or out of order"
            newest[side, flow] = serial
        accounted = {packet for _, packet in self.arrived} | set(self._link.dropped)
        assert accounted == set(self.sent), "lost, and not counted"
        assert len(set(self._link.dropped)) == len(self._link.dropped), "counted twice"


sides = st.integers(0, 1)
losses = st.sampled_from([0, 0, 0.1, 0.5, 0.8, 1])
steps = st.one_of(
    st.tuples(st.just("send"), sides, st.integers(1, 30), st.sampled_from([32, 200, 2048])),
    st.tuples(st.just("wait"), st.sampled_from([0.003, 0.02, 0.3, 2.5])),
    st.tuples(st.just("air"), losses, losses, st.sampled_from([0, 8, 30])),
    st.tuples(st.just("restart"), sides),
)


@settings(max_examples=EXAMPLES)
@given(
    st.lists(steps, min_size=4, max_size=20),
    st.sampled_from([0.001, 0.04, 0.3]),
    st.sampled_from([0, 0.1]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_under_any_loss_delay_and_restart(script, delay_s, stragglers, one_frequency, seed):
    random, state = Random(seed), {"loss": (0, 0), "air": fading(30)}

    def air(sender, mcs, time_s):
        return (
            None if random.random() < state["loss"][sender] else state["air"](sender, mcs, time_s)
        )

    def delays():  # a straggler comes up to 3 s late, in place of the frame or as well
        late = random.random() < stragglers
        return (
            [delay_s + random.uniform(0, 3), delay_s][: random.randint(1, 2)] if late else [delay_s]
        )

    link = VirtualLink(air, delays, one_frequency, seed=seed)
    ledger = Ledger(link)
    link.run(0.4 + 3 * delay_s)
    for action, *values in script:
        if action == "send":
            for _ in range(values[1]):
                ledger.send(values[0], random.choice(FLOWS), random.randint(32, values[2]))
        elif action == "air":
            state |= {"loss": values[:2], "air": fading(values[2], seed)}
        elif action == "restart":
            link.restart(values[0])
        link.run(values[0] if action == "wait" else 0.01)
    state |= {"loss": (0, 0), "air": fading(30)}
    link.run(10)
    ledger.check()

    # And the link has come back by itself.
    dropped = len(link.dropped)
    for side in (0, 1):
        ledger.send(side, FLOWS[0], 100)
    link.run(5)
    ledger.check()
    assert len(link.dropped) == dropped or (one_frequency and delay_s > 0.1)


@pytest.mark.parametrize("one_frequency", [False, True])
def test_a_fifth_of_the_frames_lost_costs_no_packet(one_frequency):
    link = VirtualLink(fading(28, erased=0.2), one_frequency=one_frequency)
    ledger, random = Ledger(link), Random(1)
    link.run(2)
    for _ in range(300):
        ledger.send(random.randrange(2), random.choice(FLOWS), random.randint(32, 1500))
        link.run(0.02)
    link.run(2)
    ledger.check()
    assert not link.dropped
    assert (
        link.statistics(0)["tx"]["resent_frames"] == link.statistics(1)["rx"]["resent_frames"] > 20
    )


def test_small_packets_share_frames():
    link = VirtualLink(fading(28))
    ledger = Ledger(link)
    link.run(1)
    before = link.statistics(0)["tx"]["frames"]
    for _ in range(90):
        ledger.send(0, FLOWS[0], 52)
    link.run(0.05)
    assert len(ledger.arrived) == 90
    assert link.statistics(0)["tx"]["frames"] - before == 5  # 18 fit in 1068 bytes


def test_a_lost_piece_is_cut_again_for_a_lower_mcs():
    link, frames = VirtualLink(fading(lambda time_s: 28 if time_s < 1 else 3)), []
    ledger = Ledger(link)
    link.run(1)
    link.tap = lambda side, frame: frames.extend([frame] * (side == 0))
    ledger.send(0, FLOWS[0], 1000)
    link.run(1)
    assert len(frames[0].data) > 1000 > 4 * max(len(frame.data) for frame in frames[-8:])
    assert len(ledger.arrived) == 1


def test_a_gap_holds_up_only_its_own_flow():
    link = VirtualLink(lambda sender, mcs, time_s: None if time_s == 1.5 else 28)
    ledger = Ledger(link)
    link.run(1.5)
    for flow in (10, 10, 11):
        ledger.send(0, flow, 100)
        link.run(0.0025)
    link.run(0.5)
    assert [flow_and_serial(packet) for _, packet in ledger.arrived] == [(11, 2), (10, 0), (10, 1)]


def test_a_packet_that_never_gets_through_is_given_up_and_frees_its_flow():
    link = VirtualLink(fading(28), payloads={"16qam-1/2": PAYLOADS["16qam-1/2"]})
    ledger, hear, tries = Ledger(link), link.hear, []
    link.run(1)
    ledger.send(0, 10, 100)
    cursed = next(iter(ledger.sent))
    link.hear = lambda side, data, snr: tries.append(1) if cursed in data else hear(side, data, snr)
    link.run(0.003)
    ledger.send(0, 10, 100)
    link.run(2)
    assert link.dropped == [cursed] and len(tries) == segmenter.MAX_TRIES
    assert len(ledger.arrived) == 1 == link.statistics(0)["drops"]["too_many_tries"]


def test_sequence_numbers_wrap_and_a_frame_from_before_is_refused():
    link, recorded = VirtualLink(fading(28, erased=0.05)), []
    ledger = Ledger(link)

    def traffic():
        for _ in range(150):
            for _ in range(10):
                ledger.send(0, FLOWS[0], 40)
            link.run(0.004)
        link.run(0.5)

    link.run(1)
    link.tap = lambda side, frame: recorded.extend([frame.data] * (side == 0))
    traffic()
    first, numbers = recorded[60:], link.stations[0]._session._in_flight
    for newest in (22_000, 44_000, 0x10000 - 20):  # in place of minutes of frames
        numbers.newest = newest
        link.run(0.5)
    for data in first:  # by their 16 bits, these lie just ahead
        link.hear(1, data)
    traffic()
    traffic()
    ledger.check()
    assert numbers.newest > 0x10000 and len(ledger.sent) > header.FLOOR_MODULUS
    assert not link.dropped and link.statistics(1)["sessions"] == 1
    assert link.statistics(1)["discards"]["foreign"] == len(first) > 50


@pytest.mark.parametrize("one_frequency", [False, True])
@pytest.mark.parametrize("event", ["outage", "restart 0", "restart 1"])
def test_back_within_a_second_of_the_signal(event, one_frequency):
    clear, gone_s = fading(28), 3 if event == "outage" else 0.1
    for seed in range(5):
        link = VirtualLink(
            lambda *frame: None if 1 < frame[2] < 1 + gone_s else clear(*frame),
            one_frequency=one_frequency,
            seed=seed,
        )
        ping = Ping(link)
        link.run(1 + gone_s)
        if event != "outage":
            link.restart(int(event[-1]))
        link.run(1)
        assert len(ping.sent_s) - 3 in ping.round_trips_s
