# SPDX-License-Identifier: GPL-3.0-or-later
"""Chen, He, Wang, Yuan and Quek, "Joint Channel and Clipping Amplitude Estimation and Signal
Detection for Clipped OTFS". Equation numbers are theirs; docs/papers/chen.md lists the departures.

A block has MN samples. The grid has L delays and G Doppler shifts, so K = L G gains.
"""

from .receiver import EmItd, KnownChannel

RECEIVERS = {"em-itd": EmItd, "dfbe-known-channel": KnownChannel}
