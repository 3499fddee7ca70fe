# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM in a frame of known rows: the data rows of each slot hold one OFDM symbol.

The preamble, the known rows, the power and the count of data symbols stay as they are, so the two
waveforms differ in the transform alone.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from ... import _core
from ...otfs_python import frame_format

MAX_UNKNOWNS = 1024  # in one slot, whose equalizer is dense


class OfdmFrame:
    """Subcarriers are [S, T, K]: slot, antenna, frequency."""

    def __init__(self, format: frame_format) -> None:
        amplitude, self.format = format.data_amplitude, format
        rows = int(np.argmax(amplitude[0, 0, 0] > 0))
        plain = np.all(format.window == 1) and not amplitude[..., :rows].any()
        if not (plain and format.guard == "known_rows" and np.ptp(amplitude[..., rows:]) == 0):
            raise ValueError(
                "the OFDM baseline needs a frame of known rows with no window, such as mobile's"
            )
        if format.guard_length < format.channel_taps - 1:
            raise ValueError(
                f"the OFDM baseline needs a guard of {format.channel_taps - 1} rows or more"
            )
        self.shape = (len(format.slot_starts), format.tx_antennas, format.delay_bins - rows)
        if self.shape[1] * self.shape[2] > MAX_UNKNOWNS:
            raise ValueError(f"the OFDM baseline takes up to {MAX_UNKNOWNS} data symbols a slot")
        self.amplitude = np.float32(amplitude.max())
        self.starts = format.preamble_length + format.slot_starts + rows  # [S], in a signal
        self.times = self.starts[:, None] + np.arange(self.shape[2])
        # Neighbouring subcarriers fade together, so neighbouring code bits are kept apart.
        self._order = np.random.RandomState(0).permutation(format.data_symbols)
        self._places = np.argsort(self._order)
        self._known = _core.modulate(format, format.known)

    def to_subcarriers(self, values: np.ndarray) -> np.ndarray:
        """One value for each data symbol, as [S, T, K]."""
        return values[self._order].reshape(self.shape)

    def to_symbols(self, values: np.ndarray) -> np.ndarray:
        return values.ravel()[self._places]

    def signal(self, subcarriers: np.ndarray, mcs: str | None = None) -> np.ndarray:
        """[T, received_length]; the preamble is left out unless its MCS is given."""
        format = self.format
        signal = np.zeros((format.tx_antennas, format.received_length), np.complex64)
        signal[:, format.preamble_length : format.frame_length] = self._known
        for antenna in range(format.tx_antennas if mcs else 0):
            signal[antenna, : format.preamble_length] = _core.preamble(format, mcs, antenna)
        samples = self.amplitude * fft.ifft(subcarriers, norm="ortho")
        signal[:, self.times] += samples.transpose(1, 0, 2)
        return signal

    def signal_variance(self, variance: np.ndarray) -> np.ndarray:
        """[T, received_length], from each OFDM symbol's [S, T]. Another frame may follow."""
        signal = np.zeros((self.format.tx_antennas, self.format.received_length), np.float32)
        signal[:, self.times] = self.amplitude**2 * variance.T[:, :, None]
        signal[:, self.format.frame_length :] = 1
        return signal


ofdm_frame = lru_cache(maxsize=16)(OfdmFrame)


def modulate_ofdm(format: frame_format, symbols: np.ndarray) -> np.ndarray:
    """Data symbols to bodies [T, body_length]."""
    frame = ofdm_frame(format)
    return frame.signal(frame.to_subcarriers(symbols))[
        :, format.preamble_length : format.frame_length
    ]
