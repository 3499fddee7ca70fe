# SPDX-License-Identifier: GPL-3.0-or-later
"""A satellite's pass over a ground station, for the channel block's `satellite`."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .io.text import read_text

LIGHT_SPEED = 299_792_458.0
EARTH_RADIUS_M = 6_371e3
EARTH_GRAVITY = 3.986004418e14  # GM, in m^3/s^2
SEARCH_DAYS = 3


@dataclass(frozen=True, eq=False)
class SatellitePass:
    """The geometry every `step_s` seconds. `start_time` is known for a pass from a TLE."""

    carrier_hz: float
    step_s: float
    range_m: np.ndarray
    elevation_deg: np.ndarray
    start_time: datetime | None = None

    @property
    def times_s(self) -> np.ndarray:
        return np.arange(len(self.range_m)) * self.step_s

    @property
    def duration_s(self) -> float:
        return (len(self.range_m) - 1) * self.step_s

    @property
    def delay_s(self) -> np.ndarray:
        return self.range_m / LIGHT_SPEED

    @property
    def doppler_hz(self) -> np.ndarray:
        return -self.carrier_hz * np.gradient(self.delay_s, self.step_s, edge_order=2)

    @property
    def path_loss_db(self) -> np.ndarray:
        """In free space, between isotropic antennas."""
        return 20 * np.log10(4 * np.pi * self.carrier_hz * self.delay_s)

    def part(self, start_s: float, duration_s: float = math.inf) -> "SatellitePass":
        """A stretch of the pass, widened to whole steps."""
        _check("start_s", start_s, 0, self.duration_s)
        _check("duration_s", duration_s, 0, math.inf)
        first = min(int(start_s / self.step_s), len(self.range_m) - 4)
        last = math.ceil(min(start_s + duration_s, self.duration_s) / self.step_s)
        kept = slice(first, max(last + 1, first + 4))
        return replace(
            self,
            range_m=self.range_m[kept],
            elevation_deg=self.elevation_deg[kept],
            start_time=self.start_time and self.start_time + timedelta(seconds=first * self.step_s),
        )


def satellite_pass(
    carrier_hz: float,
    *,
    altitude_m: float = 550e3,
    peak_elevation_deg: float = 90,
    min_elevation_deg: float = 10,
    tle: str | Path | None = None,
    station: tuple[float, ...] | None = None,
    after: datetime | str | None = None,
) -> SatellitePass:
    """One pass, from its rise above `min_elevation_deg` until it sets.

    Without `tle`: a circular orbit at `altitude_m`, over an Earth that stands still.
    With `tle`, as text or a file: the first whole pass over `station`, which is (latitude in
    degrees, longitude in degrees east[, height in metres]), that rises later than `after`. That is
    a datetime or ISO text, UTC unless it says otherwise, and by default the TLE's epoch. Nothing is
    downloaded.
    """
    _check("carrier_hz", carrier_hz, 1e6, 1e12)
    _check("min_elevation_deg", min_elevation_deg, 0, 89)
    if tle is not None:
        return _pass_from_tle(carrier_hz, min_elevation_deg, _tle_lines(tle), station, after)
    if station is not None or after is not None:
        raise ValueError("station and after apply to a pass from a TLE: give tle too")
    _check("altitude_m", altitude_m, 100e3, 40_000e3)
    _check("peak_elevation_deg", peak_elevation_deg, min_elevation_deg + 0.01, 90)
    radius_m = EARTH_RADIUS_M + altitude_m
    # Angles at the Earth's centre, between the station and the satellite.
    elevations = np.radians([peak_elevation_deg, min_elevation_deg])
    nearest, farthest = np.arccos(EARTH_RADIUS_M / radius_m * np.cos(elevations)) - elevations
    half_arc = math.acos(math.cos(farthest) / math.cos(nearest))
    times_s = _sample_times(2 * half_arc / math.sqrt(EARTH_GRAVITY / radius_m**3))
    cosines = math.cos(nearest) * np.cos(np.linspace(-half_arc, half_arc, len(times_s)))
    range_m = np.sqrt(EARTH_RADIUS_M**2 + radius_m**2 - 2 * EARTH_RADIUS_M * radius_m * cosines)
    sines = np.minimum((radius_m * cosines - EARTH_RADIUS_M) / range_m, 1)
    return SatellitePass(carrier_hz, float(times_s[1]), range_m, np.degrees(np.arcsin(sines)))


def _check(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise ValueError(f"{name} is {value:g}; it must be from {lowest:g} to {highest:g}")


def _sample_times(duration_s: float) -> np.ndarray:
    """Four a second keep the channel's spline within 0.1 ppb of a low orbit's Doppler."""
    return np.linspace(0, duration_s, min(max(round(4 * duration_s), 4), 4000) + 1)


def _tle_lines(tle: str | Path) -> list[str]:
    from sgp4.io import compute_checksum

    is_text = isinstance(tle, str) and ("\n" in tle or "\r" in tle or tle.startswith("1 "))
    source, text = ("the TLE", str(tle)) if is_text else (str(tle), read_text(tle))
    rows = [row.replace("\N{NO-BREAK SPACE}", " ").strip() for row in text.splitlines()]
    found = [(number, row) for number, row in enumerate(rows, 1) if row[:2] in ("1 ", "2 ")]
    if [row[0] for _, row in found] != ["1", "2"]:
        raise ValueError(f"{source} must hold lines 1 and 2 of one satellite, and no others")
    for number, row in found:
        if len(row) != 69 or not row.isascii():
            raise ValueError(
                f"{source}, line {number}: a TLE line is 69 ASCII characters, and this has "
                f"{len(row)}; copy it again with its spaces"
            )
        if row[68] != str(compute_checksum(row)):
            raise ValueError(f"{source}, line {number}: the checksum is wrong; copy it again")
    if found[0][1][2:7] != found[1][1][2:7]:
        raise ValueError(f"{source}: its two lines are for different satellites")
    return [row for _, row in found]


def _pass_from_tle(
    carrier_hz: float,
    min_elevation_deg: float,
    lines: list[str],
    station: tuple[float, ...] | None,
    after: datetime | str | None,
) -> SatellitePass:
    from skyfield.api import EarthSatellite, load, wgs84

    if station is None or len(station) not in (2, 3):
        raise ValueError("a TLE needs station=(latitude_deg, longitude_deg[, height_m])")
    _check("the station's latitude", station[0], -90, 90)
    _check("the station's longitude", station[1], -180, 360)
    _check("the station's height", sum(station[2:]), -1e3, 100e3)
    timescale = load.timescale(builtin=True)
    satellite, site = EarthSatellite(*lines, ts=timescale), wgs84.latlon(*station)
    begin = satellite.epoch
    if after is not None:
        if isinstance(after, str):  # Python 3.10 does not read the suffix Z
            after = datetime.fromisoformat(after.replace("Z", "+00:00"))
        begin = timescale.from_datetime(
            after if after.tzinfo else after.replace(tzinfo=timezone.utc)
        )
    if satellite.model.error or satellite.at(begin).message:
        raise ValueError("the TLE gives no orbit at that time; use one with a nearer epoch")
    rise, duration_s = _first_pass(satellite, site, begin, min_elevation_deg)
    times_s = _sample_times(duration_s)
    moments = timescale.tt_jd(rise.whole, rise.tt_fraction + times_s / 86400)
    elevation, _, distance = (satellite - site).at(moments).altaz()
    step_s = float(times_s[1])
    return SatellitePass(carrier_hz, step_s, distance.m, elevation.degrees, rise.utc_datetime())


def _first_pass(satellite: Any, site: Any, begin: Any, elevation_deg: float) -> tuple[Any, float]:
    """When it rises, and for how many seconds it stays up."""
    moments, events = satellite.find_events(site, begin, begin + SEARCH_DAYS, elevation_deg)
    rise = None
    for index, event in enumerate(events):
        if event == 0:
            rise = moments[index]
        elif event == 2 and rise is not None:
            return rise, (moments[index] - rise) * 86400
    raise ValueError(
        f"the satellite does not rise above {elevation_deg:g} degrees and set again within "
        f"{SEARCH_DAYS} days; check the station, or lower min_elevation_deg"
    )
