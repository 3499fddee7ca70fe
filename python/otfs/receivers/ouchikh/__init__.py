# SPDX-License-Identifier: GPL-3.0-or-later
"""Ouchikh, Chonavel, Aissa-El-Bey and Djeddou: superimposed pilots, VB-EM and message passing."""

from .receiver import VbemMpReceiver

RECEIVERS = {"vbem-mp": VbemMpReceiver}
