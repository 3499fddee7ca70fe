# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import otfs
from satellite_link import carry


@pytest.mark.parametrize("share", [0, 0.5, 0.99], ids=["rising", "overhead", "setting"])
def test_leo_holds_the_largest_shift_and_the_fastest_drift(share):
    whole = otfs.satellite_pass(435e6, altitude_m=400e3, peak_elevation_deg=90)
    part = whole.part(start_s=share * whole.times_s[-1], duration_s=3)
    sent, intact = carry(part, snr_db=12)
    assert intact == sent > 80
