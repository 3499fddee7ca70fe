# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver of your own: the maximal-ratio-combining (MRC) rake of Thaj and Viterbo.

    gr_otfs sweep --receivers examples/mrc_rake.py engine --snr 6:2:14

A delay row of the grid reaches the receiver once through each tap. The rake combines those copies,
decides the row's symbols, and cancels them before it turns to the next row. It needs no matrix
inverse. docs/own-receiver.md walks through this file.
"""

import numpy as np
from gnuradio.otfs import frame_format
from gnuradio.otfs.receivers import Detection, Frame, Receiver, helpers

STEP = 0.5  # the share of a new decision; taken whole, wrong ones confirm each other
TURBO_PASSES = 3  # the rake must settle before the code can add anything to it


class MrcRake(Receiver):
    """`decoder="loop"` makes it a turbo rake: the code's soft symbols restart it."""

    def __init__(
        self,
        format: frame_format,
        rx_antennas: int = 1,
        max_passes: int = 10,
        decoder: str = "stop",
    ) -> None:
        super().__init__(format, rx_antennas)
        if format.tx_antennas > 1 or format.blocks > 1 or format.precoder is not None:
            raise ValueError("the rake takes one block from one antenna, with no precoder")
        if max_passes < 1:
            raise ValueError(f"max_passes is {max_passes}; give at least 1")
        self.max_passes, self.model = max_passes, helpers.FrameModel(format)
        self.estimator = helpers.ChannelEstimator(format, rx_antennas)
        self.decoder = helpers.Decoder(format, decoder)

    def rake(
        self, frame: Frame, taps: np.ndarray, symbols: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One pass from the `symbols` believed so far. Gives each symbol's combined estimate, the
        variance of its error, and the symbol decided."""
        model, points = self.model, helpers.constellation(frame.mcs)
        residual = frame.samples - helpers.apply_taps(taps, model.sent(symbols, frame.mcs))
        amplitude, decided = model.amplitude[0, 0], model.to_cells(symbols)[0, 0].astype(complex)
        estimates, gain = decided.copy(), np.ones(amplitude.shape)  # all are [Doppler, delay]
        lags = np.arange(taps.shape[2])[:, None]
        for row in np.flatnonzero(amplitude.any(axis=0)):
            data, times = amplitude[:, row] > 0, model.slot_starts + row + lags
            branches = taps[:, 0, lags, times] * model.window[row]  # [antenna, tap, slot]
            power = np.sum(abs(branches) ** 2, axis=(0, 1)).mean() + 1e-30
            combined = np.sum(branches.conj() * residual[:, times], axis=(0, 1)) / power
            estimates[data, row] += np.fft.fft(combined, norm="ortho")[data] / amplitude[data, row]
            gain[data, row] = power * amplitude[data, row] ** 2
            nearest = points[abs(estimates[:, row, None] - points).argmin(axis=1)]
            change = STEP * (nearest - decided[:, row]) * data
            decided[:, row] += change
            residual[:, times] -= branches * np.fft.ifft(amplitude[:, row] * change, norm="ortho")
        # What is left is noise and wrong decisions, and both disturb the estimates.
        left = np.average(abs(residual) ** 2, axis=1, weights=model.interior).mean()
        return model.to_symbols(estimates), left / model.to_symbols(gain), model.to_symbols(decided)

    def receive(self, frame: Frame) -> Detection:
        self.decoder.begin(frame)
        taps, noise_power = self.estimator.from_pilots(frame)
        symbols = np.zeros(self.format.data_symbols, complex)
        for passes in range(1, self.max_passes + 1):
            estimates, variances, symbols = self.rake(frame, taps, symbols)
            if self.decoder.check(estimates, variances) or passes == self.max_passes:
                break
            if self.decoder.prior() and passes % TURBO_PASSES == 0:
                symbols, doubt = self.decoder.posterior(estimates, variances)
                taps, noise_power = self.estimator.from_symbols(symbols, doubt)
        llrs = helpers.llrs(estimates, variances, frame.mcs)
        return Detection(estimates, llrs, taps, passes, noise_power, payload=self.decoder.payload)
