# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder in a receiver's loop, and the channel's powers carried between frames."""

from dataclasses import replace

import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.receivers import Frame, Timing, helpers
from gnuradio.otfs.receivers.common.dictionary import Dictionary
from gnuradio.otfs.receivers.common.memory import ChannelMemory
from gnuradio.otfs.receivers.common.regression import NormalEquations, marginals, posterior
from gnuradio.otfs.receivers.common.symbols import denoise, probabilities
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.link_trial import score_run
from gnuradio.otfs.sim.run import Run

SHORT_CHEN = load_profile("chen", blocks=4)
PAPERS = {"vbi": "wang", "vbem-mp": "ouchikh", "pbigabp": "ito", "dabl": "mehrotra"}
PAPERS |= {"em-itd": SHORT_CHEN}


def noisy_frame(mcs, noise_power, role):
    decoder = helpers.Decoder(load_profile("wang"), role)
    decoder.begin(Frame(np.zeros((1, 1)), mcs))
    run = Run(Link(profile="wang", mcs=mcs), 0)
    (sent,), rng = run.symbols, np.random.default_rng(0)
    noise = rng.normal(size=(len(sent), 2)) @ [1, 1j] * (noise_power / 2) ** 0.5
    return decoder, run.payloads[0], sent, sent + noise


@pytest.mark.parametrize("role", ["once", "stop", "loop"])
def test_a_good_crc_ends_the_loop_unless_it_decodes_once(role):
    decoder, payload, sent, seen = noisy_frame("qpsk-1/2", 0.3, role)
    assert decoder.check(seen, 0.3) == (role != "once")
    assert decoder.decode(helpers.llrs(seen, 0.3, "qpsk-1/2")) == payload
    np.testing.assert_allclose(decoder.posterior(seen, 0.3)[0], sent)


@pytest.mark.parametrize(
    ("mcs", "noise"), [("bpsk-1/2", 2.1), ("qpsk-1/2", 0.9), ("16qam-1/2", 0.3)]
)
def test_a_failed_check_gives_priors_in_the_loop_alone(mcs, noise):
    stopping, _, sent, seen = noisy_frame(mcs, noise, "stop")
    looping, points = noisy_frame(mcs, noise, "loop")[0], helpers.constellation(mcs)
    assert not stopping.check(seen, noise) and not looping.check(seen, noise)
    assert stopping.prior() is None and stopping.natural_prior() is None
    plain, helped = (decoder.posterior(seen, noise)[0] for decoder in (stopping, looping))
    assert np.mean(abs(helped - sent) ** 2) < np.mean(abs(plain - sent) ** 2)
    if len(points) <= 4:  # the natural form is then exact
        matched, _ = looping.natural_prior()
        np.testing.assert_allclose(
            denoise(seen + noise * matched, noise, points)[0], helped, atol=0.02
        )


def test_a_deadline_ends_the_loop():
    (frame,) = Run(Link(profile="wang", snr_db=-3), 0).frames()
    receiver = receivers.create("vbi", load_profile("wang"))
    late = receiver.receive(replace(frame, deadline_s=0))
    assert (late.iterations, late.payload) == (1, None)
    assert receiver.receive(frame).iterations > 1


# Each SNR lies where the receiver's own loop leaves the code too many errors.
@pytest.mark.parametrize(
    ("name", "profile", "snr_db", "options"),
    [
        ("vbi", "wang", 5, {}),
        ("vbem-mp", "ouchikh", 10, {}),
        ("pbigabp", "ito", 7, {}),
        ("dabl", "mehrotra", 9, {}),
        ("em-itd", SHORT_CHEN, 7, {}),
        ("known+lmmse", "wang", 6, {"max_passes": 4}),
    ],
)
def test_the_code_in_the_loop_cleans_the_detectors_output(name, profile, snr_db, options):
    paths = ((0, 200, 0), (2 / load_format(profile).symbol_rate, -300, 0))
    run = Run(Link(profile=profile, paths=paths, mcs="qpsk-3/4", snr_db=snr_db, frames=4), 0)
    stop, loop = (
        score_run(
            run, run.frames(), receivers.create(name, run.link.format, decoder=role, **options)
        )
        for role in ("stop", "loop")
    )
    assert loop["ber"][0] < stop["ber"][0]


def load_format(profile):
    return Link(profile=profile).format


@pytest.mark.parametrize("name", ["vbi", "pbigabp", "dabl", "em-itd"])
def test_a_frame_on_another_channel_is_not_lost_to_the_memory(name):
    format = load_format(PAPERS[name])
    receiver, last_s = receivers.create(name, format), format.max_delay_s
    for index, path in enumerate([(0, 300, 0)] * 2 + [(0.95 * last_s, -600, 0)] * 2):
        link = Link(profile=format, paths=((0, 0, -60), path), snr_db=25, timing_offset=0)
        run = Run(link, index)
        (frame,) = run.frames()
        found = receiver.receive(replace(frame, timing=Timing(index * 0.003, True)))
        assert found.payload == run.payloads[0]
        assert found.noise_power == pytest.approx(frame.truth.noise_power, rel=0.5)
        body = np.s_[..., format.preamble_length : format.frame_length]
        assert np.sum(abs(found.taps - frame.truth.taps)[body] ** 2) < 0.01 * format.frame_length


def test_the_memory_follows_the_carrier_and_expires():
    format = load_profile("wang")
    dictionary = Dictionary.for_format(format)
    memory, powers = ChannelMemory(dictionary, format), np.zeros(dictionary.shape)
    powers[0, 5, 9] = 1
    memory.remember(Timing(0.0), powers.ravel(), 0.01)
    step_hz = (dictionary.dopplers[1] - dictionary.dopplers[0]) * format.symbol_rate
    moved = memory.recall(Timing(0.01, carrier_offset_hz=2 * step_hz)).reshape(powers.shape)
    np.testing.assert_allclose(moved, np.roll(powers, -2, axis=2), atol=1e-9)
    support = memory.support(Frame(np.zeros((1, 1)), "qpsk-1/2", timing=Timing(0.01)))
    assert len(support.atoms) == 9  # the atom and its neighbours
    assert memory.recall(Timing(1.0)) is None and memory.recall(None) is None


def test_the_quick_forms_equal_the_general_ones():
    atoms, samples = (
        random_complex(n, *shape).astype(complex) for n, shape in enumerate([(9, 20), (2, 20)])
    )
    equations, prior = NormalEquations.from_atoms(atoms, samples), np.linspace(0, 2, 9)
    (mean, variances), full = marginals(equations, prior, 0.3), posterior(equations, prior, 0.3)
    np.testing.assert_allclose(mean, full[0], atol=1e-12)
    np.testing.assert_allclose(variances, full[1].diagonal().real, atol=1e-12)
    points = helpers.constellation("qpsk-1/2")
    expected = points @ probabilities(samples[0], 0.7, points)
    np.testing.assert_allclose(denoise(samples[0], 0.7, points)[0], expected, atol=1e-7)
