# SPDX-License-Identifier: GPL-3.0-or-later
"""A profile's rates, sizes and limits."""

from typing import Any

import numpy as np

from .. import _core
from ..io.resample import bandwidth_hz
from ..otfs_python import WAVEFORM_VERSION, frame_format

VERSION = 1


def describe(format: frame_format, mcs: str) -> dict[str, Any]:
    """What `info --json` prints. `bit_rate` is that of the payload, with frames back to back."""
    scalars = {k: v for k, v in format.as_dict().items() if isinstance(v, str | int | float)}
    payload_bytes = _core.frame_codec(format.data_symbols, mcs).payload_bytes
    frame_s = format.frame_length / format.symbol_rate
    return {
        "version": VERSION,
        "waveform_version": WAVEFORM_VERSION,
        **scalars,
        "sample_rate": format.sample_rate,
        "bandwidth_hz": bandwidth_hz(format),
        "frame_length": format.frame_length,
        "frame_s": frame_s,
        "data_symbols": format.data_symbols,
        "pilot_power_share": round(float(np.mean(abs(format.known) ** 2)), 6),
        "delay_resolution_s": 1 / format.symbol_rate,
        "doppler_resolution_hz": format.symbol_rate * format.blocks / format.body_length,
        "mcs": mcs,
        "payload_bytes": payload_bytes,
        "bit_rate": 8 * payload_bytes / frame_s,
    }
