# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx with the files that users have, and what rx says when it cannot read one."""

import json

import numpy as np
import pytest
import sigmf
from command_line import gr_otfs, message, receive, transmit
from frame_streams import random_complex
from gnuradio import otfs
from scipy.io import wavfile
from scipy.signal import resample

FORMAT = otfs.load_profile()
FRAME = FORMAT.frame_length * FORMAT.samples_per_symbol
DATA = message(5 * otfs.packet_encoder(FORMAT).payload_bytes())


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    sent = np.fromfile(transmit(DATA, tmp_path_factory.mktemp("tx") / "a.cf32"), np.complex64)
    padded = np.pad(sent, (1000, 30_720 - 1000 - len(sent)))
    return padded + 0.01 * random_complex(0, len(padded))


def edit(path, **fields):
    metadata = json.loads(path.read_text())
    metadata["global"] |= {key.replace("_", ":", 1): value for key, value in fields.items()}
    path.write_text(json.dumps(metadata))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.ci16", []),
        ("a.cs8", []),
        ("a.raw", ["--format", "cu8"]),
        ("a.raw", ["--sample-rate", "2.5M"]),
        ("a.raw", ["--sample-rate", "1e7", "--offset", "-2.5e6"]),
    ],
)
def test_raw_files(tmp_path, name, options):
    assert receive(transmit(DATA, tmp_path / name, *options), *options)[0] == DATA


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.sigmf-meta", ["--profile", "pluto", "--frequency", "2.4G"]),
        ("a.sigmf-data", ["--profile", "mimo", "--format", "ci16_be"]),
        ("a.sigmf", ["--sample-rate", "8e6", "--offset", "1e6", "--format", "cu16"]),
    ],
)
def test_sigmf_is_valid_and_needs_no_options_to_read(tmp_path, name, options):
    path = transmit(DATA, tmp_path / name, *options)
    theirs = sigmf.sigmffile.fromfile(str(path))
    theirs.validate()
    assert theirs.get_global_field("otfs:waveform_version") == otfs.WAVEFORM_VERSION
    assert receive(path)[0] == DATA


def test_a_profile_of_ones_own_must_be_given_again(tmp_path):
    profile = tmp_path / "mine.yaml"
    profile.write_text("version: 1\nbase: mobile\nname: mobile\ndoppler_bins: 8\n")
    path = transmit(DATA, tmp_path / "a.sigmf-meta", "--profile", profile)
    assert "--profile" in gr_otfs("rx", path, tmp_path / "out")[1]
    assert receive(path, "--profile", profile)[0] == DATA
    edit(path, otfs_profile=str(profile), otfs_profile_built_in=True)
    assert "not a built-in profile" in gr_otfs("rx", path, tmp_path / "out")[1]


def test_a_later_waveform_is_refused(tmp_path):
    path = transmit(DATA, tmp_path / "a.sigmf-meta")
    edit(path, otfs_waveform_version=otfs.WAVEFORM_VERSION + 1)
    status, errors = gr_otfs("rx", path, tmp_path / "out")
    assert status == 2
    assert "install a later" in errors


def test_two_antennas_that_each_miss_half_of_every_frame(tmp_path, samples):
    first = np.clip(2 * np.sin(2 * np.pi * np.arange(len(samples)) / FRAME / 1.5), 0, 1)
    both = np.stack([samples * first, samples * 1j * (1 - first)], axis=1)
    (both + 0.02 * random_complex(1, *both.shape)).astype(np.complex64).tofile(tmp_path / "a")
    assert receive(tmp_path / "a", "--rx-antennas", 2)[0] == DATA


def off_centre(samples, rate=6_000_000, offset_hz=1.2e6):
    faster = resample(samples, round(len(samples) * rate / FORMAT.sample_rate))
    return (faster * np.exp(2j * np.pi * offset_hz / rate * np.arange(len(faster)))).astype("c8")


