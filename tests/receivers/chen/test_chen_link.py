# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot block, and EM-ITD on a physical channel."""

from dataclasses import replace

import numpy as np
import pytest
from command_line import message, receive, transmit
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.profile import load_profile
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.run import Run

FAST = Link(profile="chen", channel="TDL-A", rays=1, doppler_hz=5540, snr_db=25, clip_db=3)
SHORT = load_profile("chen", blocks=4)


def scores(link, seed=0, name="em-itd", **options):
    run = Run(link, seed)
    found = score_run(run, run.frames(), receivers.create(name, link.format, **options))
    return {metric: top / bottom for metric, (top, bottom) in found.items()}


def test_the_pilot_repeats_32_different_magnitudes():
    format = load_profile("chen")
    slots = np.fft.ifft(format.known[0, 0], axis=0, norm="ortho")
    assert np.allclose(slots, np.tile(slots[:, :4], 8), atol=1e-6)
    assert np.diff(np.sort(abs(slots[:, :4]).ravel())).min() > 0.01
    assert np.mean(abs(slots) ** 2) == pytest.approx(1, rel=1e-5)
    assert format.data_symbols == 13 * 32 * 8


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"pilot": {"sub_block": 24}}, "choose from 8, 16"), ({"blocks": 1}, "blocks to 2")],
)
def test_a_pilot_that_does_not_fit_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        load_profile("chen", **changes)


@pytest.mark.parametrize(("seed", "clip_db", "offset_hz"), [(0, 1, -4e3), (1, 3, 0), (2, 5, 4e3)])
def test_a_clipped_frame_arrives_and_its_amplitude_is_found(seed, clip_db, offset_hz):
    found = scores(replace(FAST, clip_db=clip_db, residual_offset_hz=offset_hz), seed)
    assert found["per"] == 0
    assert found["nmse"] < 10 ** (-25 / 10)
    assert found["clip_db"] == pytest.approx(clip_db, abs=0.25)


def test_a_channel_with_no_noise_and_no_fading():
    link = Link(profile=SHORT, mcs="64qam-5/6", channel="none", doppler_hz=0, snr_db=np.inf)
    assert scores(link)["raw_ber"] == 0


def test_16qam_survives_the_papers_speed():
    assert scores(replace(FAST, mcs="16qam-1/2", snr_db=27))["per"] == 0


def test_predicting_the_whole_frame_from_the_pilot_loses_it():
    assert scores(FAST, rounds=0, passes=1)["raw_ber"] > 0.2


@pytest.mark.parametrize("snr_db", [12, np.inf])
def test_no_clipping_is_reported_where_there_is_none(snr_db):
    found = scores(Link(profile=SHORT, channel="EPA", doppler_hz=500, snr_db=snr_db, frames=2))
    assert "clip_db" not in found


@pytest.mark.parametrize(
    "changes",
    [
        {"guard_length": 16},
        {"guard_length": 40, "preamble_length": 128},
        {"window": "tukey", "pilot": {"sub_block": 256}},
        {"delay_bins": 15, "doppler_bins": 5, "max_doppler_hz": 0, "pilot": {"sub_block": 25}},
    ],
)
@pytest.mark.parametrize("name", ["em-itd", "dfbe-known-channel"])
def test_other_formats(changes, name):
    format = load_profile("chen", blocks=4, **changes)
    link = replace(FAST, profile=format, doppler_hz=format.max_doppler_hz / 2)
    assert scores(link, name=name)["per"] == 0


def test_the_level_does_not_matter():
    (frame,) = Run(replace(FAST, profile=SHORT), 0).frames()
    receiver = receivers.create("em-itd", SHORT)
    first, second = (
        receiver.receive(replace(frame, samples=frame.samples * g)) for g in (1, 2**-20)
    )
    assert np.allclose(first.llrs, second.llrs)
    assert np.allclose(first.taps, second.taps * 2**20)
    assert first.noise_power == pytest.approx(frame.truth.noise_power, rel=0.25)


@pytest.mark.parametrize("kind", ["silence", "nan", "noise", "constant", "no pilot", "no data"])
def test_a_broken_frame_gives_finite_soft_bits(kind):
    (frame,) = Run(replace(FAST, profile=SHORT), 0).frames()
    early = np.arange(SHORT.received_length) < 533
    samples = {
        "silence": 0 * frame.samples,
        "nan": np.where(early, frame.samples, np.nan),
        "noise": np.random.default_rng(0).normal(size=(1, len(early), 2)) @ [1, 1j],
        "constant": np.ones_like(frame.samples),
        "no pilot": frame.samples * ~early,
        "no data": frame.samples * early,
    }[kind]
    found = receivers.create("em-itd", SHORT).receive(replace(frame, samples=samples))
    assert found.llrs.shape == (2 * SHORT.data_symbols,)
    assert np.isfinite(found.llrs).all() and np.isfinite(found.taps).all()


@pytest.mark.parametrize(
    ("profile", "changes", "options", "cause"),
    [
        ("mobile", {}, {}, "first block that holds only pilots"),
        ("chen", {"guard": "slot_prefix"}, {}, "frame_prefix"),
        ("chen", {"blocks": 64}, {}, "limit"),
        ("chen", {}, {"rx_antennas": 2}, "one antenna"),
        ("chen", {}, {"estimator": "omp"}, "choose from sbl-je"),
        ("chen", {}, {"passes": 0}, "from 1 to 100"),
    ],
)
def test_what_it_cannot_receive_is_refused(profile, changes, options, cause):
    with pytest.raises(ValueError, match=cause):
        receivers.create("em-itd", load_profile(profile, **changes), **options)


def test_rx_is_told_nothing_of_the_clipping(tmp_path):
    data = message(1000)
    path = transmit(data, tmp_path / "air.cf32", "--profile", "chen", "--clip-db", 3)
    channel = _core.channel_model(
        7.68e6, profile="TDL-A", doppler_hz=5540, rays=1, snr_db=25, carrier_offset_hz=4e4, seed=1
    )
    sent = np.pad(np.fromfile(path, np.complex64), 3000)
    channel.process(sent[None], flush=True).tofile(path)
    received, report = receive(path, "--profile", "chen", "--receiver", "em-itd")
    assert received == data
    assert report["clip_db"] == pytest.approx(3, abs=0.5)
