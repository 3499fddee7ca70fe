#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the peak powers of docs/results.md and docs/choosing.md. First `source tools/setup.sh`."""

import numpy as np
from gnuradio.otfs import _core
from gnuradio.otfs.profile import built_in_names
from gnuradio.otfs.sim.link import Link
from gnuradio.otfs.sim.run import Run, modulate_otfs

# An amplifier sees the peaks between the samples too.
OVERSAMPLING = 4
FRAMES = 200


def peak_db(link: Link, one_in: int) -> float:
    """The level over the mean power that the shaped signal exceeds at one instant in `one_in`."""
    samples = _core.shape_frames(link.format, Run(link, 0).bodies(modulate_otfs), link.mcs).ravel()
    spectrum, half = np.fft.fft(samples), len(samples) // 2
    padded = np.insert(spectrum, half, np.zeros((OVERSAMPLING - 1) * len(samples)))
    power = abs(np.fft.ifft(padded)) ** 2
    return float(10 * np.log10(np.quantile(power, 1 - 1 / one_in) / power.mean()))


if __name__ == "__main__":
    links = [Link("mobile", mcs="16qam-3/4", frames=FRAMES, clip_db=db) for db in (np.inf, 3.0)]
    for one_in in (1000, 10000):
        levels = [f"{peak_db(link, one_in):.1f} dB" for link in links]
        print(f"| 1 sample in {one_in:,} | {' | '.join(levels)} |")
    for profile in built_in_names():
        print(f"{profile}: PAPR {peak_db(Link(profile, frames=FRAMES), 10000):.1f} dB")
