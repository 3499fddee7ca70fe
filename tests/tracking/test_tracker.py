# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker block, on estimates made from closed-form channels."""

import time

import numpy as np
import pmt
import pytest
from frame_streams import random_complex, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core, receivers
from gnuradio.otfs.csi import Csi
from gnuradio.otfs.receivers.common.taps import raised_cosine
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run

FORMAT = otfs.load_profile("mobile")
SYMBOL_S = 1 / FORMAT.symbol_rate
PERIOD_S = FORMAT.frame_length * SYMBOL_S
TIMES_S = np.arange(17) * 160 * SYMBOL_S
DELAYS_S = (np.arange(15) - 4) * SYMBOL_S
NOISE_POWER, OFFSET_HZ, DRIFT, SLIP = 0.06, 4e4, 600, 30e-6


def eva(seed, rays=1, **antennas):
    settings = {"profile": "EVA", "doppler_hz": 1852, "rays": rays, "seed": seed}
    return _core.channel_model(3.84e6, **settings, **antennas).rays()


def true_taps(rays, info):
    """[rx, tx, l, k] as a synchronizer that reports `info` would leave them."""
    delays_s, dopplers_hz, gains = rays
    start_s = round(info["time_s"] / (PERIOD_S * (1 + SLIP))) * PERIOD_S
    t = info["time_s"] + TIMES_S
    late_s = t - SLIP * t - start_s - TIMES_S
    pulses = raised_cosine((DELAYS_S[:, None] + late_s - delays_s[:, None, None]) / SYMBOL_S, 0.25)
    turns = np.outer(dopplers_hz + OFFSET_HZ, t) + DRIFT * t**2 / 2
    turns -= info["carrier_offset_hz"] * TIMES_S + info["carrier_phase_rad"] / (2 * np.pi)
    taps = np.tensordot(gains, pulses * np.exp(2j * np.pi * turns)[:, None], (0, 0))
    return taps * 10 ** (-info["level_db"] / 20)


def estimates(rays, indices, **keys):
    """Every frame has its own timing, offset, phase and level."""
    for index in indices:
        jitter = np.random.default_rng(index).uniform(-1, 1, 4)
        info = {
            "time_s": index * PERIOD_S * (1 + SLIP) + 0.7 * SYMBOL_S * jitter[0],
            "carrier_offset_hz": OFFSET_HZ + 600 * jitter[1],
            "carrier_phase_rad": 3 * jitter[2],
            "level_db": jitter[3],
            "contiguous": True,
        } | keys
        taps = true_taps(rays, info)
        taps += random_complex(index, *taps.shape) * np.sqrt(NOISE_POWER / 160)
        csi = Csi(taps, TIMES_S[1], SYMBOL_S, DELAYS_S[0], NOISE_POWER)
        yield csi.to_message(pmt.to_pmt(info))


def track(messages, **options):
    """Return the block, and its filtered and predicted messages as dictionaries."""
    graph, tracker = gr.top_block(), otfs.tracker(FORMAT, **options)
    stores = blocks.message_debug(), blocks.message_debug()
    for port, store in zip(("filtered", "predicted"), stores, strict=True):
        graph.msg_connect(tracker, port, store, "store")
    messages = list(messages)
    for message in messages:
        tracker.to_basic_block()._post(pmt.intern("csi"), message)
    graph.start()
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        done = tracker.frames() + tracker.malformed_messages() + tracker.dropped_messages()
        if done == len(messages) and min(s.num_messages() for s in stores) >= tracker.frames():
            break
        time.sleep(0.005)
    graph.stop()
    wait_for(graph)
    tracks = [[pmt.to_python(s.get_message(i)) for i in range(s.num_messages())] for s in stores]
    return tracker, *tracks


def errors(rays, tracks):
    """The true and the claimed mean square error, summed over taps."""
    true = [abs(true_taps(rays, t) - t["taps"].reshape(t["shape"])) ** 2 for t in tracks]
    return 15 * np.mean(true), np.mean([t["error_variance"].sum() for t in tracks])


@pytest.mark.parametrize(
    ("seed", "ahead", "antennas"),
    [(0, 1, {}), (1, 4, {}), (2, 4, {}), (3, 2, {"rx_antennas": 2, "tx_antennas": 2})],
)
def test_a_sparse_channel_is_predicted_better_than_one_frame_measures_it(seed, ahead, antennas):
    rays = eva(seed, **antennas)
    tracker, filtered, predicted = track(estimates(rays, range(100)), frames_ahead=ahead)
    assert tracker.resets() == 0
    for tracks in (filtered, predicted):
        true, claimed = errors(rays, tracks[70:])
        assert true < 0.5 * 15 * NOISE_POWER / 160
        assert true < claimed < 0.02
    elapsed_s = predicted[-1]["time_s"] - filtered[-1]["time_s"]
    assert elapsed_s == pytest.approx(ahead * PERIOD_S * (1 + SLIP), abs=0.02 * SYMBOL_S)
    assert filtered[-1]["tracked_drift_hz_per_s"] == pytest.approx(DRIFT, abs=60)


