# SPDX-License-Identifier: GPL-3.0-or-later
"""Users keep recordings, so every release must decode these. Never make them again."""

from command_line import ROOT, gr_otfs


def test_waveform_1(tmp_path):
    """`mobile`: a packet in two fragments at qpsk-1/2, then one at 64qam-2/3."""
    status, errors = gr_otfs("rx", ROOT / "tests/data/waveform-1.sigmf-meta", tmp_path / "out")
    assert status == 0, errors
    assert (tmp_path / "out").read_bytes() == (bytes(range(256)) * 4)[:1000]
