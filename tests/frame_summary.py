# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame format in a few numbers, which change if anything in it does."""

import numpy as np

SETTINGS = (
    "delay_bins doppler_bins blocks tx_antennas guard_length preamble_length symbol_rate "
    "samples_per_symbol roll_off max_delay_s max_doppler_hz max_carrier_offset_hz frame_length "
    "data_symbols"
)
ARRAYS = "known data_amplitude precoder window body_source"


def summary(format):
    """An array counts by its product with a chirp: a hash would not survive rounding."""
    numbers = [getattr(format, name) for name in SETTINGS.split()]
    for name in ARRAYS.split():
        array = getattr(format, name)
        values = np.ravel([] if array is None else array)
        product = values @ np.exp(1j * np.arange(values.size) ** 2.0)
        numbers += [round(product.real, 4), round(product.imag, 4)]
    return numbers
