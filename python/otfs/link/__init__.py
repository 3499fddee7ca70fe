# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to a file of samples or a radio, and back, from any Python program.

from gnuradio.otfs import link

link.send(b"hello", "air.sigmf")
report = link.receive("air.sigmf", "copy.bin")
"""

from ..radios import Settings as Radio
from .channel import ChannelReport, ChannelSettings, apply_channel
from .receiving import Packet, ReceiveReport, receive
from .sending import SendReport, send
from .settings import ReceiveSettings, SendSettings
from .station import StationSettings, run_station

__all__ = [
    "ChannelReport",
    "ChannelSettings",
    "Packet",
    "Radio",
    "ReceiveReport",
    "ReceiveSettings",
    "SendReport",
    "SendSettings",
    "StationSettings",
    "apply_channel",
    "receive",
    "run_station",
    "send",
]
