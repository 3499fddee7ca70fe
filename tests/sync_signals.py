# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmissions for the synchronizer, and measures of what it makes of them."""

from dataclasses import dataclass

import numpy as np
from gnuradio import otfs
from gnuradio.otfs import _core


@dataclass
class Transmission:
    samples: np.ndarray  # [antenna, sample], at unit power over all antennas
    sent: np.ndarray  # [frame, antenna, frame_length]
    payloads: list
    period: int  # samples


def transmit(format, frames, mcs="qpsk-1/2", gap=0, seed=0):
    rng = np.random.default_rng(seed)
    codec = _core.frame_codec(format.data_symbols, mcs)
    payloads = [rng.bytes(codec.frame_bytes) for _ in range(frames)]
    grids = [_core.insert_pilots(format, codec.encode(payload)) for payload in payloads]
    bodies = np.array([_core.modulate(format, grid) for grid in grids])
    heads = [_core.preamble(format, mcs, antenna) for antenna in range(format.tx_antennas)]
    sent = np.concatenate([np.tile(heads, (frames, 1, 1)), bodies], axis=2)
    samples = _core.shape_frames(format, bodies, mcs, gap, level_db=-40) * 100
    samples /= np.sqrt(format.tx_antennas)
    period = samples.shape[1] // frames if gap else format.frame_length * format.samples_per_symbol
    return Transmission(samples, sent, payloads, period)


def propagate(format, samples, lead=1000, **channel):
    model = _core.channel_model(
        sample_rate=format.sample_rate,
        samples_per_symbol=format.samples_per_symbol,
        tx_antennas=format.tx_antennas,
        signal_power=1,
        **channel,
    )
    return model.process(np.pad(samples, ((0, 0), (lead, 200))), flush=True)


def fit_taps(format, symbols, sent, error_hz=0):
    """The constant taps [rx, tx, l] that best explain a frame, and the share left over, in dB.

    `error_hz` is the error of the carrier offset removed, which is no loss to a receiver.
    """
    time = np.arange(format.received_length) / format.symbol_rate
    symbols = symbols * np.exp(2j * np.pi * error_hz * time)
    taps = format.channel_taps
    delayed = np.lib.stride_tricks.sliding_window_view(sent, taps, axis=1)[..., ::-1]
    basis = np.hstack(delayed).astype(complex)
    inside = symbols[:, taps - 1 : format.frame_length].T
    gains = np.linalg.solve(basis.conj().T @ basis, basis.conj().T @ inside)
    left = np.mean(abs(inside - basis @ gains) ** 2) / np.mean(abs(inside) ** 2)
    return gains.T.reshape(len(symbols), len(sent), taps), 10 * np.log10(left)


MOBILE = otfs.load_profile("mobile")
