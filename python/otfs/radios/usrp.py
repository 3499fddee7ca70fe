# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd. The transmitter's tx_sob and tx_eob tags key it."""

import time
from typing import Any

from gnuradio import uhd

from ..otfs_python import frame_format
from . import Settings

TX_GAIN_DB, RX_GAIN_DB = 0.0, 30.0
# Of the receiver's allowance for clock offset, most is left for the crystals.
RATE_TOLERANCE = 10e-6
TUNING_TOLERANCE_HZ = 1e3


def source(settings: Settings, format: frame_format, antennas: int) -> Any:
    block = uhd.usrp_source(settings.device, _stream(antennas))
    _tune(block, settings, format, antennas, RX_GAIN_DB)
    return block


def sink(settings: Settings, format: frame_format) -> list[Any]:
    block = uhd.usrp_sink(settings.device, _stream(format.tx_antennas), "")
    _tune(block, settings, format, format.tx_antennas, TX_GAIN_DB)
    return [block]


def drain(format: frame_format) -> None:
    """Wait while the device sends what it still holds."""
    time.sleep(0.1 + 65536 / format.sample_rate)


def _stream(antennas: int) -> Any:
    return uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))


def _tune(
    block: Any, settings: Settings, format: frame_format, antennas: int, gain_db: float
) -> None:
    """UHD takes the nearest value that it can, and only warns, so each is read back."""
    assert settings.frequency_hz
    block.set_samp_rate(format.sample_rate)
    if abs(block.get_samp_rate() / format.sample_rate - 1) > RATE_TOLERANCE:
        raise ValueError(
            f"this USRP gives {block.get_samp_rate():.0f} samples a second in place of "
            f"{format.sample_rate:.0f}; put a multiple of that as master_clock_rate in --device, "
            "or change the profile's symbol_rate at both ends"
        )
    for channel in range(antennas):
        block.set_gain(gain_db if settings.gain_db is None else settings.gain_db, channel)
        if settings.antenna:
            block.set_antenna(settings.antenna, channel)
        block.set_center_freq(uhd.tune_request(settings.frequency_hz), channel)
        tuned_hz = block.get_center_freq(channel)
        if abs(tuned_hz - settings.frequency_hz) > TUNING_TOLERANCE_HZ:
            raise ValueError(
                f"this USRP cannot tune to {settings.frequency_hz:g} Hz, only to {tuned_hz:g}"
            )
