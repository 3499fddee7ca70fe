# SPDX-License-Identifier: GPL-3.0-or-later
"""Lies, recordings, neighbours and floods leave the memory bounded and the link alive."""

import pickle
from random import Random

import pytest
from gnuradio.otfs.mac import fair_queue, header
from gnuradio.otfs.mac.endpoint import Endpoint
from gnuradio.otfs.mac.header import Ack, Piece
from gnuradio.otfs.mac.reassembler import Reassembler
from virtual_link import FRAME_S, PAYLOADS, Ping, VirtualLink, fading, ip_packet, mutations


def pinging(seconds=1, **options):
    """A link, its ping, and every frame that station 0 has sent."""
    link, frames = VirtualLink(fading(28), **options), []
    link.tap = lambda side, frame: frames.extend([frame.data] * (side == 0))
    ping = Ping(link)
    link.run(seconds)
    return link, ping, frames


def is_alive(link, ping, after_s):
    link.run(after_s)
    return len(ping.sent_s) - 3 in ping.round_trips_s


def test_a_recording_delivers_nothing_and_ends_no_session():
    link, ping, frames = pinging()
    link.restart(0)
    link.run(2)
    before, recording = link.statistics(1), frames[:-2]  # the last may be on the air
    for data in recording:
        link.hear(1, data)
    after = link.statistics(1)
    assert after["rx"]["packets"] == before["rx"]["packets"] and after["sessions"] == 2
    assert after["discards"]["replayed"] > 20 < after["discards"]["foreign"]
    assert is_alive(link, ping, 0.2)


def test_a_recording_does_not_start_a_session():
    _, _, frames = pinging()
    station = Endpoint(PAYLOADS, FRAME_S)
    assert not any(station.receive(data, 0.0) for data in frames)
    assert station.statistics(0.0)["sessions"] == 0


@pytest.mark.parametrize("network", ["otfs", "next door"])
def test_a_neighbouring_link_is_counted_and_kept_apart(network):
    link, ping, _ = pinging()
    neighbour = VirtualLink(fading(28), seed=1)
    for side in (0, 1):
        neighbour.restart(side, network=network)
    Ping(neighbour, flow=5)
    heard = []
    neighbour.tap = lambda _, frame: (heard.append(1), link.hear(1, frame.data))
    link.listeners[5] = lambda *_: pytest.fail("the neighbour's packet was delivered")
    before = link.statistics(1)["discards"]["foreign"]
    for _ in range(100):
        neighbour.run(0.01)
        link.run(0.01)
    assert link.statistics(1)["discards"]["foreign"] - before == len(heard) > 40
    assert link.statistics(1)["sessions"] == 1 and is_alive(link, ping, 0.1)


def test_stations_on_different_networks_never_pair():
    link = VirtualLink(fading(28))
    link.restart(1, network=7)
    link.run(3)
    assert [link.statistics(side)["state"] for side in (0, 1)] == ["searching"] * 2


def test_a_station_does_not_pair_with_its_own_echo():
    link = VirtualLink(lambda *_: None, one_frequency=True)
    link.run(3)
    assert link.statistics(0)["state"] == "searching" and link.statistics(0)["discards"]["echo"] > 9


def test_a_station_that_is_not_heard_says_so():
    link = VirtualLink(lambda sender, *_: 20 if sender else None)
    link.run(3)
    assert [link.statistics(side)["state"] for side in (0, 1)] == ["answering", "searching"]


def test_a_peer_with_another_version_is_reported_once():
    station, peer = Endpoint(PAYLOADS, FRAME_S), Endpoint(PAYLOADS, FRAME_S)
    for _ in range(3):
        station.receive(b"\xb2" + peer.next_frame(1e3 * _).data[1:] + b"more fields", 0.0)
    assert len(station.events) == 1 and "version 2" in station.events[0]
    shown = station.statistics(0.0)
    assert shown["peer_version"] == 2 and shown["discards"]["other_version"] == 3


