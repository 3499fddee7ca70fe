# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers and writers of samples, against the sigmf package, SciPy and hand-packed bytes."""

import io
import json
import struct
import tarfile

import numpy as np
import pytest
import sigmf as reference
from frame_streams import random_complex
from gnuradio.otfs.io import files, sigmf
from gnuradio.otfs.io.datatypes import Datatype
from gnuradio.otfs.io.recording import SampleReader
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

WIDE = [
    f"c{kind}_{end}" for kind in ("f32", "f64", "i32", "i16", "u32", "u16") for end in ("le", "be")
]
SAMPLES = 0.2 * random_complex(0, 500, 2)


def read_all(name, format=None, chunk=97):
    parts = [np.zeros(0, np.complex64)]
    with SampleReader(files.find_recording(str(name), format)) as reader:
        while (samples := reader.read(chunk)) is not None:
            parts.append(samples.ravel().copy())
    return np.concatenate(parts).reshape(-1, reader.channels), reader.truncated


def write_sigmf(name, datatype="cf32", samples=SAMPLES):
    datatype = Datatype.parse(datatype)
    metadata = sigmf.new_metadata(datatype, samples.shape[1], 1e6)
    with files.create_recording(str(name), metadata) as file:
        file.write(datatype.encode(samples).data)


def tar_of(path, members, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(data, str):
                member.type, member.linkname, data = tarfile.SYMTYPE, data, b""
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return path


def meta(**fields):
    fields = {f"core:{key}": value for key, value in ({"datatype": "cf32_le"} | fields).items()}
    return json.dumps({"global": fields}).encode()


@pytest.mark.parametrize("datatype", [*WIDE, "ci8", "cu8"])
def test_every_datatype_agrees_with_the_sigmf_package(tmp_path, datatype):
    path = tmp_path / "a.sigmf-meta"
    write_sigmf(path, datatype, SAMPLES[:, :1])
    theirs = reference.sigmffile.fromfile(str(path))
    theirs.validate()
    step = 2.0 ** (1 - min(Datatype.parse(datatype).bits, 22))
    ours, truncated = read_all(path)
    assert not truncated
    assert abs(ours - SAMPLES[:, :1]).max() < step
    # That package reads cf64 as if it were cf32.
    stored = theirs.read_samples() if "64" not in datatype else theirs[:]
    np.testing.assert_allclose(ours[:, 0], stored, atol=1e-6)


def test_integers_saturate():
    loud = np.array([2 - 2j, np.nan])
    assert Datatype.parse("sc16").encode(loud).tobytes() == struct.pack("<4h", 32767, -32768, 0, 0)
    assert list(Datatype.parse("CU8").encode(loud)) == [255, 0, 128, 128]


def test_archives_pass_both_ways(tmp_path):
    write_sigmf(tmp_path / "ours.sigmf")
    theirs = reference.sigmffile.fromarchive(str(tmp_path / "ours.sigmf"))
    theirs.validate()
    np.testing.assert_array_equal(theirs[:], SAMPLES)
    write_sigmf(tmp_path / "pair.sigmf-data")
    reference.sigmffile.fromfile(str(tmp_path / "pair")).archive(str(tmp_path / "theirs.sigmf"))
    for name in ("ours.sigmf", "theirs.sigmf", "pair", "pair.sigmf-data", "pair.sigmf"):
        np.testing.assert_array_equal(read_all(tmp_path / name)[0], SAMPLES)


@pytest.mark.parametrize("kind", ["gz", "xz"])
def test_compressed_archives(tmp_path, kind):
    members = {"a/a.sigmf-data": SAMPLES.tobytes(), "a/a.sigmf-meta": meta(num_channels=2)}
    path = tar_of(tmp_path / f"a.sigmf.{kind}", members | {"a/._a.sigmf-meta": b"x"}, f"w:{kind}")
    np.testing.assert_array_equal(read_all(path)[0], SAMPLES)


def test_headers_trailers_and_another_dataset_name(tmp_path):
    (tmp_path / "b.bin").write_bytes(
        b"abc" + SAMPLES[:100].tobytes() + b"defgh" + SAMPLES[100:].tobytes() + b"z" * 20
    )
    metadata = json.loads(meta(dataset="b.bin", trailing_bytes=20, num_channels=2, offset=1000))
    metadata["captures"] = [
        {"core:header_bytes": 3},
        {"core:sample_start": 1050},
        {"core:sample_start": 1100, "core:header_bytes": 5},
    ]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata), "utf-16")
    np.testing.assert_array_equal(read_all(tmp_path / "a.sigmf-meta")[0], SAMPLES)


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf-data"])
def test_a_truncated_recording_gives_what_it_holds(tmp_path, name):
    path = tmp_path / name
    write_sigmf(path)
    data = path.read_bytes()
    path.write_bytes(data[: data.index(SAMPLES[300].tobytes()) + 3])
    samples, truncated = read_all(path)
    np.testing.assert_array_equal(samples, SAMPLES[:300])
    assert truncated


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.sigmf-meta": meta(), "a.sigmf-data": "outside"}, "is a link"),
        ({"a.sigmf-meta": meta(dataset="../outside")}, "with no folder"),
        ({"a.sigmf-meta": meta(), "b.sigmf-meta": meta()}, "holds 2 recordings"),
        ({"a.sigmf-meta": meta(datatype="rf32_le"), "a.sigmf-data": b""}, "real-valued"),
        ({"a.sigmf-meta": meta(num_channels=0), "a.sigmf-data": b""}, "num_channels"),
        ({"a.sigmf-meta": meta(sample_rate="fast"), "a.sigmf-data": b""}, "sample_rate is fast"),
        ({"a.sigmf-meta": b"{\n\n]"}, "line 3"),
        ({"notes.txt": b""}, "holds no .sigmf-meta"),
    ],
)
def test_bad_archives_are_refused(tmp_path, members, message):
    (tmp_path / "outside").write_bytes(bytes(80))
    with pytest.raises(ValueError, match=message):
        read_all(tar_of(tmp_path / "a.sigmf", members))


