# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that users have: text, recordings and grids."""
