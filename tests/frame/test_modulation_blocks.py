# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot inserter, modulator, demodulator and clipper against dense matrices."""

import os
import subprocess
import sys

import numpy as np
import pytest
from frame_streams import frame_tags, random_complex, run_chain, tags_named
from gnuradio import otfs
from numpy.testing import assert_allclose
from scipy.linalg import dft

M, N, GUARD = 7, 5, 2
GUARDS = ["slot_prefix", "frame_prefix", "zero_padding", "known_rows"]


def small_format(guard, blocks=1, antennas=1, shaped=False):
    rng = np.random.default_rng(1)
    shape = (antennas, blocks, N, M)
    amplitude = rng.uniform(0.5, 1, shape) * (rng.random(shape) < 0.8)
    amplitude[..., :GUARD] *= guard != "known_rows"
    return otfs.frame_format(
        delay_bins=M,
        doppler_bins=N,
        blocks=blocks,
        tx_antennas=antennas,
        guard=guard,
        guard_length=GUARD,
        known=random_complex(2, *shape),
        data_amplitude=amplitude,
        precoder=np.linalg.qr(random_complex(3, N, N))[0] if shaped else None,
        window=rng.uniform(0.5, 1.5, M) if shaped else None,
    )


def guard_matrix(guard, blocks):
    def prefixed(size):
        return np.vstack([np.eye(size)[-GUARD:], np.eye(size)])

    if guard == "slot_prefix":
        return np.kron(np.eye(blocks * N), prefixed(M))
    if guard == "frame_prefix":
        return np.kron(np.eye(blocks), prefixed(N * M))
    if guard == "zero_padding":
        return np.kron(np.eye(blocks * N), np.eye(M + GUARD, M))
    return np.vstack([np.eye(blocks * N * M), np.eye(GUARD, blocks * N * M)])


def dense_grids(fmt, symbols):
    """[frame, data symbol] to [antenna, frame, cell]."""
    amplitude = fmt.data_amplitude.ravel()
    precoder = np.eye(N) if fmt.precoder is None else fmt.precoder
    spread = np.kron(np.eye(fmt.tx_antennas * fmt.blocks), np.kron(precoder, np.eye(M)))
    grids = fmt.known.ravel() + symbols @ (spread @ np.diag(amplitude)[:, amplitude > 0]).T
    return grids.reshape(len(symbols), fmt.tx_antennas, -1).swapaxes(0, 1)


@pytest.mark.parametrize("guard", GUARDS)
@pytest.mark.parametrize(("blocks", "antennas", "shaped"), [(1, 1, False), (2, 3, True)])
def test_transmit_chain_matches_the_dense_model(guard, blocks, antennas, shaped):
    fmt = small_format(guard, blocks, antennas, shaped)
    symbols = random_complex(4, 3, fmt.data_symbols)
    grids = dense_grids(fmt, symbols)
    to_time = np.kron(np.eye(blocks), np.kron(dft(N, "sqrtn").conj(), np.diag(fmt.window)))
    bodies = grids @ (guard_matrix(guard, blocks) @ to_time).T
    for stages, expected in enumerate([grids, bodies, grids], 1):
        chain = [otfs.pilot_inserter(fmt), otfs.modulator(fmt), otfs.demodulator(fmt, antennas)]
        out, sinks = run_chain(chain[:stages], [symbols.ravel()], outputs=antennas, chunk=11)
        assert_allclose(out, expected.reshape(antennas, -1), atol=1e-5)
        length = expected.shape[-1]
        assert tags_named(sinks[-1], "frame_len") == [(i * length, length) for i in range(3)]


@pytest.mark.parametrize("guard", GUARDS)
def test_demodulator_finds_the_body_in_a_synchronizer_frame(guard):
    fmt = small_format(guard)
    grid = random_complex(5, fmt.cells)
    frame = random_complex(6, fmt.received_length)
    first = fmt.preamble_length + fmt.precursor_taps
    frame[first : first + fmt.body_length] = otfs._core.modulate(fmt, grid)[0]
    odd = fmt.body_length + 1
    tags = frame_tags([0, odd], [odd, len(frame)])
    out, sinks = run_chain([otfs.demodulator(fmt)], [np.r_[np.ones(odd), frame]], tags)
    assert_allclose(out[0], grid, atol=1e-5)
    assert tags_named(sinks[0], "frame_info") == [(0, {"frame_index": 1})]


@pytest.mark.parametrize("clip_db", [-3, 3, np.inf])
def test_clipper_limits_the_magnitude_and_keeps_the_phase(clip_db):
    fmt = small_format("zero_padding", antennas=2)
    body = random_complex(7, 2, 4 * fmt.body_length)
    body[:, 0] = 0
    clipper = otfs.clipper(format=fmt, clip_db=0)
    clipper.set_clip_db(clip_db)
    out, _ = run_chain([clipper], body, outputs=2)
    limit = 10 ** (clip_db / 20)
    assert_allclose(out, np.minimum(abs(body), limit) * np.exp(1j * np.angle(body)), atol=1e-6)
    assert np.array_equal(out[abs(body) < limit], body[abs(body) < limit])
    assert_allclose(otfs._core.clip(body, limit), out, atol=1e-6)


def test_clipped_gaussian_power_matches_the_closed_form():
    clipped = otfs._core.clip(random_complex(8, 200_000), 1.2)
    assert np.mean(abs(clipped) ** 2) == pytest.approx(1 - np.exp(-1.44), rel=0.01)


def test_bad_arguments_are_refused():
    fmt = small_format("slot_prefix")
    with pytest.raises(ValueError, match="clip_db"):
        otfs.clipper(fmt, np.nan)
    with pytest.raises(ValueError, match="rx_antennas is 5"):
        otfs.demodulator(fmt, rx_antennas=5)
    with pytest.raises(ValueError, match="positive"):
        otfs._core.clip([1], 0)


def test_our_transforms_leave_gnu_radios_fftw_wisdom_usable(tmp_path):
    home = {**os.environ, "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}

    def wisdom_after(code):
        code += "; from gnuradio import fft; fft.fft_vcc(64, True, [])"
        subprocess.run([sys.executable, "-c", code], env=home, check=True)
        (file,) = tmp_path.rglob("*fftw_wisdom")
        return set(file.read_text().splitlines())

    before = wisdom_after("from gnuradio import fft; fft.fft_vcc(48, True, [])")
    assert before <= wisdom_after("from gnuradio import otfs; otfs.modulator(otfs.load_profile())")
