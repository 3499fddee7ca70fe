# SPDX-License-Identifier: GPL-3.0-or-later
"""Each update against the paper's dense matrices, with unequal pulses and a fractional grid."""

from functools import partial

import numpy as np
import pytest
from gnuradio.otfs import _core, load_profile
from gnuradio.otfs.receivers.common.dictionary import Dictionary
from gnuradio.otfs.receivers.common.paths import Paths
from gnuradio.otfs.receivers.mehrotra import uncertainty
from gnuradio.otfs.receivers.mehrotra.bounds import bcrb
from gnuradio.otfs.receivers.mehrotra.data_aided import used_samples
from gnuradio.otfs.receivers.mehrotra.detectors import detect
from gnuradio.otfs.receivers.mehrotra.pilot_equations import PilotEquations
from gnuradio.otfs.receivers.mehrotra.receiver import AffineReceiver
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

M, N, K2, TAPS, GUARD = 10, 6, 2, 8, 8
SHIFTS = np.array([-0.75, 0.0, 0.75])  # in bins
MCS, NOISE = "qpsk-uncoded", 0.05
close = partial(assert_allclose, rtol=1e-4, atol=1e-4)


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


class Dense:
    """The paper's notation: matrices are delay by Doppler, and antennas are stacked."""

    def __init__(self, senders, receivers, running):
        self.senders, self.receivers, self.running = senders, receivers, running
        self.rng = rng = np.random.default_rng(senders + 4 * receivers)
        self.format = format = load_profile(
            "mehrotra",
            delay_bins=M,
            doppler_bins=N,
            tx_antennas=senders,
            guard_length=GUARD,
            max_delay_s=0,
            window="hamming",
            pilot={"columns": K2, "power_share": 0.4},
        )
        self.p_tx, self.p_rx = np.diag(format.window), np.diag(rng.uniform(0.5, 1.5, M))
        self.model = self.receiver().model
        unitary = format.precoder.conj()
        self.p, self.d = unitary[:, :K2], unitary[:, K2:]
        self.sigma_d = format.data_amplitude.max()
        self.x_p = np.vstack([grid[0].T @ self.p for grid in format.known])
        self.symbols = rng.choice(_core.constellation(2), format.data_symbols)
        self.x_d = self.to_matrix(self.symbols)
        self.h = gaussian(rng, senders * TAPS * len(SHIFTS), receivers) / 5
        self.samples = self.through_channel() + NOISE**0.5 * gaussian(
            rng, receivers, format.received_length
        )
        self.dft = np.fft.fft(np.eye(N), norm="ortho")
        self.starts = format.preamble_length + format.slot_starts
        slots = self.samples[:, self.starts + np.arange(M)[:, None]]
        self.y_dd = self.p_rx @ slots @ self.dft  # [R, M, N]

    def receiver(self, **options):
        format = self.format
        return AffineReceiver(
            format,
            self.receivers,
            dictionary=Dictionary(TAPS, SHIFTS / (M * N), format.received_length, self.senders),
            running_phase=self.running,
            rx_window=self.p_rx.diagonal(),
            use_preamble=False,
            soft=False,
            **options,
        )

    def to_matrix(self, symbols):
        columns = symbols.reshape(self.senders, N - K2, M).transpose(0, 2, 1)
        return self.sigma_d * columns.reshape(-1, N - K2)

    def through_channel(self):
        """The real modulator, then the sum over paths, sample by sample."""
        format = self.format
        body = _core.modulate(format, _core.insert_pilots(format, self.symbols))
        sent = np.pad(body, ((0, 0), (format.preamble_length, TAPS - 1)))
        time = np.arange(sent.shape[1])
        if not self.running:
            time = (time - format.preamble_length) % (M + GUARD) - GUARD
        atoms = [
            np.roll(signal, lag) * np.exp(2j * np.pi * shift * (time - lag) / (M * N))
            for signal in sent
            for lag in range(TAPS)
            for shift in SHIFTS
        ]
        return self.h.T @ atoms

    def basis(self, slot=0):
        """P_rx Pi^i Delta_i^j P_tx of (6) and (15), times the phase at which the slot starts."""
        start = self.starts[slot] if self.running else 0
        matrices = []
        for lag in range(TAPS):
            powers = np.r_[0 : M - lag, -lag:0] + start
            for shift in SHIFTS:
                delta = np.diag(np.exp(2j * np.pi * shift * powers / (M * N)))
                matrices.append(self.p_rx @ np.roll(np.eye(M), lag, 0) @ delta @ self.p_tx)
        return np.array(matrices)

    def h_dd(self, h, slot=0):
        blocks = np.einsum(
            "tar,apq->rptq", h.reshape(self.senders, -1, h.shape[1]), self.basis(slot)
        )
        return blocks.reshape(-1, self.senders * M)

    def omega(self, x):
        """(20) and (28), side by side for the transmit antennas."""
        streams = x.reshape(self.senders, M, -1)
        return np.array([(b @ s).ravel("F") for s in streams for b in self.basis()]).T

    def projected(self, precoder):
        return np.array([(y @ precoder).ravel("F") for y in self.y_dd]).T

    def r_w(self, columns):
        return NOISE * np.kron(np.eye(columns), self.p_rx @ self.p_rx)

    def e_step(self, phi, y, r, variances):
        prior = np.kron(np.eye(self.senders), np.diag(1 / variances))
        sigma = inv(phi.conj().T @ inv(r) @ phi + prior)
        return sigma @ phi.conj().T @ inv(r) @ y, sigma

    def m_step(self, mean, sigma):
        moments = np.mean(abs(mean) ** 2, axis=1) + sigma.diagonal().real
        return moments.reshape(self.senders, -1).mean(axis=0)

    def covariance(self):
        root = gaussian(self.rng, len(self.h), 5) / 30
        return root @ root.conj().T, root

    def xi(self, root):
        """E[dH^H dH] and E[dH dH^H] over the slots, from each independent part of the error."""
        errors = [
            self.h_dd(np.outer(part, antenna), slot)
            for slot in range(N)
            for part in root.T
            for antenna in np.eye(self.receivers)
        ]
        return sum(e.conj().T @ e for e in errors) / N, sum(e @ e.conj().T for e in errors) / N


