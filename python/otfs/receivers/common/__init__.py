# SPDX-License-Identifier: GPL-3.0-or-later
"""The pieces that the published receivers share. docs/receivers.md lists them.

Shapes use R receive antennas, T transmit antennas, L taps, B blocks, N Doppler bins, M delay bins,
K atoms of a dictionary, and n for `format.received_length`. Delays are in symbols from tap 0, and
Doppler shifts in cycles a symbol.
"""
