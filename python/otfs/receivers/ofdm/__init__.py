# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM baseline for sweeps. docs/sweeps.md says what it shares with OTFS."""

from .receiver import Ofdm, OfdmKnownChannel

RECEIVERS: dict = {"ofdm": Ofdm, "ofdm-known-channel": OfdmKnownChannel}
