# SPDX-License-Identifier: GPL-3.0-or-later
"""Interferers, amplifiers and scenarios in sweeps."""

import json

import numpy as np
import pytest
from command_line import gr_otfs
from gnuradio.otfs.io.text import Section
from gnuradio.otfs.sim import sweep
from gnuradio.otfs.sim.link import Link


def losses(folder, *arguments):
    common = ["--max-trials", 3, "--workers", 1, "--metrics", "per", "--output", folder]
    status, errors = gr_otfs("sweep", *common, "--set", "synchronizer=real", *arguments)
    assert status == 0, errors
    rows = json.loads((folder / "results.json").read_text())["rows"]
    return [row["value"] for row in rows if row["metric"] == "per"]


def test_an_interferers_level_can_be_the_x_axis(tmp_path):
    settings = ["--set", "interferer=noise:width_hz=3M+tone:level_db=-30", "--channel", "HST-SFN"]
    assert losses(tmp_path, *settings, "--set", "interferer_level_db=-15,15") == [0, 1]


def test_an_overdriven_amplifier_loses_a_dense_constellation(tmp_path):
    settings = ["--channel", "V2V-rural-LOS", "--mcs", "64qam-3/4", "--snr", 35]
    drives = ["--set", "amplifier=cmos", "--set", "amplifier_drive_db=0,30"]
    assert losses(tmp_path, *settings, *drives) == [0, 1]


def test_a_scenario_keeps_its_own_shifts_and_each_trial_is_elsewhere_on_the_track():
    link = Link(channel="hst-dps")
    shifts_hz = [link.draw_rays(seed).dopplers[0] * link.format.symbol_rate for seed in range(50)]
    largest_hz = 870 * 350 / np.hypot(350, 150)
    assert -largest_hz <= min(shifts_hz) < -700 and 700 < max(shifts_hz) <= largest_hz


def test_files_are_found_beside_the_sweep_and_an_edit_starts_it_afresh(tmp_path):
    def digest():
        return sweep.load(tmp_path / "s.yaml", Section())[0].experiment.fixed["digest"]

    (tmp_path / "s.yaml").write_text(
        "version: 1\nsynchronizer: real\nsnr_db: 10\namplifier: pa.csv\n"
        "interferer: recording:file=band.cu8:sample_rate=2M\n"
    )
    (tmp_path / "pa.csv").write_text("input,gain_db\n0,0\n1,-1\n")
    (tmp_path / "band.cu8").write_bytes(bytes(range(256)))
    digests = [digest()]
    (tmp_path / "pa.csv").write_text("input,gain_db\n0,0\n1,-2\n")
    digests.append(digest())
    (tmp_path / "band.cu8").write_bytes(bytes(range(128)))
    assert len({*digests, digest()}) == 3 and digest() == digest()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"interferer": "tone"}, "interferer needs `synchronizer: real`"),
        ({"interferer": "nose"}, "did you mean 'noise'"),
        ({"synchronizer": "real", "amplifier": "valve"}, "gan, cmos"),
        ({"synchronizer": "real", "interferer_level_db": 10}, "needs an `interferer`"),
        ({"synchronizer": "real", "interferer": "tone", "interferer_width_hz": 1e3}, "width_hz"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_runs(settings, cause):
    with pytest.raises(ValueError, match=cause):
        sweep.load(None, Section(settings))
