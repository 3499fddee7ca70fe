# SPDX-License-Identifier: GPL-3.0-or-later
"""Running gr_otfs in this process, which is quick, or as a child, for pipes and signals."""

import io
import json
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import numpy as np
from gnuradio.otfs.cli import main

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, str(ROOT / "apps" / "gr_otfs")]
PATIENCE_S = 120


def gr_otfs(*arguments):
    """The exit status, and what went to stderr."""
    with redirect_stderr(io.StringIO()) as errors:
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, errors.getvalue()


def message(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def transmit(data, path, *options):
    source = path.with_name("sent.bin")
    source.write_bytes(data)
    status, errors = gr_otfs("tx", *options, source, path)
    assert status == 0, errors
    return path


def receive(path, *options):
    """The bytes, and the report with `stderr` added."""
    output, report = path.with_name("received.bin"), path.with_name("report.json")
    status, errors = gr_otfs("rx", *options, "--report", report, path, output)
    assert status in (0, 1), errors
    report = json.loads(report.read_text())
    assert report["status"] == status
    return output.read_bytes(), report | {"stderr": errors}


@contextmanager
def child(*arguments, **options):
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
