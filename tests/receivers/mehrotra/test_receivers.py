# SPDX-License-Identifier: GPL-3.0-or-later
"""pabl and dabl on the physical link, with nothing given."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.run import Run


def scores(link, name="dabl", seed=0, **options):
    run = Run(link, seed)
    receiver = receivers.create(name, link.format, rx_antennas=link.receive_antennas, **options)
    return {key: a / b for key, (a, b) in score_run(run, run.frames(), receiver).items()}


def one_frame(**settings):
    link = Link("mehrotra", rays=1, **settings)
    return receivers.create("dabl", link.format), Run(link, 0).frames()[0]


@pytest.mark.parametrize("name", ["pabl", "dabl"])
@pytest.mark.parametrize(("profile", "antennas"), [("mehrotra", 1), ("mehrotra-2x2", 2)])
def test_packets_arrive(name, profile, antennas):
    link = Link(profile, channel="EPA", rays=1, doppler_hz=150, snr_db=25, rx_antennas=antennas)
    assert scores(replace(link, frames=2, residual_offset_hz=100), name)["per"] == 0


def test_four_by_four():
    changes = {"tx_antennas": 4, "pilot.columns": 2, "doppler_bins": 16, "max_doppler_hz": 300}
    link = Link("mehrotra-2x2", tuple(changes.items()), rays=1, doppler_hz=300, snr_db=30)
    found = scores(link)
    assert found["per"] == 0 and found["nmse"] < 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"detector": "ZF"},
        {"soft": "off"},
        {"use_preamble": False},
        {"rx_window": list(np.hamming(32))},
        {"estimator": "focuss"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_with_a_shaped_pulse_and_diversity(options):
    link = Link("mehrotra", (("window", "hamming"),), rays=1, snr_db=20, rx_antennas=2)
    assert scores(link, **options)["per"] == 0


def test_data_carries_16qam_where_the_pilot_alone_cannot():
    link = Link("mehrotra", mcs="16qam-3/4", rays=1, doppler_hz=444, snr_db=25, frames=3)
    assert scores(link, decoder="once")["raw_ber"] < scores(link, "pabl")["raw_ber"] / 5


def test_noise_and_error_variance_are_learnt():
    receiver, frame = one_frame(snr_db=14)
    found = receiver.receive(replace(frame, truth=None))
    assert found.noise_power == pytest.approx(frame.truth.noise_power, rel=0.2)
    # A QPSK LLR is 2 sqrt(2) times a component over the variance.
    claimed = np.median(2 * np.sqrt(2) * abs(found.symbols.real / found.llrs[::2]))
    assert np.mean(abs(found.symbols - frame.truth.symbols) ** 2) == pytest.approx(claimed, rel=0.3)


@pytest.mark.parametrize("level", [1e-12, 1e12])
def test_level_does_not_matter(level):
    receiver, frame = one_frame(snr_db=14)
    plain, scaled = (
        receiver.receive(replace(frame, samples=frame.samples * g)) for g in (1, level)
    )
    np.testing.assert_allclose(scaled.symbols, plain.symbols, atol=1e-2)
    np.testing.assert_allclose(scaled.taps / level, plain.taps, atol=1e-3)


def test_a_perfect_channel_needs_no_noise():
    link = Link("mehrotra", mcs="64qam-uncoded", channel="none", doppler_hz=0, timing_offset=0)
    assert scores(replace(link, snr_db=np.inf))["ber"] == 0


def test_frames_that_hold_no_signal():
    receiver, frame = one_frame()
    lone = np.zeros_like(frame.samples)
    lone[0, 0] = 1
    for samples in (np.random.default_rng(0).normal(size=lone.shape) + 0j, lone + 1, lone):
        assert np.isfinite(receiver.receive(replace(frame, samples=samples)).llrs).all()
    for samples, reason in (
        (0 * lone, "silent"),
        (np.nan + lone, "finite"),
        (lone[:, 1:], "shape"),
    ):
        with pytest.raises(ValueError, match=reason):
            receiver.receive(replace(frame, samples=samples))


@pytest.mark.parametrize(
    ("profile", "changes", "options", "reason"),
    [
        ("mobile", {}, {}, "prefix in every slot"),
        ("mehrotra", {"blocks": 2}, {}, "one block"),
        ("mehrotra", {"pilot": {"type": "known_rows"}}, {}, "affine pilot"),
        ("mehrotra", {"guard_length": 4}, {}, "raise guard_length to 9"),
        ("mehrotra", {"delay_bins": 1024, "max_doppler_hz": 10}, {}, "limit"),
        ("mehrotra-2x2", {}, {}, "receive antennas"),
        ("mehrotra", {}, {"detector": "ml"}, "lmmse, zf"),
        ("mehrotra", {}, {"max_passes": -1}, "max_passes"),
        ("mehrotra", {}, {"rx_window": [1, 2]}, "32 positive"),
        ("mehrotra", {}, {"oversampling": 64}, "limit"),
    ],
)
def test_refusals(profile, changes, options, reason):
    format = load_profile(profile, **changes)
    with pytest.raises(ValueError, match=reason):
        receivers.create("dabl", format, **options)
