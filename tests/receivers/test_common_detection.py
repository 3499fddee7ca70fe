# SPDX-License-Identifier: GPL-3.0-or-later
"""The shared frame model and detectors, against the modulator and dense forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio.otfs import _core, frame_format
from gnuradio.otfs.receivers.common.detectors import message_passing
from gnuradio.otfs.receivers.common.frame import FrameModel
from gnuradio.otfs.receivers.common.graph import SymbolGraph
from gnuradio.otfs.receivers.common.lmmse import BandedLmmse
from gnuradio.otfs.receivers.common.symbols import constellation, denoise, llrs
from gnuradio.otfs.receivers.common.taps import apply_taps
from gnuradio.otfs.receivers.decoder import Uncoded
from numpy.testing import assert_allclose
from scipy import sparse

MCS = "qpsk-1/2"
GUARDS = ["slot_prefix", "frame_prefix", "zero_padding", "known_rows"]


def small_model(guard, precoded=False):
    shape = (2, 2, 4, 12)
    amplitude = np.ones(shape) * np.linspace(0.5, 1.5, 12)
    amplitude[..., :3] = 0
    return FrameModel(
        frame_format(
            delay_bins=12,
            doppler_bins=4,
            blocks=2,
            tx_antennas=2,
            guard=guard,
            guard_length=3,
            preamble_length=128,
            known=random_complex(0, *shape),
            data_amplitude=amplitude,
            window=np.linspace(0.8, 1.2, 12),
            precoder=np.linalg.qr(random_complex(1, 4, 4))[0] if precoded else None,
        )
    )


def random_taps(model):
    return random_complex(2, 2, 2, model.format.channel_taps, model.length).astype(complex)


@pytest.mark.parametrize("precoded", [False, True])
@pytest.mark.parametrize("guard", GUARDS)
def test_the_frame_model_is_the_transmitter(guard, precoded):
    model = small_model(guard, precoded)
    format, symbols = model.format, random_complex(3, model.format.data_symbols)
    sent = model.sent(symbols, MCS)
    body = _core.modulate(format, _core.insert_pilots(format, symbols))
    assert_allclose(sent[:, 128 : format.frame_length], body, atol=1e-5)
    assert_allclose(sent[1, :128], _core.preamble(format, MCS, 1))
    matrix = np.array([model.spread(unit).ravel() for unit in np.eye(len(symbols))]).T
    variance = abs(symbols) ** 2
    assert_allclose(model.sent_variance(variance).ravel(), abs(matrix) ** 2 @ variance, atol=1e-5)


@pytest.mark.parametrize("guard", GUARDS)
def test_the_banded_equalizer_is_the_dense_lmmse(guard):
    model = small_model(guard, precoded=guard == "slot_prefix")
    taps, count = random_taps(model), model.format.data_symbols
    samples, mean = random_complex(4, 2, model.length), random_complex(5, count)
    estimates, error = BandedLmmse(model).equalize(samples, taps, 5.0, MCS, mean, 0.4)

    matrix = np.array([apply_taps(taps, model.spread(unit)).ravel() for unit in np.eye(count)]).T
    covariance = 0.4 * matrix @ matrix.conj().T + np.diag(5 + model.neighbours(taps).ravel())
    filters = np.linalg.solve(covariance, matrix).conj().T
    gain = model.to_cells(np.einsum("ij,ji->i", filters, matrix).real)
    gain = model.to_symbols(gain.mean(axis=-2, keepdims=True))
    residual = samples - apply_taps(taps, model.sent(mean, MCS))
    assert_allclose(estimates, mean + filters @ residual.ravel() / gain, atol=1e-4)
    assert_allclose(error, 1 / gain - 0.4, rtol=1e-4)


@pytest.mark.parametrize("guard", GUARDS)
def test_the_graph_gives_the_received_grid(guard):
    model = small_model(guard)
    taps, symbols = random_taps(model), random_complex(3, model.format.data_symbols)
    taps[:, :, ::2] = 0  # few enough entries that none is dropped
    data = apply_taps(taps, model.spread(symbols))
    matrix, cells = SymbolGraph(model, 2).build(data, taps, np.full(data.shape, 1e-8), 0 * data)
    assert np.linalg.norm(cells) > 0.8e4 * np.linalg.norm(data)
    assert np.linalg.norm(matrix @ symbols - cells) < 1e-5 * np.linalg.norm(cells)


def test_entries_too_weak_for_the_graph_count_as_noise():
    model = small_model("zero_padding")
    taps, symbols = random_taps(model) * 0.1, random_complex(3, model.format.data_symbols)
    data = apply_taps(taps, model.spread(symbols)) + random_complex(4, 2, model.length) * 0.4
    matrix, cells = SymbolGraph(model, 2).build(data, taps, np.full(data.shape, 0.16), 0 * data)
    assert np.mean(abs(cells - matrix @ symbols) ** 2) == pytest.approx(1, rel=0.15)


def dense_message_passing(matrix, samples, points, iterations, damping):
    """Raviteja's updates as printed, with a table of probabilities on every edge."""
    tables = np.full((*matrix.shape, len(points)), 1 / len(points))
    for _ in range(iterations):
        means = matrix * (tables @ points)
        spreads = abs(matrix) ** 2 * (tables @ abs(points) ** 2) - abs(means) ** 2
        rest = samples[:, None] - means.sum(1, keepdims=True) + means
        variance = 1 + spreads.sum(1, keepdims=True) - spreads
        logs = -(abs(rest[..., None] - matrix[..., None] * points) ** 2) / variance[..., None]
        new = np.exp(logs.sum(0) - logs - (logs.sum(0) - logs).max(-1, keepdims=True))
        tables += damping * (new / new.sum(-1, keepdims=True) - tables)
    beliefs = np.exp(logs.sum(0) - logs.sum(0).max(-1, keepdims=True))
    return beliefs @ points / beliefs.sum(-1)


