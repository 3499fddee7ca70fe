# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorials' commands and code, and what they promise. tests/grc runs their flowgraphs."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import manual_pages
import pytest
import yaml
from command_line import COMMAND, PATIENCE_S, ROOT, gr_otfs, message, wait_until
from emulators import sandbox
from two_stations import why_no_namespace


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_first_link(capsys):
    assert manual_pages.commands("first-link.md") == [["demo"]]
    assert gr_otfs("demo")[0] == 0
    manual_pages.run_programs("first-link.md")
    assert f"It prints `{capsys.readouterr().out.splitlines()[-1]}`" in manual_pages.text(
        "first-link.md"
    )


def test_the_first_links_table_gives_every_setting_of_its_flowgraph():
    blocks = yaml.safe_load((ROOT / "examples/first_link.grc").read_text())["blocks"]
    table = manual_pages.text("first-link.md").partition("| block |")[2].partition("\n\n")[0]
    assert len(table.splitlines()) == len(["heading", "rule", "Options", *blocks])
    values = {value for block in blocks for value in block["parameters"].values()}
    there_already = {"samp_rate", "complex", "0"}
    assert values - there_already <= set(re.findall(r"`(.*?)`", table))


def test_on_the_air():
    """A PlutoSDR sends to an RTL-SDR. Both are emulated, in a namespace with no way out."""
    if reason := sandbox.why_unavailable("pluto") or sandbox.why_unavailable("soapy"):
        pytest.skip(reason)

    def emulated(*words):
        return sandbox.command(".", *(w.replace("ip:192.168.2.1", sandbox.PLUTO) for w in words))

    receive, send = manual_pages.commands("hardware.md")
    photo, copy = Path(send[-1]), Path(receive[-1])
    photo.write_bytes(message(5000))
    # The emulated air is a file, so here the transmitter goes first.
    subprocess.run(emulated(*COMMAND, *send), check=True, timeout=PATIENCE_S)
    with subprocess.Popen(emulated(*COMMAND, *receive)) as receiver:
        try:
            wait_until(lambda: receiver.poll() or (copy.exists() and copy.stat().st_size == 5000))
        finally:
            receiver.terminate()
    assert receiver.returncode == 0 and copy.read_bytes() == photo.read_bytes()
    (program,) = manual_pages.programs("hardware.md")
    subprocess.run(emulated(sys.executable, "-c", program), check=True, timeout=PATIENCE_S)
    assert [name for name, _ in sandbox.events(".")].count("rx_frequency") >= 2


def test_a_receiver_of_your_own(capsys):
    (source,) = manual_pages.programs("own-receiver.md")
    Path("one_tap.py").write_text(source)
    shutil.copy(ROOT / "examples" / "mrc_rake.py", ".")
    Path("hello.txt").write_bytes(message(600))
    commands = manual_pages.commands("own-receiver.md")
    assert [words[0] for words in commands] == ["sweep", "sweep", "tx", "rx"]
    for words in commands:
        short = [re.sub(r"max_trials=\d+", "max_trials=4", word) for word in words]
        status, errors = gr_otfs(*short, *["--workers", "1"] * (words[0] == "sweep"))
        assert status == 0, errors
    assert Path("received.txt").read_bytes() == message(600)
    rows = json.loads(Path("results/sweep/results.json").read_text())["rows"]
    top = max(row["x"] for row in rows)
    errors = {r["receiver"]: r["value"] for r in rows if (r["metric"], r["x"]) == ("raw_ber", top)}
    assert errors["engine"] < errors["mrc_rake.py"] < errors["one_tap.py"]
    assert "mrc_rake.py:decoder=loop" in capsys.readouterr().out


def test_a_network_over_the_link(tmp_path):
    """The page's script, in namespaces of its own, so that it leaves nothing on this machine."""
    if reason := why_no_namespace():
        pytest.skip(reason)
    if not (shutil.which("ping") and shutil.which("iperf3")):
        pytest.skip("it needs ping and iperf3")
    (command := tmp_path / "gr_otfs").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    command.chmod(0o755)
    first_look, *steps = manual_pages.fenced("network.md", "sh")
    assert first_look == "gr_otfs demo --link\n"  # which tests/cli/test_link.py runs
    script = "".join(["mount -t tmpfs none /run\n", *steps]).replace("/tmp/air", "air")
    script = script.replace("--time 6", "--time 1").replace("ping -c 3", "ping -c 3 -w 60")
    alone = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"]
    done = subprocess.run(
        [*alone, "bash", "-ec", script],
        env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE_S,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "bytes from 10.77.0.2" in done.stdout and "iperf Done" in done.stdout