def test_paths_and_the_carrier_are_reported_in_physical_units():
    rays = np.array([0.1e-6, 1.9e-6]), np.array([-900, 1500]), np.array([[[0.8j]], [[0.6]]])
    last = track(estimates(rays, range(60)))[1][-1]
    t = last["time_s"]
    order = np.argsort(-abs(last["path_gain"]))[:2]
    delays_s = rays[0] - (t * (1 - SLIP) - 59 * PERIOD_S)
    dopplers_hz = rays[1] + OFFSET_HZ + DRIFT * t - last["carrier_offset_hz"]
    turns = (rays[1] + OFFSET_HZ) * t + DRIFT * t**2 / 2 - last["carrier_phase_rad"] / (2 * np.pi)
    gains = rays[2].ravel() * np.exp(2j * np.pi * turns) * 10 ** (-last["level_db"] / 20)
    for key, variance, expected, limit in [
        ("path_delay_s", "path_delay_variance_s2", delays_s, 5e-9),
        ("path_doppler_hz", "path_doppler_variance_hz2", dopplers_hz, 2),
        ("path_gain", "path_gain_variance", gains, 0.02),
    ]:
        error = abs(last[key][order] - expected)
        assert (error < limit).all() and (error < 5 * np.sqrt(last[variance][order])).all()
    middle_hz = OFFSET_HZ + DRIFT * t + 0.64 * -900 + 0.36 * 1500
    assert last["tracked_offset_hz"] == pytest.approx(middle_hz, abs=60)


def test_on_a_rich_channel_it_says_that_it_knows_only_the_powers():
    rays = eva(0, rays=16)
    predicted = track(estimates(rays, range(90)), max_paths=12)[2]
    true, claimed = errors(rays, predicted[10:])
    assert claimed == pytest.approx(true, rel=0.2)
    last = predicted[-1]
    assert len(last["path_gain"]) == 0 and not last["taps"].any()
    np.testing.assert_array_equal(last["error_variance"], last["tap_power"])
    assert last["tap_power"][3:7].sum() > 0.6 > 10 * last["tap_power"][11:].sum()


@pytest.mark.parametrize(
    ("seed", "first", "keys", "resets"),
    [
        (0, 62, {}, 0),  # two frames lost
        (0, 70, {}, 1),
        (0, 0, {}, 1),  # time runs backwards
        (0, 60, {"contiguous": False}, 1),
        (5, 60, {}, 1),  # another transmitter, on the same timing
        (5, 60, {"crc_ok": False}, 0),  # or a bad estimate
    ],
)
def test_it_resets_after_a_gap_or_a_change_of_transmitter(seed, first, keys, resets):
    messages = [*estimates(eva(0), range(60)), *estimates(eva(seed), [first], **keys)]
    tracker, filtered, _ = track(messages)
    assert tracker.resets() == resets
    assert (len(filtered[-1]["path_gain"]) == 0) == bool(resets)


def test_malformed_messages_are_counted_and_change_nothing():
    good = list(estimates(eva(0), range(30)))
    changes = [
        ("taps", pmt.init_c32vector(255, [complex("nan")] * 255)),
        ("taps", pmt.init_c32vector(255, [1e30] * 255)),
        ("taps", pmt.init_c32vector(255, [0] * 255)),
        ("taps", pmt.init_c32vector(3, [1] * 3)),
        ("shape", pmt.init_s32vector(4, [1, -1, -15, 17])),
        ("step_s", pmt.from_double(1e300)),
        ("level_db", pmt.from_double(float("inf"))),
        ("time_s", pmt.intern("soon")),
    ]
    bad = [pmt.dict_add(good[15], pmt.intern(key), value) for key, value in changes]
    bad += [pmt.PMT_NIL, pmt.from_long(1), pmt.cons(pmt.PMT_T, pmt.PMT_F)]
    tracker, _, predicted = track(good[:15] + bad + good[15:])
    assert (tracker.malformed_messages(), tracker.frames()) == (len(bad), 30)
    np.testing.assert_equal(predicted, track(good)[2])


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (4, 4, 3, 2), (1, 2, 64, 5), (1, 1, 2, 700)])
def test_noise_of_any_shape_gives_finite_tracks(shape):
    def message(index):
        csi = Csi(random_complex(index, *shape), PERIOD_S / shape[3], SYMBOL_S, 0, 0)
        return csi.to_message(pmt.to_pmt({"time_s": index * PERIOD_S, "contiguous": True}))

    predicted = track(map(message, range(25)))[2]
    assert len(predicted) == 25
    assert all(np.isfinite(value).all() for message in predicted for value in message.values())


def test_a_flood_is_shed_and_counted():
    tracker = track([pmt.PMT_T] * 3000)[0]
    assert tracker.dropped_messages() + tracker.malformed_messages() == 3000
    assert tracker.dropped_messages() > 1900


def test_an_engine_that_feeds_on_its_own_predictions_keeps_its_gain():
    link = Link(profile="mobile", snr_db=8, channel="EVA", doppler_hz=1852, rays=1, frames=200)
    frames = Run(link, 7).frames()

    def first_pass_error(tracking):
        engine = receivers.create("engine", FORMAT, max_passes=1, tracking=tracking)
        squares = [np.mean(abs(engine.receive(f).taps - f.truth.taps) ** 2) for f in frames]
        return np.mean(squares[100:])

    assert first_pass_error(True) < first_pass_error(False) / 4


def test_bad_arguments_are_named():
    for name in ("frames_ahead", "max_paths"):
        with pytest.raises(ValueError, match=name):
            otfs.tracker(FORMAT, **{name: 0})
