# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of version 1, as release 0.1.0 wrote or read them. Never make them again."""

import csv
import json
import shutil

import numpy as np
import pytest
from command_line import ROOT, gr_otfs
from frame_summary import summary
from gnuradio import otfs
from gnuradio.otfs.sim.report import load_rows

STORED = ROOT / "tests/data/version-1"
FRAMES = json.loads((STORED / "frames.json").read_text())


def test_waveform_1(tmp_path):
    """`mobile`: a packet in two fragments at qpsk-1/2, then one at 64qam-2/3."""
    status, errors = gr_otfs("rx", ROOT / "tests/data/waveform-1.sigmf-meta", tmp_path / "out")
    assert status == 0, errors
    assert (tmp_path / "out").read_bytes() == (bytes(range(256)) * 4)[:1000]


@pytest.mark.parametrize("name", FRAMES)
def test_a_profile_gives_the_same_frame(name):
    """Each built-in one, and a file that has every key and names a pilot file."""
    format = otfs.load_profile(STORED / name if name.endswith(".yaml") else name)
    assert summary(format) == pytest.approx(FRAMES[name], rel=1e-6, abs=2e-4)


@pytest.mark.parametrize(
    "arguments",
    [["--profile", STORED / "profile.yaml", STORED / "recording.sigmf"],
     [STORED / "annotated.sigmf-meta"]],
    ids=["an archive with an offset", "a pair with annotations"],
)  # fmt: skip
def test_sigmf(arguments, tmp_path):
    status, errors = gr_otfs("rx", *arguments, tmp_path / "out")
    assert status == 0, errors
    assert (tmp_path / "out").read_bytes() == b"stored by version 1"


@pytest.mark.parametrize(("name", "gain"), [("channel.yaml", 0.14j), ("channel.csv", 0.142889j)])
def test_channel_table(name, gain):
    paths = otfs.load_channel_table(STORED / name)
    np.testing.assert_allclose(paths, [(0, 1852, 1), (2.51e-6, -700, gain)], rtol=1e-5)


@pytest.mark.parametrize("name", ["grid.npy", "grid.mat"])
def test_grid(name):
    """The .mat file notes a layout, norm and centring that are not the defaults."""
    expected = np.arange(6).reshape(2, 3) * (1 + 2j)
    np.testing.assert_allclose(otfs.load_grid(STORED / name), expected, atol=1e-5)


def values(rows):
    return {(row["receiver"], float(row["x"]), row["metric"]): float(row["value"]) for row in rows}


def stored_results():
    return values(csv.DictReader((STORED / "results.csv").read_text().splitlines()))


@pytest.mark.parametrize("name", ["results.csv", "results.json"])
def test_results(name):
    assert values(load_rows(STORED / name)) == stored_results()


def test_a_sweep_file_resumes_from_its_journal(tmp_path):
    """Even the CPU times are the stored ones, so no trial ran again."""
    shutil.copy(STORED / "trials.jsonl", tmp_path)
    status, errors = gr_otfs("sweep", STORED / "sweep.yaml", "--output", tmp_path, "--workers", 1)
    assert status == 0, errors
    assert values(load_rows(tmp_path / "results.csv")) == pytest.approx(stored_results())
