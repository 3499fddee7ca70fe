# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics in words, for the status line and the link panel."""

from collections.abc import Mapping
from typing import Any

STATES = {
    "searching": "searching: no peer is heard",
    "answering": "a peer is heard, but it does not hear us",
    "up": "link up",
    "silent": "the peer has fallen silent",
}


def readings(direction: Mapping[str, Any]) -> dict[str, str]:
    """The text under each label, for the `tx` or the `rx` of the statistics."""
    snr_db = direction.get("snr_db")
    return {
        "SNR": "-" if snr_db is None else f"{snr_db:.1f} dB",
        "MCS": direction.get("mcs") or "-",
        "Goodput": f"{direction.get('goodput_bit_rate', 0) / 1e6:.3f} Mb/s",
        "Frames resent": str(direction.get("resent_frames", 0)),
        "Queue delay": f"{1e3 * direction.get('queue_delay_s', 0):.0f} ms",
        "Packets dropped": str(direction.get("dropped_packets", 0)),
    }
