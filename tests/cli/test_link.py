# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `gr_otfs link`, its status line, and the demo. tests/link runs the command."""

import pytest
from command_line import gr_otfs
from gnuradio.otfs.cli.link import status_text
from gnuradio.otfs.link import tun
from virtual_link import Download, VirtualLink, fading

INTERFACE = "--tun otfs0 --address 10.77.0.1/24"
SOCKETS = "--tx-radio ipc://a --rx-radio ipc://b"


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (INTERFACE, "give --radio, or both"),
        (f"{INTERFACE} --tx-radio ipc://a", "give --radio, or both"),
        (f"{INTERFACE} --radio ipc://a", "an address each way"),
        (f"{INTERFACE} --tx-radio ipc://a --rx-radio ipc://a", "hear only itself"),
        (f"{INTERFACE} {SOCKETS} --tx-gain 3", "does not apply"),
        (f"{INTERFACE} {SOCKETS} --mcs 8psk", "unknown MCS"),
        (f"{INTERFACE} {SOCKETS} --profile plutto", "pluto"),
        (f"{INTERFACE} --radio plutto --frequency 1G", "unknown radio"),
        (f"{INTERFACE} --radio pluto", "licensed"),
        (f"{INTERFACE} --radio pluto --tx-frequency 1G", "--rx-frequency"),
        (f"{INTERFACE} --radio pluto --frequency 1G --rx-frequency 2G", "not both"),
        (f"{INTERFACE} --radio pluto --tx-frequency 1G --rx-frequency 1.001G", "move them apart"),
        (f"--tun otfs0 --address 10.77.0.1 {SOCKETS}", "such as 10.77.0.1/24"),
        (f"--tun otfs0 --address 10.77.0.256/24 {SOCKETS}", "such as 10.77.0.1/24"),
        (f"{INTERFACE} --address 10.78.0.1/24 {SOCKETS}", "one IPv4 address"),
        (f"--tun far-too-long-a-name --address 10.77.0.1/24 {SOCKETS}", "up to 15"),
        (f"{INTERFACE} {SOCKETS}", "modprobe tun"),
    ],
)
def test_a_mistake_is_named(flags, reason, monkeypatch, tmp_path):
    monkeypatch.setattr(tun, "DEVICE", str(tmp_path / "absent"))  # so that none can get further
    kept = tmp_path / "stats.json"
    kept.write_text("older")
    status, errors = gr_otfs("link", *flags.split(), "--stats", kept)
    assert status == 2 and reason in errors and kept.read_text() == "older"


def test_the_status_shows_both_directions_in_80_columns():
    link = VirtualLink(fading(22, erased=0.05))
    assert status_text(link.statistics(1)).startswith("searching")
    Download(link)
    for _ in range(20):
        link.run(0.1)
        sender, receiver = (status_text(link.statistics(side)).split("\n") for side in (0, 1))
    assert max(map(len, sender + receiver)) < 80
    for line in (sender[0], receiver[1]):
        _, snr_db, _, mcs, mbps, _, _, resent, _, queue_ms, _, _, dropped = line.split()
        assert 20 < float(snr_db) < 24 and mcs.startswith("64qam") and 2 < float(mbps) < 3.5
        assert int(resent) > 10 and 0 < int(queue_ms) < 200 and int(dropped) > 0


def test_the_demo_pings(capsys, monkeypatch):
    monkeypatch.setattr("gnuradio.otfs.cli.demo_link.PINGS_IN_A_STEP", 2)
    assert gr_otfs("demo", "--link") == (0, "")
    assert "6 of 6 pings answered" in capsys.readouterr().out
