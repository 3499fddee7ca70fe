# SPDX-License-Identifier: GPL-3.0-or-later
"""How far off the carrier a signal lies, even where the synchronizer does not search."""

import numpy as np

from .. import _core
from ..otfs_python import frame_format


def measure_carrier_offset(format: frame_format, samples: np.ndarray) -> float | None:
    """The offset in Hz of the frames in `samples` [antenna, sample], or None if there are none.

    The widest search covers a third of the symbol rate on each side, so steps of half a symbol rate
    cover the whole sampled band. Only our preambles count, so an interferer does not mislead it.
    """
    wide = frame_format(**format.as_dict() | {"max_carrier_offset_hz": format.symbol_rate / 4})
    time_s = np.arange(samples.shape[1]) / format.sample_rate
    best_power, best_hz = 0.0, None
    for step in range(-format.samples_per_symbol, format.samples_per_symbol):
        shift_hz = step * format.symbol_rate / 2
        with np.errstate(all="ignore"):
            shifted = samples * np.exp(-2j * np.pi * shift_hz * time_s).astype(np.complex64)
        found = [info for _, info in _core.synchronize(wide, shifted)]
        # The edge of the signal's band can also pass for frames, but they hold less of its power.
        power = sum(10 ** (info["level_db"] / 10) for info in found)
        if power > best_power:
            best_power = power
            best_hz = shift_hz + float(np.median([info["carrier_offset_hz"] for info in found]))
    if best_hz is None:
        return None
    return (best_hz + format.sample_rate / 2) % format.sample_rate - format.sample_rate / 2
