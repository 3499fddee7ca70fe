# SPDX-License-Identifier: GPL-3.0-or-later
"""Ito, Takahashi, Furuta, Ibi and de Abreu: PBiGaBP and its baselines. See docs/papers/ito.md."""

from functools import partial

from .link import SOLVERS, ItoReceiver, KnownChannel

RECEIVERS: dict = {name: partial(ItoReceiver, name) for name in SOLVERS}
RECEIVERS["gabp-known-channel"] = KnownChannel
