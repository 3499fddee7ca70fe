# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_otfs sweep` as a user runs it: on local cores, after a kill, and on a Dask cluster."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import flat_receiver
import pytest
from gnuradio.otfs import cli
from PIL import Image

COMMAND = [
    *(sys.executable, Path(__file__).parents[2] / "apps" / "gr_otfs", "sweep"),
    *("--import", flat_receiver.__file__, "--receivers", "flat", "flat:gain=0.5"),
    *("--profile", "ito", "--channel", "none", "--set", "timing_offset=0", "--snr", "-1:2:3"),
    *("--errors", "15", "--max-trials", "60", "--metrics", "per,raw_ber"),
]


def sweep(folder, *flags, **variables):
    environment = os.environ | {"FRAME_LOG": str(folder / "frames")} | variables
    return subprocess.run(
        [*COMMAND, *flags], cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )


def scores(folder):
    """Every row but the times."""
    with open(folder / "results/sweep/results.csv") as file:
        return [row for row in csv.DictReader(file) if row["metric"] != "cpu_s"]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    done = sweep(folder, "--workers", "2")
    assert done.returncode == 0, done.stderr
    return folder, done


def test_it_prints_and_saves_its_results(local):
    folder, done = local
    assert "100%" in done.stderr and "SNR for per 0.01" in done.stdout
    output = folder / "results/sweep"
    assert sorted(os.listdir(output)) == ["results.csv", "results.json", "sweep.png"]
    rows = json.loads((output / "results.json").read_text())["rows"]
    per = [row for row in rows if (row["receiver"], row["metric"]) == ("flat", "per")]
    assert [(row["x"], row["trials"]) for row in per[::2]] == [(-1, 20), (3, 60)]
    assert per[0]["low"] > 0.5 and per[2]["high"] < 0.2
    assert Image.open(output / "sweep.png").width > 600


def test_it_resumes_after_a_kill(local, tmp_path):
    total = (local[0] / "frames").stat().st_size
    killed = sweep(tmp_path, "--workers", "1", KILL_AFTER=str(total - 5))
    assert killed.returncode == -signal.SIGKILL
    assert os.listdir(tmp_path / "results/sweep") == ["trials.jsonl"]
    (tmp_path / "frames").unlink()
    assert "resuming" in sweep(tmp_path, "--workers", "1").stderr
    assert scores(tmp_path) == scores(local[0])
    assert (tmp_path / "frames").stat().st_size < total / 2


def test_a_cluster_of_two_workers_gives_the_same_results(local, tmp_path):
    from distributed import LocalCluster

    variables = {"FRAME_LOG": str(tmp_path / "remote"), "PYTHONPATH": os.pathsep.join(sys.path)}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
        env=variables,
    ) as cluster:
        done = sweep(tmp_path, "--scheduler", cluster.scheduler_address)
        (tmp_path / "only_here.py").touch()
        flags = ("--import", "only_here.py", "--output", "other")
        failed = sweep(tmp_path, "--scheduler", cluster.scheduler_address, *flags)
    assert failed.returncode == 2 and "a worker cannot run" in failed.stderr
    assert done.returncode == 0, done.stderr
    assert scores(tmp_path) == scores(local[0])
    assert (tmp_path / "remote").stat().st_size == (local[0] / "frames").stat().st_size
    assert not (tmp_path / "frames").exists()


def test_saved_results_are_drawn_again(local, tmp_path):
    saved = [str(local[0] / "results/sweep" / name) for name in ("results.csv", "results.json")]
    assert cli.main(["sweep", "--plot", *saved, "--metrics", "ser", "--output", str(tmp_path)]) == 0
    assert Image.open(tmp_path / "sweep.png").width < 600


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "snr=3"], "did you mean 'snr_db'"),
        (["--snr", "1", "--set", "snr_db=2"], "twice"),
        (["--workers", "0"], "from 1 to"),
        (["--import", "no_such_module"], "No module"),
        (["absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_usage_gives_status_2(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    assert cli.main(["sweep", "--profile", "ito", "--receivers", "pbigabp", *flags]) == 2
    assert message in capsys.readouterr().err
