# SPDX-License-Identifier: GPL-3.0-or-later
"""An ADALM-PLUTO, through gr-iio."""

import time
from typing import Any

from gnuradio import iio

from ..otfs_python import frame_format, zero_filler
from . import Settings

TX_GAIN_DB, RX_GAIN_DB = -50.0, 30.0
TX_GAINS_DB, RX_GAINS_DB = (-89.75, 0), (-3, 71)
RATES = (65_105, 61_440_000)
FREQUENCIES_HZ = (47e6, 6e9)  # of the AD9364; a stock AD9363 has 325 MHz to 3.8 GHz
BUFFER_SAMPLES = 32768
KERNEL_BUFFERS = 4


def source(settings: Settings, format: frame_format, antennas: int) -> Any:
    gain_db = _checked_gain(settings, format, antennas, RX_GAIN_DB, RX_GAINS_DB)
    block = iio.fmcomms2_source_fc32(_uri(settings), [True, True], BUFFER_SAMPLES)
    # Automatic gain would step in the middle of a burst.
    block.set_gain_mode(0, "manual")
    block.set_gain(0, gain_db)
    block.set_quadrature(True)
    block.set_rfdc(True)
    block.set_bbdc(True)
    _tune(block, settings, format)
    return block


def sink(settings: Settings, format: frame_format) -> list[Any]:
    gain_db = _checked_gain(settings, format, format.tx_antennas, TX_GAIN_DB, TX_GAINS_DB)
    block = iio.fmcomms2_sink_fc32(_uri(settings), [True, True], BUFFER_SAMPLES, False)
    block.set_attenuation(0, -gain_db)
    block.set_bandwidth(max(round(format.sample_rate), 200_000))
    _tune(block, settings, format)
    return [zero_filler(BUFFER_SAMPLES), block]


def drain(format: frame_format) -> None:
    """Wait while the device sends what it still holds."""
    time.sleep((KERNEL_BUFFERS + 1) * BUFFER_SAMPLES / format.sample_rate)


def _uri(settings: Settings) -> str:
    return settings.device or iio.get_pluto_uri()


def _tune(block: Any, settings: Settings, format: frame_format) -> None:
    block.set_len_tag_key("")
    block.set_frequency(settings.frequency_hz)
    block.set_samplerate(round(format.sample_rate))
    # Rates under 2.084 MS/s need the filter.
    block.set_filter_params("Auto", "", 0.0, 0.0)


def _checked_gain(
    settings: Settings,
    format: frame_format,
    antennas: int,
    gain_db: float,
    gains_db: tuple[float, float],
) -> float:
    """gr-iio only logs a value that the device refuses, and carries on with the one before."""
    if antennas > 1 or settings.antenna:
        raise ValueError("a PlutoSDR has one antenna each way")
    gain_db = gain_db if settings.gain_db is None else settings.gain_db
    for name, value, (low, high) in (
        ("gain in dB", gain_db, gains_db),
        ("sample rate", format.sample_rate, RATES),
        ("frequency in Hz", settings.frequency_hz or 0, FREQUENCIES_HZ),
    ):
        if not low <= value <= high:
            raise ValueError(f"a PlutoSDR's {name} runs from {low:g} to {high:g}, not {value:g}")
    return gain_db
