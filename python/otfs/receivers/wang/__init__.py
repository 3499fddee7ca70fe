# SPDX-License-Identifier: GPL-3.0-or-later
"""Wang, Shen, Xing, An and Hanzo: variational Bayesian estimation, with the data as pilots."""

from .receiver import VbiReceiver

RECEIVERS = {"vbi": VbiReceiver}
