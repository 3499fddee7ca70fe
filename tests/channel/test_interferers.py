# SPDX-License-Identifier: GPL-3.0-or-later
"""Each interferer against its closed form."""

import json

import numpy as np
import pytest
from frame_streams import random_complex, run_chain
from gnuradio import otfs
from gnuradio.otfs import _core, interferers
from scipy import signal, stats

RATE = 3.84e6


def model_of(text, rate=RATE, **settings):
    settings = {"signal_power": 1} | settings
    return _core.channel_model(rate, interferers=otfs.interferer.parse(text), **settings)


def heard(text, count=200_000, **settings):
    return model_of(text, **settings).process(np.zeros(count, np.complex64))[0]


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def spectrum(samples, bins):
    return signal.welch(samples, RATE, "blackmanharris", bins, detrend=False, return_onesided=False)


def bursts(samples):
    """The first sample and the length of each whole burst."""
    edges = np.flatnonzero(np.diff(samples != 0)) + 1
    edges = edges[int(samples[0] != 0) :]
    starts, ends = edges[: len(edges) // 2 * 2].reshape(-1, 2).T
    return starts, ends - starts


def frequency_hz(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * RATE / (2 * np.pi)


@pytest.mark.parametrize(("centre", "width"), [(-6e5, 25e3), (3e5, 200e3), (0, 3e6)])
def test_noise_is_gaussian_and_flat_in_its_band_and_absent_outside(centre, width):
    noise = heard(f"noise:level_db=20:frequency_hz={centre}:width_hz={width}", 1_000_000)
    assert power_db(noise) == pytest.approx(20, abs=0.15)
    frequencies, density = spectrum(noise, round(200 * RATE / width))
    apart, density = abs(frequencies - centre) / width, density / (100 / width)
    for first in (0, 0.15, 0.3):
        assert density[(apart >= first) & (apart < first + 0.15)].mean() == pytest.approx(1, 0.08)
    assert density[apart > 0.56].max() < 1e-6
    independent = noise[:: round(2 * RATE / width)][:3000]
    assert stats.kstest(abs(independent) ** 2 / 100, "expon").pvalue > 1e-3


def test_noise_that_overhangs_the_sampled_band_does_not_fold_back():
    frequencies, density = spectrum(heard("noise:frequency_hz=1.8M:width_hz=1M"), 512)
    assert density[(frequencies > 1.35e6) & (frequencies < 1.85e6)].mean() * 620e3 > 0.95
    assert density[(frequencies > -1.8e6) & (frequencies < 1.2e6)].max() * 620e3 < 1e-5


def test_a_tone_is_exact_and_its_level_follows_the_received_signal():
    tone = heard("tone:level_db=6:frequency_hz=-123456", paths=[(0, 0, 3)], signal_power=0.01)
    expected = 0.3 * 10**0.3 * np.exp(-2j * np.pi * 123456 / RATE * np.arange(len(tone)))
    np.testing.assert_allclose(tone, expected * tone[0] / abs(tone[0]), atol=1e-5)


def test_pulses_keep_their_rhythm_and_have_their_level_while_on():
    pulses = heard("pulses:level_db=30", 1_000_000)
    starts, lengths = bursts(pulses)
    np.testing.assert_allclose(starts - starts[0], np.arange(len(starts)) * 0.93e-3 * RATE, atol=1)
    np.testing.assert_allclose(lengths, 20e-6 * RATE, atol=1)
    assert power_db(pulses[pulses != 0]) == pytest.approx(30, abs=0.1)
    assert len({bursts(heard("pulses", 10_000, seed=seed))[0][0] for seed in range(5)}) == 5


def test_hops_are_uniform_over_their_span_and_each_has_the_width():
    samples = heard("hopping:frequency_hz=200k:span_hz=1M:on_s=600u:level_db=10", 1_000_000)
    starts, _ = bursts(samples)
    np.testing.assert_allclose(np.diff(starts), 625e-6 * RATE, atol=1)
    hops = samples[starts[:, None] + np.arange(2300)]
    assert power_db(hops) == pytest.approx(10, abs=0.1)
    correlation = np.mean(hops[:, 1:] * hops[:, :-1].conj(), axis=1)
    centres = np.angle(correlation) * RATE / (2 * np.pi)
    assert stats.kstest(centres, "uniform", (200e3 - 437.5e3, 875e3)).pvalue > 1e-3
    lagged = abs(np.mean(hops[:, 15:] * hops[:, :-15].conj(), axis=1))
    assert lagged.mean() / 10 == pytest.approx(np.sinc(15 * 125e3 / RATE), abs=0.02)


def test_hops_by_default_never_pause_and_fill_the_symbol_rate():
    samples = heard("hopping", 1_000_000)
    frequencies, density = spectrum(samples, 256)
    assert samples.all()
    assert density[abs(frequencies) < 1e6].sum() > 0.995 * density.sum()
    assert density[abs(frequencies) > 0.48e6].sum() > 0.4 * density.sum()


def test_fsk_has_two_tones_a_constant_envelope_and_its_baud():
    samples = heard("fsk:frequency_hz=100k:width_hz=60k:baud=19200")
    np.testing.assert_allclose(abs(samples), 1, atol=1e-4)
    shift = frequency_hz(samples) - 100e3
    np.testing.assert_allclose(abs(shift), (60e3 - 19200) / 2, atol=5)
    changes = np.flatnonzero(np.diff(shift > 0)) + 1
    assert abs((changes + 100) % 200 - 100).max() <= 1
    assert len(changes) == pytest.approx(500, abs=60)


def test_wifi_is_ofdm_with_a_cyclic_prefix_on_52_subcarriers():
    samples = heard("wifi:on_s=1:period_s=1", 80_008, rate=20e6)
    prefix = samples[64:] * samples[:-64].conj()
    assert prefix.mean() == pytest.approx(16 / 80, abs=0.02)
    start = np.argmax([prefix[first::80][:900].mean().real for first in range(80)])
    cells = [abs(np.fft.fft(samples[start + 80 * k :][:64])) / 64 for k in range(50)]
    subcarriers = abs(np.fft.fftfreq(64, 1 / 64))
    used = (subcarriers >= 1) & (subcarriers <= 26)
    np.testing.assert_allclose(cells, np.tile(used / 52**0.5, (50, 1)), atol=1e-4)


def test_wifi_bursts_come_at_random_and_its_edge_can_lie_in_our_band():
    samples = heard("wifi:level_db=10:frequency_hz=8.5M:on_s=100u:period_s=500u", 1_500_000)
    starts, lengths = bursts(samples)
    assert lengths.mean() / RATE == pytest.approx(100e-6, rel=0.06)
    gaps_s = (np.diff(starts) - lengths[:-1]) / RATE
    assert stats.kstest(gaps_s, "expon", (0, 400e-6)).pvalue > 1e-3
    assert power_db(samples[samples != 0]) == pytest.approx(10, abs=0.1)
    frequencies, density = spectrum(samples, 64)
    assert density[frequencies > 2e5].sum() > 0.85 * density.sum()


def write_recording(folder, samples, rate):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate}
    (folder / "band.sigmf-meta").write_text(json.dumps({"global": fields}))
    samples.astype(np.complex64).tofile(folder / "band.sigmf-data")
    return folder / "band.sigmf-meta"


def test_a_recording_is_resampled_looped_and_levelled_by_its_loudest_twentieth(tmp_path):
    time_s = np.arange(10_000) / 1e6
    envelope = np.where(abs(time_s - 5e-3) < 1e-3, 70, 7)
    path = write_recording(tmp_path, envelope * np.exp(2j * np.pi * 2e5 * time_s), 1e6)
    samples = heard(f"recording:file={path}:level_db=20:frequency_hz=-50k")
    np.testing.assert_allclose(abs(samples[38_400:]), abs(samples[:-38_400]), atol=1e-3)
    assert np.median(frequency_hz(samples)) == pytest.approx(150e3, abs=20)
    loop = abs(samples[:38_400])
    assert np.mean(loop > 5) == pytest.approx(0.2, abs=0.002)
    assert np.quantile(loop, [0.4, 0.9]) == pytest.approx([1, 10], rel=0.01)
    quiet_part = heard(f"recording:file={path}:length_s=3m")
    assert np.median(abs(quiet_part)) == pytest.approx(1, abs=0.02)


def test_a_recording_that_cannot_serve_is_refused(tmp_path, monkeypatch):
    raw = tmp_path / "band.cu8"
    raw.write_bytes(bytes([128] * 2000))
    with pytest.raises(ValueError, match="sample_rate"):
        heard(f"recording:file={raw}")
    with pytest.raises(ValueError, match="silent"):
        heard(f"recording:file={raw}:sample_rate=2M")
    with pytest.raises(ValueError, match="missing"):
        heard(f"recording:file={tmp_path}/none.cu8:sample_rate=2M")
    with pytest.raises(ValueError, match="not finite"):
        heard(f"recording:file={write_recording(tmp_path, np.full(99, np.nan), RATE)}")
    monkeypatch.setattr(interferers, "MAX_RECORDING_SAMPLES", 1000)
    with pytest.raises(ValueError, match="length_s"):
        heard(f"recording:file={raw}:sample_rate=1M")


def test_several_add_up_and_leave_the_signal_and_the_noise_as_they_were():
    sent, settings = random_complex(0, 20_000), {"profile": "EVA", "snr_db": 10, "seed": 4}
    received = model_of("noise+pulses:level_db=1e+1", **settings).process(sent)
    parts = [heard(text, 20_000, seed=4) for text in ("noise", "none+pulses:level_db=10")]
    clean = model_of("none", **settings).process(sent)
    np.testing.assert_allclose(received, clean + sum(parts), atol=1e-5)
    first, second = heard("noise:width_hz=3M"), heard("none+noise:width_hz=3M")
    assert abs(np.mean(first * second.conj())) < 0.02


def test_antennas_hear_one_interferer_with_phases_of_their_own():
    first, second = model_of("noise", rx_antennas=2).process(np.zeros(1000))
    turn = np.vdot(first, second) / np.vdot(first, first)
    np.testing.assert_allclose(second, turn * first, atol=1e-5)
    assert abs(turn) == pytest.approx(1) and abs(np.angle(turn)) > 0.01


def test_level_frequency_and_width_change_while_it_runs():
    model, zeros = model_of("tone:frequency_hz=10k"), np.zeros(1000)
    before = model.process(zeros)[0]
    model.change(interferers=[otfs.interferer("tone", level_db=20, frequency_hz=30e3)])
    samples = np.concatenate([before, model.process(zeros)[0]])
    np.testing.assert_allclose(abs(samples[[0, -1]]), [1, 10], rtol=1e-5)
    steps = frequency_hz(samples)
    assert np.all((abs(steps - 10e3) < 5) | (abs(steps - 30e3) < 5)) and steps[-1] > 29e3
    model = model_of("noise:width_hz=25k")
    model.process(zeros)
    model.change(interferers=otfs.interferer.parse("noise:width_hz=1M"))
    wide = model.process(np.zeros(100_000))[0]
    assert np.mean(wide[2:] * wide[:-2].conj()) == pytest.approx(np.sinc(2e6 / RATE), abs=0.03)


def test_the_block_takes_new_interferers_and_a_bad_one_changes_nothing():
    channel, text = otfs.channel(RATE, signal_power=1), "fsk:level_db=3+wifi"
    channel.set_interferers(otfs.interferer.parse(text))
    with pytest.raises(ValueError, match="frequency_hz"):
        channel.set_interferers([otfs.interferer("tone", frequency_hz=915e6)])
    sent = random_complex(1, 1, 5000)
    np.testing.assert_array_equal(run_chain([channel], sent)[0], model_of(text).process(sent, True))


def test_text_and_settings_stand_for_each_other():
    (read,) = otfs.interferer.parse("Recording: file=c:/a+b.cu8, Sample-Rate=2M:on_s=625u")
    assert read == otfs.interferer("recording", file="c:/a+b.cu8", sample_rate=2e6, on_s=625e-6)
    assert otfs.interferer.parse(str(read)) == [read]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nose", "did you mean 'noise'"),
        ("noise:20", "such as"),
        ("noise:level=20", "did you mean 'level_db'"),
        ("noise:level_db=loud", "level_db"),
        ("noise:level_db=1:level_db=2", "twice"),
        ("noise:level_db=inf", "noise interferer's level_db"),
        ("noise:width_hz=-1", "width_hz"),
        ("noise:frequency_hz=2.4G", "frequency_hz"),
        ("noise:on_s=1m", "both on_s and period_s"),
        ("noise:baud=9600", "baud does not apply"),
        ("noise:file=a.cf32", "file does not apply"),
        ("tone:width_hz=1k", "width_hz does not apply"),
        ("pulses:on_s=20", "on_s"),
        ("pulses:period_s=1n", "period_s"),
        ("hopping:span_hz=100k", "span_hz"),
        ("fsk:baud=1M", "baud"),
        ("fsk:frequency_hz=1.91M", "frequency_hz"),
        ("wifi:frequency_hz=20M", "frequency_hz"),
        ("wifi:width_hz=1G", "width_hz"),
        ("recording", "file"),
    ],
)
def test_a_setting_that_makes_no_sense_is_refused_by_name(text, cause):
    with pytest.raises(ValueError, match=cause):
        model_of(text)