@pytest.mark.parametrize(
    "lie",
    [
        lambda frame: frame._replace(ack=Ack(frame.ack.newest + 500)),
        lambda frame: frame._replace(ack=Ack(frame.ack.newest, (1 << 248) - 1)),
        lambda frame: frame._replace(floor=frame.floor + 1000),
        lambda frame: frame._replace(floor=frame.floor + 3000),
        lambda frame: frame._replace(snr_db=63),
        lambda frame: frame._replace(frames_left=255),
        lambda frame: frame._replace(report=header.Report(1, 2, 3, 255)),
        lambda frame: frame._replace(pieces=(Piece(5, 0, b"x", True, 3), Piece(9, 7, b"y", True))),
    ],
)
def test_the_link_outlives_a_header_that_passes_its_check_and_lies(lie):
    link, ping, _ = pinging()
    hear, lies = link.hear, [lie] * 3

    def tampered(side, data, snr_db):
        if side == 1 and lies and isinstance(frame := header.parse(data), header.Data):
            data = header.pack_data(lies.pop()(frame))
        hear(side, data, snr_db)

    link.hear = tampered
    assert is_alive(link, ping, 2)


def test_the_link_outlives_a_jump_in_the_sequence():
    link, ping, frames = pinging()
    key, frame = link.stations[0]._session._keys.sending, header.parse(frames[-1])
    ahead = frame.sequence + 30_000
    link.hear(1, header.pack_data(frame._replace(sequence=ahead, check=header.check(key, ahead))))
    assert is_alive(link, ping, 3.5) and link.statistics(1)["discards"]["replayed"]


@pytest.mark.parametrize("one_frequency", [False, True])
def test_fuzzed_frames_raise_nothing_and_the_link_recovers(one_frequency):
    link, ping, _ = pinging(one_frequency=one_frequency)
    hear, random = link.hear, Random(2)

    def fuzzed(side, data, snr_db):
        for copy in mutations(data, 10, random.random()):
            link.stations[side].receive(
                copy, link.now_s, random.choice([None, 1e300, float("nan")])
            )
        hear(side, data, snr_db)

    link.hear = fuzzed
    link.run(15)
    link.hear = hear
    discards = link.statistics(1)["discards"]
    assert all(discards[reason] for reason in ("foreign", "malformed", "inconsistent", "replayed"))
    assert is_alive(link, ping, 3.5)


def test_pieces_that_never_make_a_packet_fill_no_more_than_the_window():
    reassembler, random, floor = Reassembler(len), Random(3), 0
    for _ in range(3000):
        floor += random.choice([0] * 20 + [random.randrange(100)])
        lies = [
            Piece(random.randrange(1024), offset, bytes(1000), last, random.randrange(2048))
            for offset, last in [(0, True), (0, False), (1040, True)]
        ]
        reassembler.add(floor, tuple(lies))
    assert len(pickle.dumps(reassembler)) < header.PACKET_WINDOW * 2500
    reassembler.add(floor + header.PACKET_WINDOW, ())
    assert len(pickle.dumps(reassembler)) < 300


@pytest.mark.parametrize("flows", [1, 5000])
def test_a_flood_is_bounded_and_counted(flows):
    link, ping, _ = pinging()
    sent = 0
    for _ in range(100):
        for _ in range(100):  # 35 times what the link carries
            link.send(0, ip_packet(100 + sent % flows, sent, 1400))
            sent += 1
        assert link.statistics(0)["queued_packets"] <= fair_queue.MAX_PACKETS
        link.run(0.01)
    if flows == 1:
        assert max(list(ping.round_trips_s.values())[-20:]) < 0.03 and is_alive(link, ping, 0)
    assert is_alive(link, ping, 3)
    ping.running = False
    link.run(1)
    shown = link.statistics(0)
    assert shown["tx"]["packets"] + sum(shown["drops"].values()) == sent + len(ping.sent_s)
    assert shown["drops"]["queue_full"] > 8000 and shown["sessions"] == 1


@pytest.mark.parametrize("size", [0, 2049])
def test_a_packet_that_cannot_be_sent_is_counted(size):
    station = Endpoint(PAYLOADS, FRAME_S)
    station.send(bytes(size), 0.0)
    assert station.statistics(0.0)["drops"]["bad_packet"] == 1


def test_too_small_a_frame_is_refused():
    with pytest.raises(ValueError, match="a frame holds 20 bytes"):
        Endpoint({"qpsk-1/2": 20}, FRAME_S)
