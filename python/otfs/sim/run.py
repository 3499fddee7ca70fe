# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames sent through a link: from bytes to what the synchronizer gives a receiver."""

import math
from dataclasses import fields
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from .. import _core
from ..otfs_python import frame_format
from ..receivers import Frame, Timing, Truth
from ..receivers.base import Waveform
from .fading import TAIL_TAPS, complex_noise
from .link import Link, codec

IDLE_SYMBOLS = 4096  # of noise around a burst, which a real synchronizer needs to let go of it


def modulate_otfs(format: frame_format, symbols: np.ndarray) -> np.ndarray:
    return _core.modulate(format, _core.insert_pilots(format, symbols))


@lru_cache(maxsize=64)
def _preamble(format: frame_format, mcs: str) -> np.ndarray:
    return np.stack([_core.preamble(format, mcs, t) for t in range(format.tx_antennas)])


def _power(samples: np.ndarray) -> float:
    """The mean over time, summed over the antennas."""
    return float(np.vdot(samples, samples).real) / samples.shape[1]


class Run:
    """Frames sent back to back through one continuous channel. The seed fixes the channel, the
    noise and the payloads separately, so links that differ in one setting share the rest."""

    def __init__(self, link: Link, seed: int) -> None:
        self.link, self.seed = link, seed
        rng, coder = np.random.default_rng([seed, 2]), codec(link.format.data_symbols, link.mcs)
        self.payloads = [rng.bytes(coder.frame_bytes) for _ in range(link.warm_up + link.frames)]
        self.symbols = [coder.encode(payload) for payload in self.payloads]
        self.rays = link.draw_rays(seed)
        self._lags = self.rays.lags(link.format.channel_taps)
        self._clip_amplitude = 10 ** (link.clip_db / 20) if link.clip_db < 100 else None

    def bodies(self, waveform: Waveform) -> np.ndarray:
        bodies = np.array([waveform(self.link.format, s) for s in self.symbols], np.complex64)
        return _core.clip(bodies, self._clip_amplitude) if self._clip_amplitude else bodies

    @cached_property
    def _taps(self) -> list[np.ndarray]:
        f = self.link.format
        starts = np.arange(len(self.symbols)) * f.frame_length
        return [self.rays.taps(self._lags, s, f.received_length, f.roll_off) for s in starts]

    def frames(self, waveform: Waveform = modulate_otfs) -> list[Frame]:
        """The frames as an ideal synchronizer leaves them, at unit power, each with its `truth`."""
        link, format = self.link, self.link.format
        rng, preamble = np.random.default_rng([self.seed, 1]), _preamble(format, link.mcs)
        noise = complex_noise(rng, len(self.symbols), link.receive_antennas, format.received_length)
        earlier = complex_noise(rng, format.tx_antennas, self._lags[-1])
        parts = [part for body in self.bodies(waveform) for part in (preamble, body)]
        stream = np.concatenate([earlier, *parts, preamble], axis=1)
        own = stream[:, earlier.shape[1] : -preamble.shape[1]]
        noise_power = _power(own) * 10 ** (-link.snr_db / 10)
        return [self._receive(i, stream, part, noise_power) for i, part in enumerate(noise)]

    def _receive(
        self, index: int, stream: np.ndarray, noise: np.ndarray, noise_power: float
    ) -> Frame:
        format, taps = self.link.format, self._taps[index]
        start = index * format.frame_length
        windows = np.lib.stride_tricks.sliding_window_view(stream, format.received_length, axis=1)
        products = taps * windows[:, start : start + len(self._lags)][:, ::-1]
        inside = slice(TAIL_TAPS, TAIL_TAPS + format.channel_taps)
        tails = products[:, :, : inside.start].sum((1, 2)) + products[:, :, inside.stop :].sum(
            (1, 2)
        )
        samples = products[:, :, inside].sum((1, 2)) + tails + noise * np.float32(noise_power**0.5)
        power = _power(samples) / len(samples)
        scale = np.float32(power**-0.5)
        truth = Truth(
            taps[:, :, inside] * scale,
            (noise_power + _power(tails) / len(tails)) / power,
            self.symbols[index],
            self._clip_amplitude,
            self.rays.delays,
            self.rays.dopplers,
        )
        timing = Timing(start / format.symbol_rate, index > 0, level_db=10 * math.log10(power))
        return Frame(samples * scale, self.link.mcs, truth, timing)

    def synchronized(self, waveform: Waveform = modulate_otfs) -> list[Frame | None]:
        """The frames through the real burst shaper, channel and synchronizer; None for each that
        is missed, or whose MCS is misread."""
        link, format = self.link, self.link.format
        burst = _core.shape_frames(format, self.bodies(waveform), link.mcs)
        idle = IDLE_SYMBOLS * format.samples_per_symbol
        length = fft.next_fast_len(burst.shape[1] + 3 * idle // 2 + 2 * format.frame_length)
        delay = idle / 2 + link.draw_timing(self.seed) * format.samples_per_symbol
        ramp = np.exp(-2j * np.pi * delay * fft.fftfreq(length)).astype(np.complex64)
        frame_samples = format.frame_length * format.samples_per_symbol
        power = _power(burst) * burst.shape[1] / (len(self.symbols) * frame_samples)
        channel = link.sample_channel(self.seed, power)
        received = channel.process(fft.ifft(fft.fft(burst, length) * ramp), flush=True)
        frames: list[Frame | None] = [None] * len(self.symbols)
        for samples, info in _core.synchronize(format, received, link.excision):
            start = info["time_s"] * format.sample_rate * (1 + link.clock_offset_ppm * 1e-6)
            index = round((start - delay) / frame_samples)
            if 0 <= index < len(frames) and info["mcs"] == _core.mcs(link.mcs).name:
                timing = Timing(**{field.name: info[field.name] for field in fields(Timing)})
                frames[index] = Frame(samples, link.mcs, timing=timing)
        return frames