@pytest.mark.parametrize("mcs", ["bpsk-1/2", "qpsk-1/2", "16qam-1/2", "64qam-1/2"])
def test_message_passing_equals_its_dense_form(mcs):
    rng, points = np.random.default_rng(0), constellation(mcs)
    matrix = 0.6 * random_complex(0, 14, 12).astype(complex) * (rng.random((14, 12)) < 0.3)
    samples = matrix @ rng.choice(points, 12) + random_complex(1, 14)
    channel = SimpleNamespace(
        graph=lambda: (sparse.csr_matrix(matrix), samples),
        observation=SimpleNamespace(decoder=Uncoded(points)),
    )
    seen = message_passing(channel, points, iterations=4, damping=0.6)
    expected = dense_message_passing(matrix, samples, points, 4, 0.6)
    assert_allclose(denoise(seen.estimates, seen.variances, points)[0], expected, atol=1e-4)


def test_the_kernels_refuse_what_they_cannot_use():
    matrix, points = sparse.identity(3, complex, "csr"), constellation(MCS)
    with pytest.raises(ValueError, match="square QAM"):
        _core.message_passing(matrix, np.ones(3), np.exp(2j * np.pi * np.arange(8) / 8), 5, 0.6)
    with pytest.raises(ValueError, match="samples has 2"):
        _core.banded_lmmse(matrix, np.ones(2))
    matrix.indices[1] = 3
    with pytest.raises(ValueError, match="out of range"):
        _core.message_passing(matrix, np.ones(3), points, 5, 0.6)


def test_qpsk_beliefs_have_their_closed_forms():
    seen = random_complex(0, 50).astype(complex)
    mean, variance = denoise(seen, 0.7, constellation(MCS))
    parts = seen.view(float)
    assert_allclose(mean.view(float), np.tanh(2**0.5 * parts / 0.7) / 2**0.5, atol=1e-6)
    assert_allclose(variance, 1 - abs(mean) ** 2, atol=1e-6)
    assert_allclose(llrs(seen, 0.7, MCS), -(8**0.5) * parts / 0.7, atol=1e-4)
