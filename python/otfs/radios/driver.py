# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol that every kind of radio implements, and the one way in which all are set up."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..io.resample import bandwidth_hz
from ..otfs_python import frame_format
from .settings import Abilities, RadioError, Settings

# A difference this small is a clock offset. It leaves most of the receiver's allowance to crystals.
RATE_TOLERANCE = 10e-6
# A device may round a rate to what its dividers give. Farther off, it has not taken the request.
RATE_ROUNDING = 0.1
RATES_TRIED = 4
TUNING_TOLERANCE_HZ = 1e3


class Range(NamedTuple):
    low: float
    high: float
    step: float = 0  # 0 where every value between is possible

    def at_least(self, value: float) -> float:
        """The first of its values from `value` up, or else its highest."""
        if self.step and value > self.low:
            value = self.low + self.step * math.ceil((value - self.low) / self.step - 1e-9)
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Tuning:
    """What one channel of a device reports. None is a setting that it does not have."""

    sample_rate: float
    frequency_hz: float | None = None
    gain_db: float | None = None
    bandwidth_hz: float | None = None
    antenna: str | None = None


class Driver(ABC):
    """One direction of one device. A setter acts on all channels, and need not check its result."""

    label: str  # for messages, such as "the PlutoSDR"
    rate_advice = "change the profile's symbol_rate at both ends"
    gain_tolerance_db = 1.0  # the coarsest step of a usual gain stage
    ends_when_lost = False  # its source ends, as if it were done, when the device goes away
    block: Any  # the GNU Radio block that moves the device's samples; `blocks` may make it
    transfer_samples: int  # set by `blocks`
    transfers_held = 1  # by the driver and the device together

    def __init__(self, settings: Settings, sends: bool, channels: int) -> None:
        self.settings, self.sends, self.channels = settings, sends, channels

    @staticmethod
    def abilities(settings: Settings) -> Abilities:
        """Known without opening the device."""
        return Abilities()

    @abstractmethod
    def rates(self, wanted: float) -> list[Range]:
        """The sample rates that the device has, with its clock set to suit `wanted`."""

    @abstractmethod
    def set_rate(self, rate: float) -> None: ...

    @abstractmethod
    def tune(self, frequency_hz: float, bandwidth_hz: float, antenna: str | None) -> None: ...

    @abstractmethod
    def set_gain(self, gain_db: float | None) -> float | None:
        """Set a manual gain; None is low for a sink. Returns the gain that was asked for."""

    @abstractmethod
    def read_back(self, channel: int) -> Tuning: ...

    @abstractmethod
    def blocks(self, rate: float) -> list[Any]:
        """The blocks that carry complex samples at the device's rate, in the signal's order."""

    def is_present(self) -> bool:
        """Ask the device whether it is still there, if it can be asked."""
        return True

    def end(self) -> bool:
        """Let a source pass on what has come and then end. False if it cannot."""
        return False

    @abstractmethod
    def close(self, wait: bool) -> None:
        """After the flowgraph. With `wait`, first wait while a sink sends what it holds."""


def configure(driver: Driver, format: frame_format) -> Tuning:
    """Set the device up and read everything back. Raises RadioError unless it all agrees."""
    settings = driver.settings
    rate = _choose_rate(driver, format)
    # The range of the gain depends on the band, so tuning comes first.
    driver.tune(settings.frequency_hz or 0, rate, settings.antenna)
    return verify(driver, format, rate, driver.set_gain(settings.gain_db))


def verify(driver: Driver, format: frame_format, rate: float, gain_db: float | None) -> Tuning:
    """Drivers only log a refusal, and go on with the nearest value or with the one before."""
    for channel in reversed(range(driver.channels)):
        found = driver.read_back(channel)
        for fault in _faults(driver, format, found, rate, gain_db):
            raise RadioError(f"{driver.label} {fault}")
    return found


def _faults(
    driver: Driver, format: frame_format, found: Tuning, rate: float, gain_db: float | None
) -> Iterator[str]:
    settings = driver.settings
    if abs(found.sample_rate / rate - 1) > RATE_TOLERANCE:
        yield f"runs at {found.sample_rate:.0f} samples a second in place of {rate:.0f}"
    tuned_hz, asked_hz = found.frequency_hz, settings.frequency_hz or 0
    if tuned_hz is not None and not abs(tuned_hz - asked_hz) <= TUNING_TOLERANCE_HZ:
        yield (
            f"cannot tune to {asked_hz / 1e6:.9g} MHz, and reports {tuned_hz / 1e6:.9g} MHz; "
            "choose a --frequency in its range"
        )
    has_gain = found.gain_db is not None and gain_db is not None
    if has_gain and not abs((found.gain_db or 0) - (gain_db or 0)) <= driver.gain_tolerance_db:
        yield (
            f"refused a gain of {gain_db:g} dB, and reports {found.gain_db:g} dB; "
            "choose a --gain in its range at this frequency"
        )
    if settings.antenna and (found.antenna or "").lower() != settings.antenna.lower():
        yield f"refused the antenna {settings.antenna!r}, and reports {found.antenna!r}"
    band_hz = format.symbol_rate + 2 * abs(settings.offset_hz)
    if found.bandwidth_hz and found.bandwidth_hz < band_hz:
        yield (
            f"has a filter {found.bandwidth_hz / 1e6:g} MHz wide, and the signal needs "
            f"{band_hz / 1e6:g} MHz; choose a narrower profile or a smaller --offset"
        )


def _choose_rate(driver: Driver, format: frame_format) -> float:
    """Set the rate that was asked for, or else the best that the device has, and return it."""
    settings = driver.settings
    needed = min(bandwidth_hz(format), format.sample_rate) + 2 * abs(settings.offset_hz)
    # A whole multiple of the profile's rate is the cheapest to convert.
    wanted = settings.sample_rate or format.sample_rate * math.ceil(needed / format.sample_rate)
    ranges = driver.rates(wanted)
    offered = {span.at_least(wanted) for span in ranges}
    # Upward from the wanted rate first. Below it, the converter has less room for its filter.
    order = sorted(offered, key=lambda r: (r < wanted * (1 - RATE_TOLERANCE), abs(r - wanted)))
    usable = [r for r in order if r >= needed]
    tolerance, found = RATE_ROUNDING, None
    if settings.sample_rate:
        usable, tolerance = [r for r in order if abs(r / wanted - 1) <= RATE_TOLERANCE], 1e-3
    for rate in usable[:RATES_TRIED]:
        driver.set_rate(rate)
        found = driver.read_back(0).sample_rate
        if abs(found / rate - 1) <= tolerance and (found >= needed or settings.sample_rate):
            return found
    if found is not None:
        cause = f"refused {usable[0]:.0f} samples a second, and reports {found:.0f}"
    elif settings.sample_rate:
        nearest = "".join(f"; the nearest is {rate:.0f}" for rate in order[:1])
        raise RadioError(f"{driver.label} does not have {wanted:.0f} samples a second{nearest}")
    else:
        cause = f"has no rate of {needed / 1e6:g} MS/s or more, as the {format.name} profile needs"
    raise RadioError(f"{driver.label} {cause}; {driver.rate_advice}")
