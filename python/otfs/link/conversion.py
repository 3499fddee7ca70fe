# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a profile's samples and a band that has another rate or centre."""

from ..io.resample import bandwidth_hz, converter

__all__ = ["bandwidth_hz", "converter"]