ANTENNAS = [(1, 1), (2, 3), (4, 4)]


@pytest.fixture(params=ANTENNAS, ids=str, scope="module")
def paper(request):
    return Dense(*request.param, running=False)


@pytest.fixture(params=[(*a, r) for a in ANTENNAS[:2] for r in (False, True)], ids=str)
def either(request):
    return Dense(*request.param)


def test_pilot_and_data_separate_on_the_papers_model(paper):
    noise = paper.samples - paper.through_channel()
    w_dd = paper.p_rx @ noise[:, paper.starts + np.arange(M)[:, None]] @ paper.dft
    clean = np.vstack(paper.y_dd - w_dd)
    close(clean @ paper.d, paper.h_dd(paper.h) @ paper.x_d)
    close(clean @ paper.p, paper.h_dd(paper.h) @ paper.x_p)


def test_slot_matrices(either):
    matrices = either.model.matrices(either.model.dictionary.taps(either.h))
    for slot, matrix in enumerate(matrices):
        close(matrix, either.h_dd(either.h, slot))


def test_pa_bl_is_algorithm_3(paper):
    first, second = (
        paper.receiver(iterations=count, max_passes=0).estimate(paper.samples, MCS, NOISE).fit
        for count in (1, 2)
    )
    step = partial(paper.e_step, paper.omega(paper.x_p), paper.projected(paper.p), paper.r_w(K2))
    variances = paper.m_step(*step(first.prior[: TAPS * len(SHIFTS)]))
    close(second.prior, np.tile(variances, paper.senders))
    mean, sigma = step(variances)
    close(second.mean, mean)
    close(second.covariance, sigma)


def test_mmse_is_63(paper):
    fit = paper.receiver(estimator="mmse", max_passes=0).estimate(paper.samples, MCS, NOISE).fit
    ones = np.ones(TAPS * len(SHIFTS))
    mean, _ = paper.e_step(paper.omega(paper.x_p), paper.projected(paper.p), paper.r_w(K2), ones)
    close(fit.mean, mean)


def test_da_bl_is_algorithm_4(paper):
    start, after = (
        paper.receiver(max_passes=n).estimate(paper.samples, MCS, NOISE) for n in (0, 1)
    )
    decided = (np.sign(start.symbols.real) + 1j * np.sign(start.symbols.imag)) / np.sqrt(2)
    mean, sigma = paper.e_step(
        np.vstack([paper.omega(paper.to_matrix(decided)), paper.omega(paper.x_p)]),
        np.vstack([paper.projected(paper.d), paper.projected(paper.p)]),
        block_diag(paper.r_w(N - K2), paper.r_w(K2)),
        start.fit.prior[: TAPS * len(SHIFTS)],
    )
    close(after.fit.mean, mean)
    close(after.fit.prior, np.tile(paper.m_step(mean, sigma), paper.senders))


