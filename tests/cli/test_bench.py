# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs bench runs what it says it does. No speed is asserted."""

import json

import pytest
from gnuradio.otfs.cli import main


@pytest.mark.parametrize("profile", ["mobile", "mimo"])
def test_every_case_delivers_its_packets(profile, capfd):
    assert main(["bench", "--profile", profile, "--frames", "40", "--repeats", "1", "--json"]) == 0
    report = json.loads(capfd.readouterr().out)
    ofdm, free, one, two, noise, transmitter = report["cases"].values()
    assert ofdm["packets"] > 0.8 * ofdm["packets_sent"]
    assert one["packets"] == two["packets"] == transmitter["packets"] == 40
    assert noise["packets"] == 0
    ratio = one["symbols_per_cpu_s"] / max(ofdm["symbols_per_cpu_s"], free["symbols_per_cpu_s"])
    assert one["times_ofdm"] == pytest.approx(ratio)
    assert {"synchronizer", "equalizer"} <= report["stage_s_per_frame"].keys()


def test_refuses_recordings_that_the_disk_cannot_hold(tmp_path, capfd):
    profile = tmp_path / "huge.yaml"
    profile.write_text("version: 1\nbase: mobile\ndoppler_bins: 256\nblocks: 7\n")
    assert main(["bench", "--profile", str(profile), "--frames", "1e6"]) == 2
    assert "lower --frames" in capfd.readouterr().err


def test_chosen_rows_bring_the_row_that_they_are_compared_with(capfd):
    assert (
        main(["bench", "--rows", "live,bursts", "--frames", "20", "--repeats", "1", "--json"]) == 0
    )
    *_, base, live, bursts = json.loads(capfd.readouterr().out)["cases"].values()
    assert base["packets"] == bursts["packets"] == 20
    assert live["packets"] > 0  # a loaded machine may make it shed frames
    ratio = base["symbols_per_cpu_s"] / bursts["symbols_per_cpu_s"]
    assert bursts["times_the_cost"] == pytest.approx(ratio)
    assert "times_the_cost_side_by_side" in live.keys() & bursts.keys() - base.keys()
    assert main(["bench", "--rows", "brodband"]) == 2
    assert "did you mean 'broadband'" in capfd.readouterr().err
