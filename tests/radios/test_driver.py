# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of a rate, and the settings that no radio can take."""

import pytest
from gnuradio import otfs
from gnuradio.otfs import radios
from gnuradio.otfs.radios.driver import Range, configure
from gnuradio.otfs.radios.zeromq import ZeroMQ
from hypothesis import given
from hypothesis import strategies as st

FORMAT = otfs.load_profile("mobile")
BAND_HZ = 2.4e6


def rate_chosen(listed, offset_hz):
    driver = ZeroMQ(radios.Settings("ipc://unused", offset_hz=offset_hz), False, 1)
    driver.rates = lambda wanted: [Range(rate, rate) for rate in listed]
    return configure(driver, FORMAT).sample_rate


@given(st.lists(st.integers(100_000, 30_000_000), max_size=6), st.floats(-5e6, 5e6))
def test_a_rate_is_found_exactly_when_one_holds_the_signal(listed, offset_hz):
    wide_enough = [rate for rate in listed if rate >= BAND_HZ + 2 * abs(offset_hz)]
    if wide_enough:
        assert rate_chosen(listed, offset_hz) in wide_enough
    else:
        with pytest.raises(radios.RadioError, match="has no rate"):
            rate_chosen(listed, offset_hz)


@pytest.mark.parametrize(
    ("listed", "best"), [([3e6, 3.84e6, 6e6], 3.84e6), ([3e6, 6e6, 10e6], 6e6), ([2.5e6, 3e6], 3e6)]
)
def test_the_nearest_rate_upward_comes_first(listed, best):
    assert rate_chosen(listed, 0) == best


@pytest.mark.parametrize(
    "wrong", [{"gain_db": float("nan")}, {"sample_rate": -1}, {"buffer_s": 0}, {"buffer_s": 5}]
)
def test_an_impossible_setting_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        radios.Settings("usrp", frequency_hz=1e9, **wrong)


def test_a_half_duplex_radio_is_refused_for_a_station_before_it_is_opened():
    hackrf = radios.Settings("soapy", "driver=hackrf", 1e9)
    with pytest.raises(ValueError, match="at once"), radios.open_duplex(hackrf, hackrf, FORMAT):
        pass
