# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each paper that `gr_otfs reproduce` knows. A module has:

TITLE                 the authors and the title
experiments(quick)    a list of `Experiment`; `quick` asks for a short run
FIGURES               a list of `Figure`
claims(results)       a list of `Claim`, from a dictionary of `Result` by experiment name
"""
