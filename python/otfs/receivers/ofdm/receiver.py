# SPDX-License-Identifier: GPL-3.0-or-later
"""The engine's loop for OFDM: its own channel estimator, then equalize, decode and feed back."""

import numpy as np

from ... import _core
from ...otfs_python import frame_format
from ..base import Detection, Frame, Receiver
from ..common.taps import apply_taps
from .equalizers import lmmse, one_tap
from .waveform import modulate_ofdm, ofdm_frame

MIN_VARIANCE = 1e-3  # the equalizer's output is a difference, in single precision
KEEP = 0.3  # the share of the old beliefs in the new
PATIENCE = 3  # passes that gain nothing, after which the frame is given up


class Ofdm(Receiver):
    """With one transmit antenna the first pass is a conventional one-tap receiver, so
    `max_passes=1` gives just that. A frame that fails its CRC goes on to the full equalizer."""

    waveform = staticmethod(modulate_ofdm)

    def __init__(self, format: frame_format, rx_antennas: int = 1, max_passes: int = 16) -> None:
        super().__init__(format, rx_antennas)
        if not 1 <= max_passes <= 1000:
            raise ValueError(f"max_passes is {max_passes}; it must be from 1 to 1000")
        self.layout, self.max_passes = ofdm_frame(format), max_passes
        foldable = format.tx_antennas == 1 and self.layout.shape[2] >= format.channel_taps
        self._first_equalizer = one_tap if foldable else lmmse
        self._estimator = _core.channel_estimator(format, rx_antennas)
        reach = np.arange(self.layout.shape[2] + format.channel_taps - 1)
        self._reach = self.layout.starts[:, None] + reach
        self._codecs: dict[str, _core.frame_codec] = {}

    def _channel(
        self, frame: Frame, level: float, signal: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The taps, the variance [R, n] that their error adds, and the noise power [R]."""
        return self._estimator.update(signal, self.layout.signal_variance(variance))

    def receive(self, frame: Frame) -> Detection:
        layout, mcs, bits = self.layout, frame.mcs, _core.mcs(frame.mcs).bits_per_symbol
        if mcs not in self._codecs:
            self._codecs[mcs] = _core.frame_codec(self.format.data_symbols, mcs)
        codec, level = self._codecs[mcs], float(np.sqrt(np.mean(abs(frame.samples) ** 2)))
        samples = (frame.samples / level).astype(np.complex64)
        self._estimator.begin(samples)
        mean, variance = np.zeros(layout.shape, np.complex64), np.ones(layout.shape, np.float32)
        weights, least, stalled = variance, np.inf, 0
        for passes in range(1, self.max_passes + 1):
            signal = layout.signal(mean, mcs)
            # A subcarrier in a fade is the least certain, and disturbs the estimate least.
            seen = np.average(variance, axis=2, weights=weights)
            taps, doubt, noise = self._channel(frame, level, signal, seen)
            scale = (noise[:, None] + doubt)[:, self._reach] ** -0.5
            residual = (samples - apply_taps(taps, signal))[:, self._reach] * scale
            scaled = taps[..., self._reach] * (layout.amplitude * scale[:, None, None])
            equalize = lmmse if passes > 1 else self._first_equalizer
            step, error = equalize(np.moveaxis(scaled, 3, 0), residual.swapaxes(0, 1), variance)
            symbols = layout.to_symbols(mean + step)
            llrs = _core.demap(bits, symbols, layout.to_symbols(error))
            crc_ok = codec.decode(llrs, resume=passes > 1).crc_ok
            if crc_ok or stalled >= PATIENCE:
                break
            # Extrinsic, so that neither estimator nor equalizer hears its own output again.
            soft = _core.soft_symbols(bits, codec.posterior(llrs) - llrs)
            fresh_mean, fresh_variance = map(layout.to_subcarriers, soft)
            keep = KEEP if passes > 1 else 0
            mean = keep * mean + (1 - keep) * fresh_mean
            variance = np.maximum(keep * variance + (1 - keep) * fresh_variance, MIN_VARIANCE)
            weights = 1 / error
            stalled = 0 if variance.mean() < 0.98 * least else stalled + 1
            least = min(least, variance.mean())
        payload = codec.frame() if crc_ok else None
        if payload:  # the engine also reports the channel that the decoded data shows
            signal = layout.signal(layout.to_subcarriers(codec.encode(payload)), mcs)
            taps, _, noise = self._channel(frame, level, signal, np.full(seen.shape, MIN_VARIANCE))
        noise_power = float(noise.mean()) * level**2
        return Detection(
            symbols, llrs, taps * np.float32(level), passes, noise_power, payload=payload
        )


class OfdmKnownChannel(Ofdm):
    """The same loop, given the true channel and noise power."""

    needs_truth = True

    def _channel(
        self, frame: Frame, level: float, signal: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if frame.truth is None:
            raise ValueError("this baseline needs the true channel, which only a simulation has")
        noise = np.full(self.rx_antennas, max(frame.truth.noise_power / level**2, 1e-5), np.float32)
        return frame.truth.taps / np.float32(level), np.zeros(frame.samples.shape, "f4"), noise
