# SPDX-License-Identifier: GPL-3.0-or-later
"""The orderings that Chen et al. claim, on their own model."""

from collections import Counter

import numpy as np
from gnuradio.otfs.sim.papers.chen_trials import detection_trial, estimation_trial


def totals(trial, metric, frames, **parameters):
    sums = Counter()
    for seed in range(frames):
        for name, score in trial(parameters, np.random.default_rng(seed)).items():
            value = score()[metric]
            sums[name] += value[0] / value[1] if isinstance(value, tuple) else value
    return sums


def test_joint_estimation_and_then_tracking_lower_the_error():
    low, high = (totals(estimation_trial, "nmse", 3, snr_db=snr, clip_db=3) for snr in (20, 35))
    for nmse in (low, high):
        assert nmse["EM-ITD"] < nmse["SBL-JE"] / 4
        assert nmse["BCRB"] < nmse["SBL-JE"] < min(nmse["SBL-CE"], nmse["MMSE-JE"]) / 4
        assert nmse["MMSE-JE"] < nmse["MMSE-CE"]
    assert high["SBL-CE"] > low["SBL-CE"]
    assert high["SBL-JE"] < low["SBL-JE"] / 4


def test_each_part_of_the_receiver_removes_errors():
    errors = totals(detection_trial, "ber", 5, snr_db=14, clip_db=1)
    order = ("EM-ITD + DFBE", "SBL-JE + DFBE", "SBL-JE + LBE", "SBL-CE + DFBE")
    assert np.all(np.diff([errors[name] for name in order]) > 0)
    assert errors["EM-ITD + DFBE"] < 2 * errors["known channel"]
