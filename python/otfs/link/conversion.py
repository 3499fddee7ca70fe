# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a profile's samples and a band that has another rate or centre."""

from ..io.resample import Converter, Mirror, Resampler, Stage, Tuner
from ..otfs_python import frame_format


def bandwidth_hz(format: frame_format) -> float:
    return format.symbol_rate * (1 + format.roll_off)


def converter(
    format: frame_format, rate: float, offset_hz: float, sending: bool, swap_iq: bool = False
) -> Converter:
    """Between the profile's samples, and a recording at `rate` with the signal at `offset_hz`."""
    # The pulse's skirts may fold; the band up to its half-power points may not.
    if 2 * abs(offset_hz) + format.symbol_rate > rate and (offset_hz or rate < format.sample_rate):
        place = f", {offset_hz / 1e6:g} MHz off centre," if offset_hz else ""
        raise ValueError(
            f"the {format.name} profile's {format.symbol_rate / 1e6:g} M symbols a second{place} "
            f"do not fit in {rate / 1e6:g} MS/s; check --profile, --sample-rate and --offset"
        )
    stages: list[Stage] = [Mirror()] if swap_iq else []
    if offset_hz:
        stages.append(Tuner(offset_hz if sending else -offset_hz, rate))
    # A difference this small is a clock offset, which the synchronizer follows anyway.
    if abs(rate / format.sample_rate - 1) > 1e-6:
        rates = (format.sample_rate, rate) if sending else (rate, format.sample_rate)
        band_hz = bandwidth_hz(format) + (0 if sending else 2 * format.max_carrier_offset_hz)
        stages.append(Resampler(*rates, band_hz))
    return Converter(*(stages[::-1] if sending else stages))
