# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate control, queueing, turns and pacing, in virtual time, against what the air could carry."""

import statistics
from random import Random

import pytest
from gnuradio.otfs.mac.pacing import Pacer, RadioClock
from virtual_link import FRAME_S, PAYLOADS, Download, Ping, VirtualLink, fading


def best_bit_rate(air):
    """The payload rate of the best fixed MCS."""
    arrived = {mcs: sum(air(0, mcs, 99) is not None for _ in range(500)) for mcs in PAYLOADS}
    return max(8 * PAYLOADS[mcs] * count / 500 / FRAME_S for mcs, count in arrived.items())


def download(air, settle_s=1.5, **options):
    link = VirtualLink(air, **options)
    link.run(0.5)
    ping, transfer = Ping(link), Download(link)
    link.run(settle_s)
    return link, ping, transfer.bit_rate(2)


@pytest.mark.parametrize(
    "air",
    [
        fading(5),
        fading(13),
        fading(28),
        fading(28, erased=0.11),  # a lower MCS would not help
        fading(28, offset_db=12),  # a poor radio, whose SNR promises too much
        fading(9, offset_db=-2),
    ],
)
def test_tcp_gets_most_of_the_best_fixed_mcs_and_a_ping_beside_it_is_fast(air):
    _, ping, bit_rate = download(air)
    assert bit_rate > 0.8 * best_bit_rate(air)  # headers alone take 5 to 11%
    assert statistics.median(ping.round_trips_s.values()) < 0.025


@pytest.mark.parametrize(("snr_db", "mcs"), [(-2.5, "bpsk-1/3"), (40, "64qam-uncoded")])
def test_the_mcs_reaches_both_ends(snr_db, mcs):
    link, _, _ = download(fading(snr_db, spread_db=0.3))
    assert link.statistics(0)["tx"]["mcs"] == link.statistics(1)["rx"]["mcs"] == mcs


@pytest.mark.parametrize(("before_db", "after_db"), [(28, 5), (5, 28)])
def test_a_step_in_snr_is_followed_within_a_second(before_db, after_db):
    air = fading(lambda time_s: before_db if time_s < 1.5 else after_db)
    link, _, bit_rate = download(air, settle_s=2)
    assert bit_rate > 0.8 * best_bit_rate(air) and link.statistics(0)["sessions"] == 1


@pytest.mark.parametrize("delay_s", [0.003, 0.02])
def test_one_frequency_carries_most_of_what_two_do(delay_s):
    _, _, two = download(fading(28), delay_s=delay_s)
    link, _, one = download(fading(28), settle_s=3, delay_s=delay_s, one_frequency=True)
    assert one > 0.65 * two and link.collisions < 12
    assert link.statistics(0)["discards"]["echo"] > 1000


def test_both_directions_get_their_turns():
    link = VirtualLink(fading(28), one_frequency=True)
    link.restart(1, take_turns=False)  # it follows its peer
    link.run(0.5)
    transfers = [Download(link, side, flow=2 + side) for side in (0, 1)]
    link.run(4)
    assert min(8 * transfer.bytes / 4 for transfer in transfers) > 0.3 * best_bit_rate(fading(28))


def test_an_idle_link_is_almost_silent():
    for one_frequency in (False, True):
        link = VirtualLink(fading(28), one_frequency=one_frequency)
        link.run(60)
        assert link.statistics(0)["tx"]["frames"] < 6 * 60 and link.statistics(0)["sessions"] == 1


def test_the_pacer_books_whole_buffers_and_learns_from_being_late():
    pacer = Pacer(0.002, burst_s=0.001, buffer_s=0.004)
    for more in (True, False):
        pacer.book(10, more)
    assert pacer.booked_s == pytest.approx(10.008)
    pacer, lead_s = Pacer(0.002), Pacer(0.002).lead_s
    pacer.book(0, True)
    pacer.book(0.005, True)
    assert pacer.lead_s == pytest.approx(lead_s + 0.003)


@pytest.mark.parametrize("ppm", [-50, 50])
def test_the_clock_keeps_to_the_radios_through_jitter_and_lost_samples(ppm):
    clock, random, errors_s = RadioClock(), Random(0), []
    for step in range(30_000):  # ten minutes, in which the computer's clock drifts by 30 ms
        radio_s = step * 0.02 * (1 + ppm * 1e-6)
        received_s = radio_s - random.uniform(0, 0.004) - 0.5 * (step > 9000)
        errors_s.append(clock.now_s(step * 0.02, received_s) - radio_s)
    assert max(errors_s) - min(errors_s) < 0.002