def test_both_uncertainties(either):
    covariance, root = either.covariance()
    inner, outer = either.xi(root)
    close(uncertainty.input_uncertainty(either.model, covariance, either.receivers), inner)
    close(uncertainty.output_uncertainty(either.model, covariance, either.receivers), outer)


@pytest.mark.parametrize("detector", ["plain", "zf", "lmmse"])
def test_detectors_are_12_43_and_44(paper, detector):
    covariance, root = paper.covariance()
    (inner, outer), h = paper.xi(root), paper.h_dd(paper.h)
    colour = paper.r_w(paper.receivers) / paper.sigma_d**2
    adjoint = h.conj().T
    matrix = {
        "plain": inv(adjoint @ inv(colour) @ h + np.eye(len(inner))) @ adjoint @ inv(colour),
        "zf": inv(adjoint @ h + inner) @ adjoint,
        "lmmse": adjoint @ inv(h @ adjoint + outer + colour),
    }[detector]
    gain = (matrix @ h).diagonal().real[:, None]
    seen = h @ adjoint + colour + (detector != "plain") * outer
    error = (matrix @ seen @ matrix.conj().T).diagonal().real[:, None] / gain**2 - 1

    model = paper.model
    taps, pilots = model.dictionary.taps(paper.h), model.frame.pilots(MCS)
    symbols, variance = detect(model, paper.samples, pilots, taps, NOISE, covariance, detector)
    close(paper.to_matrix(symbols), matrix @ np.vstack(paper.y_dd) @ paper.d / gain)
    close(paper.to_matrix(variance) / paper.sigma_d, error * np.ones(N - K2), rtol=1e-3)


def test_detection_without_noise_is_exact(either):
    model, clean = either.model, either.through_channel()
    taps, pilots = model.dictionary.taps(either.h), model.frame.pilots(MCS)
    symbols, _ = detect(model, clean, pilots, taps, 1e-12)
    close(symbols, either.symbols, atol=1e-2)


def test_running_phase_puts_pilot_in_both_projections():
    dense = Dense(2, 2, running=True)
    pilots = dense.model.frame.pilots(MCS)
    parts = PilotEquations(dense.model, pilots, use_preamble=False).parts(dense.samples)
    slots = (dense.x_p @ dense.p.conj().T @ dense.dft.conj().T).reshape(2, M, N)
    bases = np.array([dense.basis(slot) for slot in range(N)])
    responses = np.einsum("napq,tqn->tapn", bases, slots).reshape(-1, M, N) @ dense.dft
    for part, precoder in zip(parts, (dense.p, dense.d), strict=True):
        omega = np.array([(response @ precoder).ravel("F") for response in responses]).T
        weight, y = NOISE * inv(dense.r_w(precoder.shape[1])), dense.projected(precoder)
        close(part.gram, omega.conj().T @ weight @ omega, atol=1e-3)
        close(part.correlation, omega.conj().T @ weight @ y, atol=1e-3)
        close([part.energy, part.count], [np.vdot(y, weight @ y).real, len(y)])


def test_bound_is_77(paper):
    lags, shifts, powers = np.array([1, 4, 4]), np.array([0, 1, 2]), np.array([0.5, 0.3, 0.2])
    variances = np.full(TAPS * len(SHIFTS), 1e-14)
    variances[lags * len(SHIFTS) + shifts] = powers
    phi = np.vstack([paper.omega(paper.x_d), paper.omega(paper.x_p)])
    _, sigma = paper.e_step(phi, np.zeros(len(phi)), paper.r_w(N), variances)
    zeta = np.kron(np.eye(paper.senders), paper.basis().reshape(len(variances), -1).T)

    model, paths = paper.model, Paths(lags, SHIFTS[shifts] / (M * N), TAPS, 0.25)
    sent, mask = model.frame.sent(paper.symbols, MCS), used_samples(model, False)
    expected = np.trace(zeta @ sigma @ zeta.conj().T).real
    assert bcrb(model, sent, mask, paths, powers, NOISE) == pytest.approx(expected, rel=1e-4)
