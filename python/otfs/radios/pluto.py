# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADALM-PLUTO, through gr-iio.

It streams through gr-iio's generic blocks. The PlutoSDR blocks cannot set the receive bandwidth,
and a thread of theirs aborts the whole program when the device goes away.
"""

import time
from typing import Any

from gnuradio import blocks, gr, iio

from ..otfs_python import zero_filler
from . import iio_attributes
from .driver import Driver, Range, Tuning
from .earlier_names import drain, sink, source  # noqa: F401
from .iio_attributes import I_AND_Q, PHY, RX_STREAM, TX_STREAM
from .settings import RadioError, Settings

TX_GAIN_DB, RX_GAIN_DB = -50.0, 30.0
TX_GAINS_DB, RX_GAINS_DB = (-89.75, 0), (-10, 73)  # the latter over all bands
FREQUENCIES_HZ = (47e6, 6e9)  # of the AD9364; a stock AD9363 has 325 MHz to 3.8 GHz
RATES = Range(520_834, 61_440_000, 1)  # the transceiver's own, without the FPGA's decimator
BANDWIDTHS_HZ = Range(200_000, 40_000_000, 1)
# The ADC's 12 bits lie at the bottom of a 16-bit word, and the DAC's at the top.
RX_FULL_SCALE, TX_FULL_SCALE = 2048, 32768
BUFFER_SAMPLES, BUFFER_MULTIPLE = 32768, 1024
KERNEL_BUFFERS = 4
CORRECTIONS = ("quadrature_tracking_en", "rf_dc_offset_tracking_en", "bb_dc_offset_tracking_en")


class Pluto(Driver):
    label = "the PlutoSDR"
    ends_when_lost = True
    transfers_held = KERNEL_BUFFERS + 1

    def __init__(self, settings: Settings, sends: bool, channels: int) -> None:
        super().__init__(settings, sends, channels)
        if channels > 1 or settings.antenna:
            raise ValueError("a PlutoSDR has one antenna each way")
        self._check("frequency in Hz", settings.frequency_hz, FREQUENCIES_HZ)
        self._check("gain in dB", settings.gain_db, TX_GAINS_DB if sends else RX_GAINS_DB)
        self._uri = settings.device or iio.get_pluto_uri()
        self._way = "out" if sends else "in"
        self._stream = TX_STREAM if sends else RX_STREAM
        self.gain_tolerance_db = 0.25 if sends else 1.0  # one step

    @staticmethod
    def _check(name: str, value: float | None, limits: tuple[float, float]) -> None:
        low, high = limits
        if value is not None and not low <= value <= high:
            raise ValueError(f"a PlutoSDR's {name} runs from {low:g} to {high:g}, not {value:g}")

    def _write(self, name: str, value: object, device: str = PHY) -> None:
        iio_attributes.write(self._uri, device, **{name: value})

    def _read(self, attribute: str, device: str = PHY) -> float:
        return iio_attributes.read(self._uri, device, "voltage0", self.sends, attribute)

    def _insist(self, attribute: str, value: int) -> None:
        self._write(f"{self._way}_voltage_{attribute}", value)
        # The filters' dividers round a bandwidth by less than this.
        if abs((found := self._read(attribute)) - value) > 0.05 * value:
            raise RadioError(f"{self.label} refused {attribute} = {value}, and reports {found:.0f}")

    def rates(self, wanted: float) -> list[Range]:
        return [RATES]

    def set_rate(self, rate: float) -> None:
        iio_attributes.load_filter_and_set_rate(self._uri, round(rate))
        # The second turns off the FPGA's decimator, which another program may have left on.
        for device in (PHY, self._stream):
            self._write(f"{self._way}_voltage_sampling_frequency", round(rate), device)

    def tune(self, frequency_hz: float, bandwidth_hz: float, antenna: str | None) -> None:
        oscillator = "altvoltage1_TX_LO" if self.sends else "altvoltage0_RX_LO"
        self._write(f"out_{oscillator}_frequency", round(frequency_hz))
        self._insist("rf_bandwidth", round(BANDWIDTHS_HZ.at_least(bandwidth_hz)))
        for correction in () if self.sends else CORRECTIONS:
            self._insist(correction, 1)

    def set_gain(self, gain_db: float | None) -> float:
        if gain_db is None:
            gain_db = TX_GAIN_DB if self.sends else RX_GAIN_DB
        if not self.sends:
            # Automatic gain would step inside a burst. While it is on, a gain is refused.
            self._write("in_voltage0_gain_control_mode", "manual")
        self._write(f"{self._way}_voltage0_hardwaregain", f"{gain_db:f}")
        return gain_db

    def _frequency_hz(self) -> float:
        oscillator = "altvoltage1" if self.sends else "altvoltage0"
        return iio_attributes.read(self._uri, PHY, oscillator, True, "frequency")

    def read_back(self, channel: int) -> Tuning:
        # The stream's rate is the transceiver's, unless the FPGA's decimator divides it.
        rates = [self._read("sampling_frequency", device) for device in (PHY, self._stream)]
        rate = rates[1] if 0 < rates[1] < rates[0] else rates[0]
        gain_db, bandwidth_hz = self._read("hardwaregain"), self._read("rf_bandwidth")
        return Tuning(rate, self._frequency_hz(), gain_db, bandwidth_hz)

    def blocks(self, rate: float) -> list[Any]:
        self._rate, size = rate, BUFFER_SAMPLES
        if self.settings.buffer_s:
            size = BUFFER_MULTIPLE * max(round(self.settings.buffer_s * rate / BUFFER_MULTIPLE), 1)
        self.transfer_samples = size
        kind = iio.device_sink if self.sends else iio.device_source
        self.block = kind(self._uri, self._stream, I_AND_Q, PHY, [], size)
        if self.sends:
            return [zero_filler(size), _ComplexSink(self.block)]
        return [_ComplexSource(self.block)]

    def is_present(self) -> bool:
        return self._frequency_hz() > 0

    def close(self, wait: bool) -> None:
        if wait:
            time.sleep(self.transfers_held * self.transfer_samples / self._rate)


_COMPLEX, _NONE = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)


class _ComplexSink(gr.hier_block2):
    def __init__(self, device: Any) -> None:
        super().__init__("otfs_pluto_sink", _COMPLEX, _NONE)
        parts = blocks.complex_to_float()
        self.connect(self, parts)
        for port in range(2):
            self.connect((parts, port), blocks.float_to_short(1, TX_FULL_SCALE), (device, port))


class _ComplexSource(gr.hier_block2):
    def __init__(self, device: Any) -> None:
        super().__init__("otfs_pluto_source", _NONE, _COMPLEX)
        joined = blocks.float_to_complex()
        self.connect(joined, self)
        for port in range(2):
            self.connect((device, port), blocks.short_to_float(1, RX_FULL_SCALE), (joined, port))