def test_a_wav_at_another_rate_is_tuned_and_annotated(tmp_path, samples):
    stereo = (off_centre(samples).view(np.float32) * 32767).astype(np.int16).reshape(-1, 2)
    wavfile.write(tmp_path / "a.wav", 6_000_000, stereo)
    assert receive(tmp_path / "a.wav", "--offset", "1.2M", "--annotate")[0] == DATA
    metadata = json.loads((tmp_path / "a.wav.sigmf-meta").read_text())
    sigmf.validate.validate(metadata)
    starts = [a["core:sample_start"] * 3.84 / 6 for a in metadata["annotations"]]
    np.testing.assert_allclose(starts, 1000 + FRAME * np.arange(5), atol=40)
    assert metadata["annotations"][0]["core:freq_lower_edge"] == pytest.approx(0, abs=2e3)
    assert "exists" in gr_otfs("rx", "--annotate", tmp_path / "a.wav", tmp_path / "out")[1]
    assert receive(tmp_path / "a.wav.sigmf-meta", "--offset", "1.2M")[0] == DATA


def test_annotation_keeps_what_others_wrote_and_replaces_its_own(tmp_path):
    path = transmit(DATA, tmp_path / "a.sigmf-meta")
    theirs = {"core:sample_start": 2 * FRAME + 200, "core:comment": "a train passes"}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"annotations": [theirs]}))
    for _ in range(2):
        receive(path, "--annotate")
    recording = sigmf.sigmffile.fromfile(str(path))
    recording.validate()
    labels = [a.get("core:label") for a in recording.get_annotations()]
    assert labels == ["OTFS mobile qpsk-1/2"] * 3 + [None] + ["OTFS mobile qpsk-1/2"] * 2


def integers(samples, kind, zero=0):
    limits = np.iinfo(kind)
    return np.clip(
        samples.view(np.float32) * (limits.max - zero) + zero, limits.min, limits.max
    ).astype(kind)


@pytest.mark.parametrize(
    ("spoil", "options", "advice"),
    [
        (lambda x: 0 * x, [], "silent"),
        (lambda x: 1e-4 * random_complex(0, len(x)), [], "-80.0 dBFS; raise the gain"),
        (lambda x: integers(random_complex(0, len(x)), "i2"), ["--format", "ci16"], "saturated"),
        (lambda x: integers(0.1 * random_complex(0, len(x)), "i2"), [], "probably not cf32"),
        (lambda x: 1j * x.conj(), [], "give --swap-iq"),
        (lambda x: integers(x, "i2"), [], "give --format ci16"),
        (lambda x: integers(x, "u1", 128), [], "give --format cu8"),
        (lambda x: x, ["--format", "ci16"], "give --format cf32"),
        (lambda x: np.repeat(x, 2), [], "give --rx-antennas 2"),
        (off_centre, ["--sample-rate", "6e6"], "give --offset 1"),
        (lambda x: x[:500], [], "shorter than one frame"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rx_says_what_it_saw(tmp_path, samples, spoil, options, advice):
    spoil(samples).tofile(tmp_path / "a")
    data, report = receive(tmp_path / "a", *options)
    assert (data, report["status"]) == (b"", 1)
    assert advice in report["stderr"]
    if advice.startswith("give"):
        remedy = report["stderr"].rpartition("give ")[2].split()
        assert receive(tmp_path / "a", *options, *remedy)[0] == DATA


def test_rx_names_the_right_profile(tmp_path):
    path = transmit(DATA, tmp_path / "a", "--profile", "chen")
    assert "--profile chen" in receive(path)[1]["stderr"]


def test_a_recording_too_narrow_for_the_profile(tmp_path):
    path = transmit(b"hello", tmp_path / "a.sigmf-meta", "--profile", "leo")
    edit(path, otfs_profile=None)
    errors = receive(path)[1]["stderr"]
    assert "do not fit" in errors
    assert "--profile leo" in errors