def test_an_archive_writes_nothing(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    monkeypatch.chdir(tmp_path / "in")
    members = {"../a.sigmf-meta": meta(), "../a.sigmf-data": bytes(80), f"{tmp_path}/b": b"b"}
    assert len(read_all(tar_of("a.sigmf", members))[0]) == 10
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.sigmf", "in"]


@pytest.mark.parametrize(
    ("kind", "scale", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_wav_files_from_scipy(tmp_path, kind, scale, zero):
    wavfile.write(tmp_path / "a.wav", 48000, (SAMPLES.view(np.float32) * scale + zero).astype(kind))
    assert files.find_recording(str(tmp_path / "a.wav")).sample_rate == 48000
    assert abs(read_all(tmp_path / "a.wav")[0] - SAMPLES).max() < max(
        1.5 / scale * (scale > 1), 1e-6
    )


def wav_bytes(data, size, channels=2, bits=24):
    layout = struct.pack("<HHIIHH", 1, channels, 8000, 0, 0, bits)
    chunks = b"fmt \x10\0\0\0" + layout + b"auxi\3\0\0\0abc\0" + b"data" + struct.pack("<I", size)
    return b"RIFF\0\0\0\0WAVE" + chunks + data


@pytest.mark.parametrize(("size", "truncated"), [(6, False), (0, False), (600, True)])
def test_a_24_bit_wav_whose_recorder_may_have_died(tmp_path, size, truncated):
    (tmp_path / "a.iq").write_bytes(wav_bytes(b"\0\0\x40\0\0\xe0", size))
    assert read_all(tmp_path / "a.iq") == (0.5 - 0.25j, truncated)


def test_mono_wav_is_refused(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(b"", 0, channels=1))
    with pytest.raises(ValueError, match="stereo"):
        read_all(tmp_path / "a.wav")


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    write_sigmf(folder / "a.sigmf", "ci8", SAMPLES[:40])
    write_sigmf(folder / "b.sigmf-meta", "ci8", SAMPLES[:40])
    (folder / "c.wav").write_bytes(wav_bytes(bytes(60), 60))
    tar_of(folder / "d.sigmf.gz", {"a.sigmf-meta": meta(), "a.sigmf-data": bytes(80)}, "w:gz")
    return [(path, path.read_bytes()) for path in sorted(folder.iterdir())]


@settings(max_examples=300)
@given(data=st.data())
def test_damaged_files_are_read_or_refused(seeds, data):
    path, whole = data.draw(st.sampled_from(seeds))
    damaged = bytearray(whole)
    places = st.integers(0, len(whole) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        damaged[place] = value
    path.write_bytes(damaged[: data.draw(st.none() | places)])
    try:
        assert read_all(path)[0].size <= len(whole)
    except ValueError as error:
        assert path.stem + "." in str(error)
    finally:
        path.write_bytes(whole)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2)
    | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)
KEYS = ("datatype", "num_channels", "sample_rate", "offset", "trailing_bytes", "dataset")
KEYS += ("header_bytes", "sample_start", "metadata_only")
FIELDS = st.dictionaries(st.sampled_from([f"core:{key}" for key in KEYS]), JSON, max_size=2)


@settings(max_examples=150)
@given(fields=FIELDS, captures=st.lists(FIELDS, max_size=3) | JSON)
def test_lying_metadata_is_read_or_refused(seeds, fields, captures):
    path = seeds[0][0].with_name("e.sigmf-meta")
    path.with_suffix(".sigmf-data").write_bytes(bytes(100))
    path.write_text(json.dumps({"global": {"core:datatype": "ci8"} | fields, "captures": captures}))
    try:
        assert read_all(path)[0].size <= 50
    except ValueError as error:
        assert path.name in str(error)
