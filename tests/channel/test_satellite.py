# SPDX-License-Identifier: GPL-3.0-or-later
from datetime import timedelta

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import _core

C = 299_792_458


def with_checksum(line):
    return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)


# A made-up circular orbit, about 550 km high and inclined at 90 degrees.
LINES = [
    with_checksum("1 99999U 24001A   24001.00000000  .00000000  00000-0  00000-0 0  999"),
    with_checksum("2 99999  90.0000  10.0000 0000001   0.0000   0.0000 15.05000000    1"),
]
TLE = "\n".join(["TEST SAT", *LINES])


def test_an_overhead_pass_has_the_textbook_figures():
    overhead = otfs.satellite_pass(2e9, altitude_m=600e3)
    speed = np.sqrt(3.986004418e14 / 6971e3)
    assert overhead.range_m[[0, -1]] == pytest.approx(1932e3, abs=1e3)
    assert overhead.path_loss_db.min() == pytest.approx(92.45 + 20 * np.log10(2 * 600), abs=0.01)
    assert overhead.elevation_deg[0] == pytest.approx(10)
    edge_hz = 2e9 / C * speed * 6371 / 6971 * np.cos(np.radians(10))
    assert overhead.doppler_hz[[0, -1]] == pytest.approx([edge_hz, -edge_hz], rel=1e-5)
    steepest = 2e9 / C * speed**2 * 6371 / 6971 / 600e3
    assert -np.diff(overhead.doppler_hz).min() / overhead.step_s == pytest.approx(steepest, 1e-3)
    low = otfs.satellite_pass(2e9, peak_elevation_deg=30)
    assert low.elevation_deg.max() == pytest.approx(30, abs=1e-3)


def test_a_polar_tle_seen_from_the_pole_matches_the_circular_orbit(tmp_path):
    (tmp_path / "orbit.txt").write_text(TLE.replace("\n", " \r\n"), "utf-16")
    real = otfs.satellite_pass(435e6, tle=tmp_path / "orbit.txt", station=(90, 0))
    ideal = otfs.satellite_pass(435e6, altitude_m=real.range_m.min())
    assert real.duration_s == pytest.approx(ideal.duration_s, rel=0.01)
    shifts_hz = np.interp(
        ideal.times_s / ideal.duration_s, real.times_s / real.duration_s, real.doppler_hz
    )
    np.testing.assert_allclose(shifts_hz, ideal.doppler_hz, atol=100)
    assert abs(np.diff(real.doppler_hz, 2)).max() < 1  # no steps from rounded times
    after = real.start_time + timedelta(seconds=60)
    later = otfs.satellite_pass(435e6, tle=TLE, station=(90, 0, 0), after=after.isoformat())
    assert (later.start_time - real.start_time).total_seconds() == pytest.approx(
        86400 / 15.05, 0.01
    )


def test_the_channel_follows_doppler_delay_and_loss_then_falls_silent():
    rate, tone_hz = 25e3, 4e3
    part = otfs.satellite_pass(435e6, peak_elevation_deg=60).part(150, 20)
    t = np.arange(int(21.5 * rate)) / rate
    received = _core.channel_model(rate, satellite=part).process(np.exp(2j * np.pi * tone_hz * t))[
        0
    ]
    t, got = t[100:500_000:97], received[100:500_000:97]
    range_m = np.polynomial.Polynomial.fit(part.times_s, part.range_m, 8)(t)
    extra_s = (range_m - part.range_m[0]) / C
    expected = np.exp(2j * np.pi * (tone_hz * (t - extra_s) - 435e6 * extra_s))
    np.testing.assert_allclose(got, expected * part.range_m.min() / range_m, atol=0.02)
    assert not received[-1000:].any()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"altitude_m": 550}, "altitude_m"),
        ({"peak_elevation_deg": 5}, "peak_elevation_deg"),
        ({"station": (0, 0)}, "give tle"),
        ({"tle": TLE}, "station"),
        ({"tle": TLE.replace("15.05", "15.06"), "station": (0, 0)}, "line 3: the checksum"),
        ({"tle": TLE.replace("   ", " "), "station": (0, 0)}, "line 2.*spaces"),
        ({"tle": f"{TLE}\n{TLE}", "station": (0, 0)}, "one satellite"),
        ({"tle": TLE, "station": (0, 0), "min_elevation_deg": 89}, "does not rise"),
    ],
)
def test_bad_input_names_the_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.satellite_pass(435e6, **settings)
