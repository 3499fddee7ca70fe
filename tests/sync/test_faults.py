# SPDX-License-Identifier: GPL-3.0-or-later
"""Real front ends and bad input, from samples to decoded frames."""

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.receivers.base import Frame, Timing
from scipy.signal import firwin, lfilter
from sync_signals import MOBILE, fit_taps, propagate, transmit

EVA = {"profile": "EVA", "doppler_hz": 1852}
SENT = transmit(MOBILE, 24, "16qam-3/4")
CLEAN = 0.1 * propagate(MOBILE, SENT.samples, snr_db=24, carrier_offset_hz=7e4, clock_offset_ppm=30)
TIME = np.arange(CLEAN.shape[1])
EVENT = 1000 + 25 * SENT.period // 2  # the middle of frame 12


def tone(cycles, time=TIME):
    return np.exp(2j * np.pi * cycles * time)


def lost_frames(samples, payloads=SENT.payloads):
    engine, decoded = receivers.create("engine", MOBILE), []
    for symbols, info in _core.synchronize(MOBILE, samples):
        assert np.isfinite(symbols).all()
        timing = Timing(**{key: info[key] for key in Timing.__annotations__})
        decoded.append(engine.receive(Frame(symbols, info["mcs"], timing=timing)).payload)
    assert set(decoded) <= {None, *payloads}
    return {index for index, payload in enumerate(payloads) if payload not in decoded}


@pytest.mark.parametrize(("level_db", "bits"), [(-20, 8), (-6, 8), (-60, 12)])
def test_all_the_steady_faults_together(level_db, bits):
    sent = transmit(MOBILE, 100)
    samples = propagate(MOBILE, sent.samples, snr_db=15, carrier_offset_hz=-1.2e5, **EVA)
    time = np.arange(samples.shape[1])
    step_rad = np.sqrt(2 * np.pi * 10 / MOBILE.sample_rate)
    samples = samples * np.exp(
        1j * np.random.default_rng(1).normal(0, step_rad, len(time)).cumsum()
    )
    samples += 10 ** (-10 / 20) * tone(0.0713, time)
    samples += 10 ** (-25 / 20) * samples.conj() + 10 ** (-10 / 20)
    steps = 2 ** (bits - 1)
    counts = np.rint(samples.view(float) * 10 ** (level_db / 20) * steps).clip(-steps, steps - 1)
    assert len(lost_frames((counts / steps).view(complex), sent.payloads)) <= 1


@pytest.mark.parametrize(
    "fault",
    [
        lambda x: x + 0.0316j,
        lambda x: x + 1,
        lambda x: x + 0.056j * x.conj(),
        lambda x: x + 0.0316 * tone(0.0713),
        lambda x: x + tone(-0.2) + 0.1 * tone(0.003),
    ],
    ids=["dc", "strong dc", "image", "spur", "two spurs"],
)
def test_a_steady_fault_is_cancelled(fault):
    quiet = 0.1 * propagate(MOBILE, SENT.samples, carrier_offset_hz=7e4, clock_offset_ppm=30)
    frames = _core.synchronize(MOBILE, fault(quiet))
    assert len(frames) == 24
    assert max(fit_taps(MOBILE, frames[k][0], SENT.sent[k])[1] for k in range(16, 24)) < -30


def test_a_spur_as_strong_as_the_signal_is_followed_at_3_khz_a_second():
    assert not lost_frames(CLEAN + 0.1 * tone(0.1 + 1e-10 * TIME))


def test_long_structured_pilots_are_not_taken_for_a_frame():
    layout = {"delay_bins": 116, "doppler_bins": 24, "blocks": 2, "guard": "slot_prefix"}
    format = otfs.load_profile(**layout, pilot={"type": "pilot_block"})
    samples = np.pad(transmit(format, 2).samples, ((0, 0), (0, 1100)))
    assert len(_core.synchronize(format, np.tile(samples, 4))) == 8


def test_a_gap_that_puts_a_frame_at_the_edge_of_its_expected_place():
    layout = {"delay_bins": 25, "blocks": 2, "guard_length": 16, "preamble_length": 384}
    pulse = {"samples_per_symbol": 5, "roll_off": 0.5, "window": "hamming"}
    format = otfs.load_profile(**layout, **pulse, max_delay_s=5e-7, max_doppler_hz=1500)
    bodies = np.array([frame[:, 384:] for frame in transmit(format, 30).sent])
    frames = _core.synchronize(format, _core.shape_frames(format, bodies, "qpsk-1/2", 1))
    starts = [info["time_s"] * format.symbol_rate for _, info in frames]
    np.testing.assert_allclose(np.diff(starts), [format.frame_length + 12.2] * 29, atol=1.5)


