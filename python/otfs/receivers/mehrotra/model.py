# SPDX-License-Identifier: GPL-3.0-or-later
"""The affine-precoded frame, and the channel as one M x M matrix for each slot."""

from collections.abc import Sequence

import numpy as np

from ...otfs_python import frame_format
from ..common.dictionary import Dictionary
from ..common.frame import FrameModel

MAX_MATRIX_VALUES = 1 << 23  # in the slots' channel matrices together: 128 MB


def _check(format: frame_format, rx_antennas: int) -> None:
    taps, amplitude = format.channel_taps, format.data_amplitude
    if format.guard != "slot_prefix" or format.blocks != 1:
        raise ValueError(
            "affine precoding needs one block with a prefix in every slot; use the mehrotra profile"
        )
    empty = ~amplitude.any(axis=(0, 1, 3))
    if not empty.any() or np.ptp(amplitude[:, :, ~empty]) > 1e-6:
        raise ValueError(
            "the pilot must have whole columns of the precoder to itself, and data all the others; "
            "use the affine pilot pattern, as the mehrotra profile does"
        )
    if not format.guard_length + 1 >= taps <= format.delay_bins:
        raise ValueError(
            f"the channel has {taps} taps with the pulse's tails; raise guard_length to {taps - 1} "
            f"and delay_bins to {taps}, or lower max_delay_s"
        )
    if not format.tx_antennas <= rx_antennas <= 4:
        raise ValueError(
            f"there are {rx_antennas} receive antennas; give from {format.tx_antennas}, one for "
            "each transmit antenna, to 4"
        )
    if format.doppler_bins * (rx_antennas * format.delay_bins) ** 2 > MAX_MATRIX_VALUES:
        raise ValueError(
            f"the slots' channel matrices are past the limit of {MAX_MATRIX_VALUES} values; "
            "use fewer delay_bins"
        )


class SlotModel:
    """(8) and (48) for each slot: y_n = P_rx H_n P_tx s_n + P_rx w_n.

    With `running_phase` the Doppler phase runs on through the frame, as on the air. Without it the
    phase restarts in every slot, as in (4), and all slots share one matrix.
    """

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        dictionary: Dictionary | None = None,
        *,
        running_phase: bool = True,
        rx_window: Sequence[float] | np.ndarray | None = None,
    ) -> None:
        _check(format, rx_antennas)
        self.format, self.frame, self.running_phase = format, FrameModel(format), running_phase
        rows, taps = format.delay_bins, format.channel_taps
        self.rx_window = np.ones(rows) if rx_window is None else np.asarray(rx_window, float)
        if self.rx_window.shape != (rows,) or not np.all(
            (self.rx_window > 1e-6) & (self.rx_window < 1e6)
        ):
            raise ValueError(f"rx_window needs {rows} positive numbers, one for each delay bin")

        is_data = format.data_amplitude.any(axis=(0, 1, 3))
        columns = self.frame.to_slots(np.eye(format.doppler_bins))
        self.pilot_columns, self.data_columns = columns[:, ~is_data], columns[:, is_data]  # [N, K]
        self.data_amplitude = float(format.data_amplitude.max())  # sigma_d

        self.times = self.frame.slot_starts[:, None] + np.arange(rows)  # [N, M], behind the prefix
        self.distinct_times = self.times if running_phase else self.times[:1]  # [S, M]
        self.sources = (np.arange(rows) - np.arange(taps)[:, None]) % rows  # [L, M]: [p - l]_M
        self.pulses = self.rx_window * self.frame.window[self.sources]  # [L, M]

        self.clock = np.arange(format.received_length)  # what the Doppler phase counts
        self.dictionary = dictionary = dictionary or Dictionary.for_format(format)
        if not running_phase:
            guard = format.guard_length
            self.clock = (self.clock - format.preamble_length) % (rows + guard) - guard
            self.dictionary = Dictionary(
                taps, dictionary.dopplers, dictionary.length, format.tx_antennas
            )
            self.dictionary.phases = np.exp(2j * np.pi * np.outer(dictionary.dopplers, self.clock))

    def project(self, signals: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Y P of (13) or Y D of (11), ahead of the receive pulse: [..., n] to [..., K, M]."""
        return columns.conj().T @ signals[..., self.times]

    def matrices(self, taps: np.ndarray) -> np.ndarray:
        """H_DD of (9) and (49) for each distinct slot: taps [R, T, L, n] to [S, R M, T M]."""
        receivers, senders = taps.shape[:2]
        slots, rows = self.distinct_times.shape
        values = taps[..., self.distinct_times] * self.pulses[:, None]
        matrices = np.zeros((slots, receivers, rows, senders, rows), complex)
        matrices[:, :, np.arange(rows), :, self.sources] = values.transpose(2, 4, 3, 0, 1)
        return matrices.reshape(slots, receivers * rows, senders * rows)
