# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd. The transmitter's tx_sob, tx_eob and tx_time tags key it."""

import time
from typing import Any

from gnuradio import uhd

from .adapters import BurstTimer
from .driver import RATE_TOLERANCE, Driver, Range, Tuning
from .earlier_names import drain, sink, source  # noqa: F401
from .settings import Abilities, Settings

TX_GAIN_DB, RX_GAIN_DB = 0.0, 30.0
# An X300 or X310 runs at 200 MHz unless it is opened with this, its one other clock.
X300_CLOCK_HZ = 184.32e6
# An odd decimation bypasses the half-band filters and leaves the droop of a CIC filter.
DECIMATIONS = (1, *range(2, 256, 2), *range(256, 513, 4))
PACKET_SAMPLES = 2048  # about the largest that USB 3 or a jumbo Ethernet frame carries
USB_FRAMES = 16  # UHD's default count of transfers in flight
DRAIN_S = 0.1


class Usrp(Driver):
    label = "the USRP"
    rate_advice = "put a multiple of the profile's rate as master_clock_rate in --device"
    transfer_samples, transfers_held = PACKET_SAMPLES, 2 * USB_FRAMES

    def __init__(self, settings: Settings, sends: bool, channels: int) -> None:
        super().__init__(settings, sends, channels)
        self._open(settings.device)

    @staticmethod
    def abilities(settings: Settings) -> Abilities:
        return Abilities(timed=True)

    def _open(self, device: str) -> None:
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(self.channels)))
        self.block = None  # UHD hands out the same device, with its old clock, while one is open
        if self.sends:
            self.block = uhd.usrp_sink(device, stream, "")
        else:
            self.block = uhd.usrp_source(device, stream)

    def _takes(self, rate: float) -> bool:
        self.set_rate(rate)
        return bool(abs(self.block.get_samp_rate() / rate - 1) <= RATE_TOLERANCE)

    def rates(self, wanted: float) -> list[Range]:
        # A B2xx sets its clock to suit, so it has to be asked.
        if self._takes(wanted) or (self._change_x300_clock(wanted) and self._takes(wanted)):
            return [Range(wanted, wanted)]
        clock_hz = self.block.get_clock_rate()
        return [Range(clock_hz / n, clock_hz / n) for n in DECIMATIONS if clock_hz]

    def _change_x300_clock(self, rate: float) -> bool:
        device, ratio = self.settings.device, X300_CLOCK_HZ / rate
        if "master_clock_rate" in device or abs(ratio - round(ratio)) > 1e-6:
            return False
        if not (self.block.get_usrp_info() or {}).get("mboard_id", "").startswith("X3"):
            return False
        try:
            self._open(",".join(filter(None, [device, f"master_clock_rate={X300_CLOCK_HZ:.0f}"])))
        except RuntimeError:  # a TwinRX works only at 200 MHz
            self._open(device)
        return True

    def set_rate(self, rate: float) -> None:
        self.block.set_samp_rate(rate)

    def tune(self, frequency_hz: float, bandwidth_hz: float, antenna: str | None) -> None:
        for channel in range(self.channels):
            if antenna:
                self.block.set_antenna(antenna, channel)
            self.block.set_center_freq(uhd.tune_request(frequency_hz), channel)
            self.block.set_bandwidth(bandwidth_hz, channel)

    def set_gain(self, gain_db: float | None) -> float:
        asked_db = (TX_GAIN_DB if self.sends else RX_GAIN_DB) if gain_db is None else gain_db
        for channel in range(self.channels):
            self.block.set_gain(asked_db, channel)
        # Some daughterboards have less than our default, and UHD then takes their most.
        return min(asked_db, self.block.get_gain(0)) if gain_db is None else asked_db

    def read_back(self, channel: int) -> Tuning:
        block = self.block
        return Tuning(
            block.get_samp_rate(),
            block.get_center_freq(channel),
            block.get_gain(channel),
            block.get_bandwidth(channel),
            block.get_antenna(channel),
        )

    def blocks(self, rate: float) -> list[Any]:
        self._rate = rate
        if self.sends and self.channels > 1:
            return [BurstTimer(self.channels, rate, self._time_s), self.block]
        return [self.block]

    def _time_s(self) -> float:
        return float(self.block.get_time_now().get_real_secs())

    def is_present(self) -> bool:
        try:
            self.block.get_time_now()
        except RuntimeError:
            return False
        return True

    def close(self, wait: bool) -> None:
        if wait:
            time.sleep(DRAIN_S + self.transfers_held * self.transfer_samples / self._rate)
