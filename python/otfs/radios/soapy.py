# SPDX-License-Identifier: GPL-3.0-or-later
"""Any radio with a SoapySDR driver, through gr-soapy, which ignores the tags of bursts and time."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from gnuradio import soapy

from ..otfs_python import zero_filler
from .driver import Driver, Range, Tuning
from .settings import Abilities, RadioError, Settings

# A HackRF sends only whole buffers of this size, and a multiple of it completes any smaller one.
BUFFER_SAMPLES, BUFFER_MULTIPLE = 131072, 4096
BUFFERS_HELD = 16  # SoapyHackRF queues 15, and no other driver more


@dataclass(frozen=True)
class Quirks:
    """What gr-soapy cannot tell us of a driver."""

    abilities: Abilities = field(default_factory=Abilities)
    rate_step: float = 0
    reliable_rate: float = math.inf  # above this the device drops samples
    fixed_buffer: bool = False


_RECEIVER = Abilities(transmits=False, full_duplex=False)
QUIRKS = {
    "hackrf": Quirks(Abilities(full_duplex=False), rate_step=1e6, fixed_buffer=True),
    "rtlsdr": Quirks(_RECEIVER, reliable_rate=2.56e6),
    **dict.fromkeys(("airspy", "airspyhf", "sdrplay"), Quirks(_RECEIVER)),
}


def _driver_name(settings: Settings) -> str:
    if found := re.search(r"(?:^|,)\s*driver\s*=\s*([^,\s]+)", settings.device):
        return found[1]
    # With no driver named, SoapySDR would search USB and the network, and take what it finds first.
    raise ValueError("name SoapySDR's driver, such as --device driver=lime or driver=hackrf")


def _ranges(found: list[Any]) -> list[Range]:
    return [Range(span.minimum(), span.maximum(), span.step()) for span in found]


class Soapy(Driver):
    rate_advice = "choose a narrower profile, such as pluto"

    def __init__(self, settings: Settings, sends: bool, channels: int) -> None:
        super().__init__(settings, sends, channels)
        name = _driver_name(settings)
        self.label, self._quirks = f"the {name} radio", QUIRKS.get(name, Quirks())
        kind = soapy.sink if sends else soapy.source
        self.block = kind(settings.device, "fc32", channels, "", "", [""], [""])
        # Once a device has gone, the sink would warn of it without a pause.
        self.block.set_log_level("error")

    @staticmethod
    def abilities(settings: Settings) -> Abilities:
        return QUIRKS.get(_driver_name(settings), Quirks()).abilities

    def rates(self, wanted: float) -> list[Range]:
        most = math.inf if self.settings.sample_rate else self._quirks.reliable_rate
        return [
            Range(low, min(high, most), step or self._quirks.rate_step)
            for low, high, step in _ranges(self.block.get_sample_rate_range(0))
            if low <= most
        ]

    def set_rate(self, rate: float) -> None:
        for channel in range(self.channels):
            self.block.set_sample_rate(channel, rate)

    def _require(self, name: str, value: float, ranges: list[Range], unit: str) -> None:
        """Several drivers report back whatever they were given, so their limits are kept here."""
        if ranges and not any(low <= value <= high for low, high, _ in ranges):
            spans = " and ".join(f"{low:g} to {high:g}" for low, high, _ in ranges)
            raise RadioError(f"{self.label} takes a {name} of {spans} {unit}, not {value:g}")

    def tune(self, frequency_hz: float, bandwidth_hz: float, antenna: str | None) -> None:
        block = self.block
        for channel in range(self.channels):
            if antenna:
                block.set_antenna(channel, antenna)
            bands = _ranges(block.get_frequency_range(channel))
            self._require("--frequency", frequency_hz, bands, "Hz")
            block.set_frequency(channel, frequency_hz)
            filters = _ranges(block.get_bandwidth_range(channel))
            if widths := sorted(span.at_least(bandwidth_hz) for span in filters):
                wide_enough = (width for width in widths if width >= bandwidth_hz)
                block.set_bandwidth(channel, next(wide_enough, widths[-1]))
            if not self.sends and block.has_dc_offset_mode(channel):
                block.set_dc_offset_mode(channel, True)

    def set_gain(self, gain_db: float | None) -> float:
        block, (span,) = self.block, _ranges([self.block.get_gain_range(0)])
        if gain_db is None:
            gain_db = span.low if self.sends else span.at_least((span.low + span.high) / 2)
        self._require("--gain", gain_db, [span], "dB")
        self.gain_tolerance_db = max(span.step, Driver.gain_tolerance_db)
        for channel in range(self.channels):
            if not self.sends and block.has_gain_mode(channel):
                block.set_gain_mode(channel, False)  # automatic gain would step inside a burst
                if block.get_gain_mode(channel):
                    raise RadioError(f"{self.label} refused to turn its automatic gain off")
            block.set_gain(channel, gain_db)
        return gain_db

    def read_back(self, channel: int) -> Tuning:
        block = self.block
        return Tuning(
            block.get_sample_rate(channel),
            block.get_frequency(channel),
            block.get_gain(channel),
            block.get_bandwidth(channel),
            block.get_antenna(channel),
        )

    def blocks(self, rate: float) -> list[Any]:
        size, buffer_s = BUFFER_SAMPLES, self.settings.buffer_s
        if buffer_s and not self._quirks.fixed_buffer:
            size = BUFFER_MULTIPLE * max(round(buffer_s * rate / BUFFER_MULTIPLE), 1)
        self.transfer_samples, self.transfers_held = size, BUFFERS_HELD
        if not self.sends:
            return [self.block]
        # gr-soapy closes the stream as the flowgraph ends, and what the driver holds is then lost.
        # So the end is followed by as many zeros as it can hold.
        return [zero_filler(size, self.channels, last_zeros=BUFFERS_HELD * size), self.block]

    def close(self, wait: bool) -> None:
        """The stream has closed with the flowgraph."""
