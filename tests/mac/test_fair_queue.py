# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import Counter

import pytest
from gnuradio.otfs.mac.fair_queue import FairQueue
from gnuradio.otfs.mac.flows import flow_of
from hypothesis import given
from hypothesis import strategies as st
from virtual_link import flow_and_serial, ip_packet


def test_flows_get_equal_bytes_whatever_their_packets_size():
    queue, served = FairQueue(10, None), Counter()
    for serial in range(150):
        for flow, size in [(1, 1500), (2, 500), (3, 300)]:
            queue.push(ip_packet(flow, serial, size), 0)
    while served.total() < 90_000:
        packet = queue.pop(0).data
        served[flow_and_serial(packet)[0]] += len(packet)
    assert all(abs(size - 30_000) <= 1500 for size in served.values()) and len(served) == 3


def test_a_new_flow_goes_ahead_of_a_standing_queue():
    queue = FairQueue(10, None)
    for serial in range(50):
        queue.push(ip_packet(1, serial, 1500), 0)
    queue.pop(0)
    queue.push(ip_packet(2, 0, 84), 0)
    assert queue.has_new_flow() and len(queue.pop(0).data) == 84


def test_codel_follows_its_control_law():
    """RFC 8289: a drop after one interval over the target, and then at interval / sqrt(n)."""
    drops_s, now_s = [], 0.0
    queue = FairQueue(10, lambda packet, reason: drops_s.append(now_s))
    for step in range(1000):
        now_s = step / 1000
        while queue.packets < 50:
            queue.push(ip_packet(1, step, 1500), now_s)
        queue.pop(now_s)
    expected_s = [0.105 + sum(0.1 / math.sqrt(n + 1) for n in range(k)) for k in range(20)]
    assert drops_s[:20] == pytest.approx(expected_s, abs=0.002)


def test_a_short_queue_loses_nothing():
    queue = FairQueue(10, None)
    for step in range(1000):
        queue.push(ip_packet(1, step, 1500), step / 1000)
        assert step < 3 or queue.pop(step / 1000)


def test_ipv6_flows_are_told_apart_by_their_ports():
    def packet(port, data):
        return b"\x60\0\0\0\0\x09\x06\x40" + bytes(32) + bytes([0, port, 0, 80]) + data

    assert flow_of(packet(1, b"hello")) == flow_of(packet(1, b"world")) != b""
    assert flow_of(packet(1, b"hello")) != flow_of(packet(2, b"hello"))


def test_the_fragments_of_a_datagram_are_one_flow():
    first, second = bytearray(ip_packet(1, 0, 100)), bytearray(ip_packet(2, 0, 100))
    first[6], second[7] = 0x20, 10
    assert flow_of(bytes(first)) == flow_of(bytes(second))


@given(st.text("EGe`abc", max_size=100))
def test_data_that_is_not_ip_is_one_flow(text):
    assert flow_of(text.encode()) == b""
