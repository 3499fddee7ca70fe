#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the table of peak power in docs/results.md. Run it after `source tools/setup.sh`."""

import numpy as np
from gnuradio.otfs import _core
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run, modulate_otfs

# An amplifier sees the peaks between the samples too.
OVERSAMPLING = 4
FRAMES = 200


def relative_power(clip_db: float) -> np.ndarray:
    """The power of the shaped 16QAM signal at each instant, over its mean."""
    link = Link("mobile", mcs="16qam-3/4", frames=FRAMES, clip_db=clip_db)
    samples = _core.shape_frames(link.format, Run(link, 0).bodies(modulate_otfs), link.mcs).ravel()
    spectrum, half = np.fft.fft(samples), len(samples) // 2
    padded = np.insert(spectrum, half, np.zeros((OVERSAMPLING - 1) * len(samples)))
    power = abs(np.fft.ifft(padded)) ** 2
    return np.asarray(power / power.mean())


if __name__ == "__main__":
    powers = [relative_power(np.inf), relative_power(3.0)]
    for one_in in (1000, 10000):
        levels = [f"{10 * np.log10(np.quantile(power, 1 - 1 / one_in)):.1f} dB" for power in powers]
        print(f"| 1 sample in {one_in:,} | {' | '.join(levels)} |")
