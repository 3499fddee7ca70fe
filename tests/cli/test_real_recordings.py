# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs leave them decode whole, and the metadata that rx writes is true."""

import json
import struct
import zipfile

import numpy as np
import pmt
import pytest
import sigmf
from command_line import message, receive, transmit
from frame_streams import random_complex
from gnuradio import blocks, gr, otfs

FORMAT = otfs.load_profile()
FRAME = FORMAT.frame_length * FORMAT.samples_per_symbol
DATA = message(8 * otfs.packet_encoder(FORMAT).payload_bytes())


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return np.fromfile(transmit(DATA, tmp_path_factory.mktemp("tx") / "a.cf32"), np.complex64)


def valid_metadata(path):
    metadata = json.loads(path.read_text(), parse_constant=pytest.fail)
    sigmf.validate.validate(metadata)
    assert {e["name"]: e["optional"] for e in metadata["global"]["core:extensions"]}["otfs"]
    return metadata


def centres_hz(metadata):
    edges = [
        (a["core:freq_lower_edge"], a["core:freq_upper_edge"]) for a in metadata["annotations"]
    ]
    return np.mean(edges, axis=1)


@pytest.mark.parametrize(("detached", "killed"), [(False, False), (True, False), (False, True)])
def test_file_meta_sink(tmp_path, samples, detached, killed):
    path, graph = tmp_path / "a.dat", gr.top_block()
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("rx_freq"), pmt.from_double(915e6))
    kind = blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(8, str(path), 3.84e6, 1, kind, True, 15_000, extra, detached)
    graph.connect(blocks.vector_source_c(samples), sink)
    graph.run()
    sink.close()
    if killed:  # the last header still has the length 0
        data = bytearray(path.read_bytes())
        place = data.rindex(b"\5bytes") + 7
        data[place : place + 8] = bytes(8)
        path.write_bytes(data)
    assert receive(path, "--annotate")[0] == DATA == receive(tmp_path / "a.dat.sigmf-meta")[0]
    metadata = valid_metadata(tmp_path / "a.dat.sigmf-meta")
    np.testing.assert_allclose(centres_hz(metadata), [915e6] * 8, atol=2e3, rtol=0)


@pytest.mark.parametrize("size", ["right", "stale", 0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_whose_size_was_never_set_right(tmp_path, samples, size):
    body = (samples.view(np.float32) * 32767).astype("<i2").tobytes()
    told = {"right": len(body), "stale": 16 * FRAME + 400}.get(size, size)
    head = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 2, 3840000, 0, 4, 16)
    tail = b"auxi\4\0\0\0abcd" if size == "right" else b""
    (tmp_path / "a.wav").write_bytes(head + b"data" + struct.pack("<I", told) + body + tail)
    data, report = receive(tmp_path / "a.wav")
    assert (data, report["input"]["samples"]) == (DATA, len(samples))
    assert not report["input"]["truncated"]
    assert ("longer than its header" in report["stderr"]) == (size == "stale")


def test_a_zip_archive_and_a_collection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    transmit(DATA, tmp_path / "a.sigmf-meta")
    with zipfile.ZipFile("b.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.write(name, f"a/{name}")
    sigmf.SigMFCollection(["a.sigmf-meta"]).tofile("c")
    assert receive(tmp_path / "b.sigmf.zip")[0] == DATA
    assert receive(tmp_path / "c.sigmf-collection")[0] == DATA


@pytest.mark.parametrize("scale", [1e-30, 1e-12, 2.0**15, 2.0**21, 2.0**23, 2.0**31, 1e30])
def test_floats_at_any_scale(tmp_path, samples, scale):
    padded = np.pad(samples, 31_000)
    noisy = padded + 1e-3 * random_complex(0, len(padded))
    (noisy * scale).astype(np.complex64).tofile(tmp_path / "a.cf32")
    assert receive(tmp_path / "a.cf32")[0] == DATA


def test_wild_values_do_not_set_the_scale(tmp_path, samples):
    wild = 1e4 * samples
    wild[2 * FRAME + 500 : 2 * FRAME + 1500] = 1e30
    wild.tofile(tmp_path / "a.cf32")
    assert receive(tmp_path / "a.cf32")[1]["packets"] >= 7


def test_a_sidecar_holds_the_settings_that_decoded(tmp_path):
    options = ["--format", "ci16", "--sample-rate", "6M", "--offset", "1M", "--profile", "wang"]
    path, sidecar = (
        transmit(DATA[:300], tmp_path / "a.bin", *options),
        tmp_path / "a.bin.sigmf-meta",
    )
    np.fromfile(path, "<i2").reshape(-1, 2)[:, ::-1].tofile(path)
    assert receive(path, "--annotate", *options)[1]["packets"] == 0
    assert not sidecar.exists()
    assert (
        receive(path, "--annotate", "--swap-iq", *options)[0] == DATA[:300] == receive(sidecar)[0]
    )
    metadata = valid_metadata(sidecar)
    assert metadata["global"]["core:datatype"] == "ci16_le"
    np.testing.assert_allclose(centres_hz(metadata), -1e6, atol=5e3)


@pytest.mark.parametrize("frequency", [np.inf, np.nan, None, "high"])
def test_careless_metadata_is_put_right(tmp_path, frequency):
    path = transmit(DATA, tmp_path / "a.sigmf-meta", "--format", "ci16")
    fields = {"core:datatype": "cf32", "core:sample_rate": "1e6", "core:num_channels": "1"}
    path.write_text(json.dumps({"global": fields, "captures": [{"core:frequency": frequency}]}))
    options = ["--annotate", "--format", "ci16", "--sample-rate", "3.84M"]
    assert receive(path, *options)[0] == DATA == receive(path)[0]
    np.testing.assert_allclose(centres_hz(valid_metadata(path)), [0] * 8, atol=2e3)


@pytest.mark.parametrize("sender_stays", [True, False])
def test_each_capture_has_its_own_frequency(tmp_path, samples, sender_stays):
    path, step_hz = transmit(DATA, tmp_path / "a.sigmf-meta", "--frequency", "915M"), 500e3
    turn = np.exp(-2j * np.pi * step_hz / FORMAT.sample_rate * np.arange(len(samples)))
    later = samples * turn if sender_stays else samples
    both = np.concatenate([samples, np.zeros(9000), later]).astype(np.complex64)
    both.tofile(path.with_suffix(".sigmf-data"))
    metadata = json.loads(path.read_text())
    capture = {"core:sample_start": len(samples) + 4000, "core:frequency": 915e6 + step_hz}
    path.write_text(json.dumps(metadata | {"captures": [*metadata["captures"], capture]}))
    assert receive(path, "--annotate")[0] == 2 * DATA
    right = [915e6] * 8 + [915e6 + (0 if sender_stays else step_hz)] * 8
    np.testing.assert_allclose(centres_hz(valid_metadata(path)), right, atol=2e3, rtol=0)
