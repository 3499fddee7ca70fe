# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo simulation on NumPy arrays: sweeps, and the papers' experiments."""