@pytest.mark.parametrize("name", otfs.list_profiles())
@pytest.mark.parametrize("mcs", ["bpsk-1/2", "qpsk-1/2"])
def test_the_signals_own_lines_are_not_taken_for_faults(name, mcs):
    format = otfs.load_profile(name)
    sent = transmit(format, 40, mcs)
    symbols, info = _core.synchronize(format, sent.samples)[-1]
    assert fit_taps(format, symbols, sent.sent[-1], info["carrier_offset_hz"])[1] < -40


@pytest.mark.parametrize("step_db", [-30, -6, 6, 30])
def test_a_gain_step_costs_the_frame_it_touches(step_db):
    gain = np.where(TIME < EVENT, 1, 10 ** (step_db / 20))
    assert lost_frames((CLEAN + 0.0316) * gain) <= {12}


@pytest.mark.parametrize("count", [1, 5, 13, 40, 1000, 2500, SENT.period, 20000])
def test_lost_samples_cost_the_frames_they_touch(count):
    touched = range(12, (EVENT + count - 1000) // SENT.period + 1)
    assert lost_frames(np.delete(CLEAN + 0.0316, slice(EVENT, EVENT + count), 1)) <= set(touched)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 9e5, 300])
@pytest.mark.parametrize("count", [1, 500])
def test_wild_values_cost_the_frame_they_touch(value, count):
    samples = CLEAN + 0.0316
    samples[0, EVENT : EVENT + count].real = value * np.resize([1, -1, -1], count)
    assert lost_frames(samples) <= {12}


def test_long_silence_and_a_cut_at_either_end():
    assert lost_frames(np.insert(CLEAN, [EVENT] * 300_000, 0, axis=1)) == {12}
    assert lost_frames(CLEAN[:, :EVENT]) == set(range(12, 24))
    assert lost_frames(CLEAN[:, EVENT:]) == set(range(13))


# The pilots repeat every 13.3 kHz and the chirps every 12 kHz, so those steps are the hard ones.
@pytest.mark.parametrize("apart_hz", [6.5e3, 12e3, 13.3e3, 26.7e3, 2e5])
def test_two_transmitters_in_turn_with_no_gap(apart_hz):
    turns = [transmit(MOBILE, 3, seed=turn) for turn in range(8)]
    length = 3 * turns[0].period
    samples = np.zeros((1, 8 * length + 3000), complex)
    for turn, sent in enumerate(turns):
        offset_hz, gain = (apart_hz - 1e5, 0.15) if turn % 2 else (-1e5, 1)
        burst = propagate(MOBILE, sent.samples, carrier_offset_hz=offset_hz, seed=turn, **EVA)
        samples[:, turn * length :][:, : burst.shape[1]] += gain * burst
    samples += 0.04 * random_complex(1, samples.shape[1])
    assert not lost_frames(samples, [payload for sent in turns for payload in sent.payloads])
    contiguous = [info["contiguous"] for _, info in _core.synchronize(MOBILE, samples)]
    assert contiguous == [index % 3 != 0 for index in range(24)]


def interference():
    time = np.arange(200_000)
    noise = random_complex(2, len(time))
    return {
        "noise": noise,
        "silence": 0 * noise,
        "tiny noise": 1e-25 * noise,
        "not numbers": noise * np.nan,
        "random bits": np.frombuffer(np.random.default_rng(1).bytes(8 * len(time)), np.complex64),
        "dc": 0.3 + 0 * noise,
        "tones": sum(tone(cycles, time) for cycles in np.linspace(-0.3, 0.21, 9)) + 0.01 * noise,
        "narrow noise": lfilter(firwin(200, 0.05), 1, noise),
        "bursts": noise * (time % 5000 < 300),
        "clicks": noise * (time % 701 == 0),
        "our own chirp": np.exp(1j * np.pi * (time % 192 - 96) ** 2 / 384),
    }


@pytest.mark.parametrize("name", ["mobile", "mimo", "ouchikh", "leo"])
def test_interference_gives_no_frame(name):
    format = otfs.load_profile(name)
    found = {kind: _core.synchronize(format, x[None]) for kind, x in interference().items()}
    assert [kind for kind, frames in found.items() if frames] == []


def test_an_interferer_that_all_antennas_share_gives_no_frame():
    samples = random_complex(4, 1, 500_000) * [[1], [1j], [-0.5], [0.7]]
    assert _core.synchronize(MOBILE, samples) == []


@pytest.mark.parametrize("length", [0, 1, 255, 4096])
def test_a_very_short_recording_gives_no_frame(length):
    assert _core.synchronize(MOBILE, random_complex(3, 1, length)) == []
