# SPDX-License-Identifier: GPL-3.0-or-later
"""A short run of tools/soak."""

from soak import FAULTS, soak


def test_faults_give_no_wrong_packet_and_do_not_stop_the_receiver():
    history, counter, faults = soak(8_000_000, stretches=6)
    assert set(faults) == set(FAULTS)
    assert counter.wrong_packets() == 0
    assert history[-1].packets > history[-3].packets > history[2].packets > 0
