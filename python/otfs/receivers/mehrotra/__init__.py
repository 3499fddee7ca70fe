# SPDX-License-Identifier: GPL-3.0-or-later
"""Mehrotra, Srivastava, Jagannatham and Hanzo: "Data-Aided CSI Estimation Using Affine-Precoded
Superimposed Pilots in Orthogonal Time Frequency Space Modulated MIMO Systems".

Equation numbers are the paper's, and shapes are named as in `common`. The pilot has K2 columns of
the precoder and the data K1. S is the number of slots whose channels differ: N, or 1 in the paper.
"""

from functools import partial

from .receiver import AffineReceiver

RECEIVERS = {"dabl": AffineReceiver, "pabl": partial(AffineReceiver, max_passes=0)}
