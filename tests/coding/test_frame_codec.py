# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference_encoder
from frame_streams import random_complex
from gnuradio.otfs import _core
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

NAMES = [_core.mcs(index).name for index in range(_core.mcs.count)]


def through_noise(codec, snr_db, seed):
    """A random frame and its LLRs."""
    frame, noise = np.random.default_rng(seed).bytes(codec.frame_bytes), 10 ** (-snr_db / 10)
    y = codec.encode(frame) + random_complex(seed + 10**6, codec.data_symbols) * noise**0.5
    return frame, _core.demap(codec.coded_bits // codec.data_symbols, y, noise)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(symbols=st.integers(7, 300) | st.integers(300, 4000), mcs=st.sampled_from(NAMES))
@example(symbols=4225, mcs="64qam-1/3")  # more bits than the codeword has
@example(symbols=20011, mcs="16qam-5/6")
def test_any_frame_follows_the_manual_and_round_trips(symbols, mcs):
    assume(_core.frame_codec.fits(symbols, mcs))
    codec = _core.frame_codec(symbols, mcs)
    frame, llrs = through_noise(codec, 40, symbols)
    assert (codec.encode_bits(frame) == reference_encoder.encode_bits(frame, symbols, mcs)).all()
    assert codec.decode(llrs).crc_ok
    assert codec.frame() == frame


@pytest.mark.parametrize(
    ("mcs", "capacity_db"), [("qpsk-1/2", 0.19), ("16qam-3/4", 9.3), ("qpsk-1/3", -2.26)]
)
def test_the_waterfall_lies_between_capacity_and_1_2_db_above(mcs, capacity_db):
    codec = _core.frame_codec(1920, mcs)

    def losses(snr_db, frames):
        return sum(
            not codec.decode(through_noise(codec, snr_db, i)[1]).crc_ok for i in range(frames)
        )

    assert losses(capacity_db + 1.2, 500) <= 5
    assert losses(capacity_db - 0.3, 50) >= 48


@pytest.mark.parametrize("mcs", NAMES)
def test_bad_llrs_never_give_a_good_frame(mcs):
    codec = _core.frame_codec(1920, mcs)
    noise = np.random.default_rng(1).normal(0, 1e30, codec.coded_bits)
    for value in [0, np.nan, np.inf, -np.inf, noise]:
        assert codec.decode(through_noise(codec, 40, 1)[1]).crc_ok
        result = codec.decode(np.broadcast_to(value, codec.coded_bits))
        assert not result.crc_ok
        assert result.iterations < 50


def test_erasures_confident_errors_and_bare_signs_are_decoded():
    codec = _core.frame_codec(1920, "qpsk-1/2")
    _, llrs = through_noise(codec, 40, 1)
    chance = np.random.default_rng(2).random(llrs.size)
    assert codec.decode(np.where(np.arange(llrs.size) < 1500, np.nan, llrs)).crc_ok
    assert codec.decode(np.where(chance < 0.03, -llrs, llrs)).crc_ok
    assert codec.decode(np.sign(llrs)).crc_ok


@pytest.mark.parametrize(("mcs", "snr_db"), [("qpsk-1/2", 0.7), ("16qam-3/4", 9.8)])
def test_posteriors_predict_their_own_errors(mcs, snr_db):
    codec = _core.frame_codec(1920, mcs)
    predicted = errors = raw_errors = 0
    for seed in range(20):
        frame, llrs = through_noise(codec, snr_db, seed)
        codec.decode(llrs, max_iterations=5)
        posterior, bits = codec.posterior(llrs), codec.encode_bits(frame)
        predicted += np.sum(1 - np.tanh(abs(posterior) / 2)) / 2
        errors += np.sum((posterior > 0) != bits)
        raw_errors += np.sum((llrs > 0) != bits)
    assert errors == pytest.approx(predicted, rel=0.1)
    assert errors < 0.9 * raw_errors


def test_the_posterior_of_a_good_frame_is_certain():
    codec = _core.frame_codec(500, "16qam-1/2")
    frame, llrs = through_noise(codec, 9, 1)
    assert codec.decode(llrs).crc_ok
    mean, variance = _core.soft_symbols(4, codec.posterior(llrs))
    np.testing.assert_allclose(mean, codec.encode(frame), atol=1e-6)
    assert variance.max() < 1e-9


@pytest.mark.parametrize("symbols", [1920, 131])
def test_resuming_continues_where_decoding_stopped(symbols):
    whole, stepped = (_core.frame_codec(symbols, "qpsk-1/2") for _ in range(2))
    _, llrs = through_noise(whole, -1, 1)
    assert whole.decode(llrs, 3).iterations == 3
    for step in range(3):
        stepped.decode(llrs, 1, resume=step > 0)
    assert (stepped.posterior(llrs) == whole.posterior(llrs)).all()


@pytest.mark.parametrize("first", ["weak", "erased"])
def test_resuming_recovers_with_better_llrs(first):
    codec = _core.frame_codec(9000, "16qam-1/2")
    frame, llrs = through_noise(codec, 9, 1)
    poor = {"weak": through_noise(codec, 3, 1)[1], "erased": 0 * llrs}
    assert not codec.decode(poor[first]).crc_ok
    assert codec.decode(llrs, resume=True).crc_ok
    assert codec.frame() == frame
    assert codec.decode(0 * llrs, resume=True).iterations == 0


def test_a_failed_frame_still_gives_its_best_bits():
    codec = _core.frame_codec(1920, "qpsk-1/2")
    frame, llrs = through_noise(codec, 0, 1)
    result = codec.decode(llrs)
    wrong = np.unpackbits(np.frombuffer(frame, np.uint8) ^ np.frombuffer(codec.frame(), np.uint8))
    assert not result.crc_ok
    assert 0 < result.unsatisfied_checks < codec.parity_checks / 2
    assert 0 < wrong.mean() < 0.25


def test_impossible_sizes_are_refused():
    with pytest.raises(ValueError, match="no room"):
        _core.frame_codec(39, "qpsk-1/2")
    with pytest.raises(ValueError, match="at most"):
        _core.frame_codec(1 << 30, "qpsk-1/2")
    with pytest.raises(ValueError, match="needs 236"):
        _core.frame_codec(1920, "qpsk-1/2").encode(b"short")
