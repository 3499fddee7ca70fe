# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to add a receiver that docs/receivers.md shows."""

import re
from pathlib import Path

import numpy as np
from gnuradio.otfs import load_profile, receivers


def test_the_documented_examples_detect_the_frame(monkeypatch):
    monkeypatch.setattr(receivers, "_factories", {})
    page = (Path(__file__).parents[2] / "docs" / "receivers.md").read_text()
    examples, scope = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    assert len(examples) >= 2
    for example in examples:
        exec(example, scope)
        assert np.mean(abs(scope["detection"].symbols - scope["frame"].truth.symbols) ** 2) < 0.05


def test_an_installed_package_can_offer_a_receiver(tmp_path, monkeypatch):
    (tmp_path / "my_receivers.py").write_text("def make(format, gain: float = 1): return gain\n")
    (info := tmp_path / "my_receivers-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-receivers\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gnuradio.otfs.receivers]\nMine = my_receivers:make\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "mine" in receivers.names()
    assert receivers.create("MINE", load_profile("wang"), gain="2.5") == 2.5
