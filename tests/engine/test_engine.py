# SPDX-License-Identifier: GPL-3.0-or-later
"""The engine on arrays, against the simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import receivers
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run
from scipy.special import erfc


def receive(link, seed=0, name="engine", **options):
    run = Run(link, seed)
    engine = receivers.create(name, link.format, rx_antennas=link.receive_antennas, **options)
    frames = run.frames()
    return run, frames, [engine.receive(frame) for frame in frames]


def delivered(run, detections):
    return sum(d.payload == sent for d, sent in zip(detections, run.payloads, strict=True))


def nmse_db(frame, detection):
    truth = frame.truth.taps
    return 10 * np.log10(np.sum(abs(detection.taps - truth) ** 2) / np.sum(abs(truth) ** 2))


@pytest.mark.parametrize("profile", otfs.list_profiles())
def test_receives_every_profile(profile):
    run, frames, detections = receive(Link(profile, snr_db=25, channel="EPA", frames=6))
    assert delivered(run, detections) == 6
    assert nmse_db(frames[0], detections[0]) < -20


@pytest.mark.parametrize("guard", ["slot_prefix", "frame_prefix", "zero_padding", "known_rows"])
@pytest.mark.parametrize("window", ["rectangular", "hamming"])
def test_receives_every_guard_and_window(guard, window):
    overrides = (("guard", guard), ("window", window))
    link = Link(overrides=overrides, mcs="16qam-1/2", snr_db=25, frames=2)
    run, _, detections = receive(link)
    assert delivered(run, detections) == 2


@pytest.mark.parametrize(("doppler_hz", "offset_hz", "snr_db"), [(700, 0, 9), (5540, 2500, 16)])
def test_holds_lock_through_blocks_without_pilots(doppler_hz, offset_hz, snr_db):
    link = Link("chen", snr_db=snr_db, doppler_hz=doppler_hz, residual_offset_hz=offset_hz)
    runs = [receive(link, seed) for seed in range(30)]
    assert sum(delivered(run, detections) for run, _, detections in runs) >= 29


def test_a_slip_of_phase_between_blocks_is_undone():
    run = Run(Link("chen", snr_db=15, paths=((0, 0, 0),), timing_offset=0), 0)
    frame, f = run.frames()[0], run.link.format
    # The channel passes through zero in one block, and comes back a quarter turn on.
    blocks = (np.arange(f.received_length) - f.preamble_length) / (f.body_length / f.blocks)
    gain = np.clip(abs(blocks - 3.5) - 0.6, 0, 1) * np.where(blocks > 3.5, 1j, 1)
    noise = np.random.default_rng(0).normal(size=(len(gain), 2)) @ [0.1, 0.1j]
    slipped = replace(frame, samples=(frame.samples * gain + noise).astype(np.complex64))
    assert receivers.create("engine", f).receive(slipped).payload == run.payloads[0]


def test_a_long_frame_is_estimated_in_spans():
    link = Link(overrides=(("doppler_bins", 96),), snr_db=15, doppler_hz=1852)
    run, frames, detections = receive(link)
    assert delivered(run, detections) == 1
    assert nmse_db(frames[0], detections[0]) < -20


def test_uncoded_errors_in_noise_are_near_the_closed_form():
    link = Link(mcs="qpsk-uncoded", snr_db=6, channel="none", doppler_hz=0, timing_offset=0)
    run, _, detections = receive(replace(link, frames=20))
    found = np.concatenate([d.symbols for d in detections]).view(np.float32)
    wrong = np.mean(found * np.concatenate(run.symbols).view(np.float32) < 0)
    assert wrong == pytest.approx(erfc(np.sqrt(10**0.6 / 2)) / 2, rel=0.1)


def test_llrs_predict_their_own_error_rate():
    link = Link(mcs="qpsk-uncoded", snr_db=7, doppler_hz=1852, frames=20)
    run, _, detections = receive(link, max_passes=1)
    llrs = np.concatenate([d.llrs for d in detections])
    ones = np.concatenate(run.symbols).view(np.float32) < 0
    expected = np.mean(1 / (1 + np.exp(np.minimum(abs(llrs), 50))))
    assert np.mean((llrs > 0) != ones) == pytest.approx(expected, rel=0.2)


def test_passes_rescue_frames():
    link = Link(mcs="16qam-3/4", snr_db=15, doppler_hz=1852, frames=30)
    once, more = (delivered(*receive(link, max_passes=passes)[::2]) for passes in (1, 0))
    assert more >= once + 8


@pytest.mark.parametrize("profile", ["mobile", "embedded", "chen"])
@pytest.mark.parametrize("max_passes", [1, 2, 7])
def test_all_attempts_at_a_frame_share_one_budget(profile, max_passes):
    # The SNR is ample, so a frame that fails is tried again in every way that the policy knows.
    run = Run(Link(profile, snr_db=30), 0)
    frame = replace(run.frames()[0], mcs="qpsk-2/3")
    unbounded, bounded = (
        receivers.create("engine", run.link.format, max_passes=passes).receive(frame)
        for passes in (0, max_passes)
    )
    assert bounded.iterations == max_passes and 7 < unbounded.iterations <= 48


@pytest.mark.parametrize(
    ("link", "frames"),
    [
        (Link("mobile", mcs="16qam-3/4", snr_db=25, doppler_hz=1852), 8),
        (Link("mobile", snr_db=10, doppler_hz=1852, rx_antennas=2), 8),
        (Link("mimo", snr_db=15, doppler_hz=1852), 8),
        (Link("pluto", mcs="64qam-3/4", snr_db=30, doppler_hz=300), 8),
        (Link("broadband", snr_db=8, doppler_hz=1852, channel="ETU"), 2),
    ],
)
def test_the_fast_path_decodes_frames_with_decibels_to_spare(link, frames):
    run, _, detections = receive(replace(link, frames=frames))
    assert delivered(run, detections) == frames
    assert all(d.stats["fast_path"] for d in detections)


def test_the_fast_path_costs_no_frames():
    link = Link(snr_db=4, doppler_hz=1852, frames=60)
    off, on = (delivered(*receive(link, fast_path=fast)[::2]) for fast in (False, True))
    assert off < 58 and on >= off


def test_a_channel_past_the_banded_limit_runs_on_the_fast_path():
    overrides = {"symbol_rate": 30.72e6, "guard_length": 168, "doppler_bins": 4}
    link = Link("broadband", overrides=tuple(overrides.items()), channel="ETU", doppler_hz=1852)
    assert link.format.channel_taps > 128
    run, _, detections = receive(link)
    assert delivered(run, detections) == 1


def test_dense_constellations_gain_from_the_loop():
    link = Link(mcs="64qam-1/2", snr_db=16, doppler_hz=1852, frames=30)
    once, more = (delivered(*receive(link, max_passes=passes)[::2]) for passes in (1, 0))
    assert once <= 20 and more >= 28


def test_statistics_match_the_channel():
    paths = ((0, 1200, 0), (2 / 1.92e6, -800, 0))
    _, _, detections = receive(Link(snr_db=18, paths=paths, timing_offset=0, frames=8))
    mean = {key: np.mean([d.stats[key] for d in detections]) for key in detections[0].stats}
    assert mean["snr_db"] == pytest.approx(18, abs=0.5)
    assert mean["doppler_spread_hz"] == pytest.approx(1000, rel=0.05)
    assert mean["delay_spread_s"] == pytest.approx(1 / 1.92e6, rel=0.05)


@pytest.mark.parametrize("clip_db", [0, 3, 5])
def test_finds_the_clipping_amplitude(clip_db):
    _, _, detections = receive(Link(snr_db=20, doppler_hz=1852, clip_db=clip_db, frames=10))
    assert detections[-1].stats["clip_db"] == pytest.approx(clip_db, abs=0.3)


def test_declipping_rescues_frames_and_is_silent_without_clipping():
    link = Link(mcs="64qam-3/4", snr_db=28, doppler_hz=1852, clip_db=2, frames=12)
    off, on = (delivered(*receive(link, declip=declip)[::2]) for declip in (False, True))
    assert off <= 2 and on >= 11
    _, _, detections = receive(replace(link, clip_db=np.inf, snr_db=22))
    assert not any("clip_db" in d.stats for d in detections)


def test_a_second_antenna_rescues_frames():
    link = Link(snr_db=2.5, doppler_hz=1852, frames=20)
    one, two = (delivered(*receive(replace(link, rx_antennas=n))[::2]) for n in (1, 2))
    assert one <= 12 and two >= 18


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_level_does_not_matter(scale):
    run, frames, detections = receive(Link())
    scaled = replace(frames[0], samples=frames[0].samples * scale)
    found = receivers.create("engine", run.link.format).receive(scaled)
    np.testing.assert_allclose(found.symbols, detections[0].symbols, atol=1e-2)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30, 1, "spike", "noise"])
def test_a_ruined_frame_costs_only_itself(value):
    run = Run(Link(frames=14), 0)
    frames = run.frames()
    samples = frames[6].samples.copy()
    if value == "spike":
        samples[0, 1000] = 1e9
    elif value == "noise":
        samples[:] = np.random.default_rng(0).normal(size=samples.shape)
    else:
        samples[:] = value
    frames[6] = replace(frames[6], samples=samples)
    engine = receivers.create("engine", run.link.format)
    detections = [engine.receive(frame) for frame in frames]
    assert delivered(run, detections) == 13 and detections[6].payload is None
    assert all(np.isfinite(d.llrs).all() and np.isfinite(d.symbols).all() for d in detections)


def test_refuses_what_is_past_its_limits():
    mobile = otfs.load_profile()
    with pytest.raises(ValueError, match="rx_antennas is 5"):
        receivers.create("engine", mobile, rx_antennas=5)
    wide = otfs.load_profile(tx_antennas=4, max_delay_s=20e-6, guard_length=48)
    with pytest.raises(ValueError, match="limit is 128"):
        receivers.create("engine", wide)
    with pytest.raises(ValueError, match="max_delay_s is"):
        otfs.load_profile("broadband", max_delay_s=70e-6, guard_length=1100)
    with pytest.raises(ValueError, match="needs 2598"):
        receivers.create("engine", mobile).receive(receivers.Frame(np.ones((1, 9)), "qpsk-1/2"))
