# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to add a receiver that docs/receivers.md shows."""

import re

import manual_pages
import numpy as np
import pytest
from command_line import child, gr_otfs, message, transmit
from gnuradio.otfs import load_profile, receivers
from gnuradio.otfs.sim.settings import entries


def test_the_documented_examples_detect_the_frame(monkeypatch):
    monkeypatch.setattr(receivers, "_factories", {})
    examples, scope = manual_pages.programs("receivers.md"), {}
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


GOOD = """
from dataclasses import replace
from gnuradio.otfs import receivers

class Mine(receivers.Receiver):
    def __init__(self, format, rx_antennas=1, gain=1, loud=False):
        super().__init__(format, rx_antennas)
        self.inner, self.gain, self.loud = receivers.create("engine", format), gain, loud

    def receive(self, frame):
        found = self.inner.receive(frame)
        return found
"""


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("return found", "return {}[frame.mcs]", r"Mine \(mine.py\) raised KeyError.*line 12"),
        ("return found", "return found.llrs", r"Mine \(mine.py\) returned ndarray.*Detection"),
        ("return found", "return replace(found, llrs=found.llrs[1:])", r"Mine.*llrs of shape"),
        ("return found", "return replace(found, taps=found.taps[0])", r"Mine.*taps of shape"),
        ("return found", "return replace(found, llrs=found.llrs * 1j)", r"Mine.*real numbers"),
        ("return found", "return replace(found, stats={'a': [1]})", r"Mine.*stats\['a'\]"),
        ("gain, loud\n", "1 / 0, loud\n", r"Mine \(mine.py\) cannot be made: ZeroDiv.*line 8"),
        ("def receive", "def detect", r"Mine.*abstract"),
        ("rx_antennas=1, ", "", r"mine.py has no option 'rx_antennas'"),
        ("import replace", "import nothing", r"mine.py cannot be loaded: ImportError.*line 2"),
        ("class Mine", "klass Mine", r"mine.py cannot be loaded: SyntaxError.*line 5"),
        ("(receivers.Receiver)", "", r"mine.py has no class that derives"),
        ("return found\n", "return found\nclass Other(Mine): pass", r"name one, as .*mine.py:Mine"),
    ],
)
def test_a_mistake_is_reported_under_the_receivers_name(tmp_path, old, new, reason):
    (tmp_path / "mine.py").write_text(GOOD.replace(old, new))
    flags = ["--snr", "10", "--workers", "1", "--output", tmp_path / "out"]
    status, errors = gr_otfs("sweep", "--receivers", tmp_path / "mine.py", *flags)
    assert status == 2 and re.search(reason, errors) and "Traceback" not in errors, errors


def test_a_class_is_named_and_its_options_take_the_types_of_their_defaults(tmp_path):
    (path := tmp_path / "Two.py").write_text(GOOD + "class Other(Mine): pass\n")
    made = receivers.create(f"{path}:Other", load_profile("mobile"), gain="0.5", loud="off")
    assert (type(made).__name__, made.gain, made.loud) == ("Other", 0.5, False)
    found = entries("Two.py:Other:gain=2,Two.py:gain=3:engine", tmp_path)
    assert [str(entry) for entry in found] == ["Two.py:Other:gain=2", "Two.py:gain=3", "engine"]
    assert found[0].name == f"{path}:Other"
    with pytest.raises(ValueError, match="no receiver 'Otter'.*Other"):
        receivers.create(f"{path}:Otter", load_profile("mobile"))
    with pytest.raises(ValueError, match="does not exist"):
        receivers.create("absent.py", load_profile("mobile"))


def test_rx_names_a_receiver_that_fails(tmp_path):
    (path := tmp_path / "mine.py").write_text(GOOD.replace("return found", "return 1 / 0"))
    air = transmit(message(600), tmp_path / "air.cf32")
    with child("rx", "--receiver", path, air, tmp_path / "out") as process:
        errors = process.communicate(timeout=120)[1].decode()
    assert process.returncode != 0
    assert "Mine (mine.py) raised ZeroDivisionError" in errors, errors
