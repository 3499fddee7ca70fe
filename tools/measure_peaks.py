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
ONE_IN = np.array([1000, 10000])  # instants; the PAPR is the last


def peaks_db(link: Link) -> np.ndarray:
    """The levels over its mean power that the shaped signal exceeds, for each of ONE_IN."""
    samples = _core.shape_frames(link.format, Run(link, 0).bodies(modulate_otfs), link.mcs).ravel()
    spectrum, half = np.fft.fft(samples), len(samples) // 2
    padded = np.insert(spectrum, half, np.zeros((OVERSAMPLING - 1) * len(samples)))
    power = abs(np.fft.ifft(padded)) ** 2
    return np.asarray(10 * np.log10(np.quantile(power, 1 - 1 / ONE_IN) / power.mean()))


if __name__ == "__main__":
    links = [Link("mobile", mcs="16qam-3/4", frames=FRAMES, clip_db=db) for db in (np.inf, 3.0)]
    for one_in, unclipped, clipped in zip(ONE_IN, *map(peaks_db, links), strict=True):
        print(f"| 1 sample in {one_in:,} | {unclipped:.1f} dB | {clipped:.1f} dB |")
    for profile in built_in_names():
        print(f"{profile}: PAPR {peaks_db(Link(profile, frames=FRAMES))[-1]:.1f} dB")
