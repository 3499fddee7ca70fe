# SPDX-License-Identifier: GPL-3.0-or-later
"""link.send and link.receive, as a program and the manual use them."""

import io

import manual_pages
import pytest
from gnuradio.otfs import link


def test_the_manuals_code_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    manual_pages.run_programs("python.md")
    assert capsys.readouterr().out.splitlines() == [
        "b'hello' 0",
        "3 packets, missing []",
        "b'ping'",
    ]
    assert (tmp_path / "copy.bin").read_bytes() == bytes(2500)


def test_packets_keep_their_bounds_and_order(tmp_path):
    data, packets, joined = bytes(range(250)) * 5, [], io.BytesIO()
    sent = link.send(data, tmp_path / "a.ci16", link.SendSettings(packet_bytes=500))
    report = link.receive(tmp_path / "a.ci16", packets.append)
    assert [p.data for p in packets] == [data[:500], data[500:1000], data[1000:]]
    assert [p.sequence for p in packets] == [0, 1, 2]
    assert 0 < packets[0].time_s < packets[1].time_s
    assert (report.packets, report.frames, report.problems) == (3, sent.frames, [])
    link.receive(tmp_path / "a.ci16", joined)
    assert joined.getvalue() == data


@pytest.mark.parametrize("wrong", [{"sample_rate": -1}, {"rx_antennas": 9}, {"duration_s": 0}])
def test_a_setting_out_of_range_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        link.ReceiveSettings(**wrong)
