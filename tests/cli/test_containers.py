# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sigmf package writes decodes whole, by name; on a pipe it is named for what it is."""

import gzip
import inspect
import shutil
import tarfile
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
from command_line import PATIENCE_S, child, gr_otfs, message, receive, transmit
from frame_streams import random_complex
from gnuradio import blocks, gr

DATA = {"north": message(900, 1), "south.2": message(900, 2)}


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    """Two pairs in the folder `site`, with the package's own metadata."""
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    written = {}
    for name, data in DATA.items():
        path = Path(f"site/{name}.sigmf-data")
        transmit(data, Path("raw.ci16")).rename(path)
        fields = {"core:datatype": "ci16_le", "core:sample_rate": 3.84e6}
        fields["core:version"] = "1.2.0"
        written[name] = sigmf.SigMFFile(data_file=str(path), global_info=fields)
        written[name].add_capture(0)
        written[name].tofile(f"site/{name}.sigmf-meta")
    return written


def decoded(name):
    status, errors = gr_otfs("rx", name, "out")
    assert status == 0, errors
    return Path("out").read_bytes()


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
def test_an_archive_under_any_name(recordings, suffix):
    if suffix and "compression" not in inspect.signature(sigmf.SigMFFile.archive).parameters:
        recordings["north"].archive("a.sigmf")  # an older sigmf does not compress
        shutil.unpack_archive("a.sigmf", "plain", "tar")
        kind = {".gz": "gztar", ".xz": "xztar", ".zip": "zip"}[suffix]
        shutil.move(shutil.make_archive("a", kind, "plain"), f"a.sigmf{suffix}")
    else:
        recordings["north"].archive(f"a.sigmf{suffix}")
    assert decoded(f"a.sigmf{suffix}") == DATA["north"]
    assert decoded(shutil.copy(f"a.sigmf{suffix}", "download")) == DATA["north"]


@pytest.mark.parametrize("container", ["c.sigmf-collection", "site/c.sigmf-collection", "c.sigmf"])
def test_one_of_several_recordings_is_chosen_by_name(container):
    if container == "c.sigmf":
        with tarfile.open(container, "w") as archive:
            archive.add("site")
    else:
        sigmf.SigMFCollection([f"site/{name}.sigmf-meta" for name in DATA]).tofile(container)
    for wrong in (container, f"{container}/east"):
        status, errors = gr_otfs("rx", wrong, "out")
        assert status == 2 and f"choose from north, south.2, as in {container}/north" in errors
    for name, data in DATA.items():
        assert decoded(f"{container}/{name}") == data
    assert "would be overwritten" in gr_otfs("rx", f"{container}/north", container)[1]


def piped(content, *options):
    with child("rx", *options, "-", "-") as process:
        data, errors = process.communicate(content, timeout=PATIENCE_S)
    return process.returncode, data, errors.decode()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_archive_on_a_pipe_is_named(recordings, pack):
    recordings["north"].archive("a.sigmf")
    status, data, errors = piped(pack(Path("a.sigmf").read_bytes()))
    assert (status, data) == (1, b"") and "an archive: give it by its own file name" in errors


def test_metadata_on_a_pipe_is_named():
    status, _, errors = piped(Path("site/north.sigmf-meta").read_bytes())
    assert status == 1 and "SigMF metadata: give it by its own file name" in errors


def test_a_wav_on_a_pipe_decodes_as_bare_samples():
    with wave.open("a.wav", "wb") as file:
        file.setparams((2, 2, 3840000, 0, "NONE", ""))
        file.writeframes(Path("site/north.sigmf-data").read_bytes())
    status, data, errors = piped(Path("a.wav").read_bytes(), "--format", "ci16")
    assert (status, data) == (0, DATA["north"]) and "a WAV file, read as bare samples" in errors


def test_a_file_meta_sink_on_a_pipe_is_named():
    samples = np.fromfile(transmit(message(5000), Path("a.cf32")), np.complex64)
    graph, sink = gr.top_block(), blocks.file_meta_sink(8, "a.dat", max_segment_size=8000)
    graph.connect(blocks.vector_source_c(samples), sink)
    graph.run()
    sink.close()
    status, _, errors = piped(Path("a.dat").read_bytes())
    assert status == 1 and "File Meta Sink" in errors and "by its own file name" in errors


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 1e-42, 1e-29, 1, 1e30, 1e39, 1e307])
@pytest.mark.parametrize(("format", "noise"), [("cf64_le", 1e-3), ("cf64_be", 0)])
def test_doubles_at_any_scale(format, noise, scale):
    samples = np.pad(np.fromfile(transmit(DATA["north"], Path("a.cf32")), np.complex64), 31_000)
    samples = (samples.astype(complex) + noise * random_complex(0, len(samples))) * scale
    samples.astype(">c16" if format == "cf64_be" else "<c16").tofile("a.bin")
    assert receive(Path("a.bin"), "--format", format)[0] == DATA["north"]
