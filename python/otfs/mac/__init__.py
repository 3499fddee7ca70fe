# SPDX-License-Identifier: GPL-3.0-or-later
"""The link layer, as plain classes with no clock or I/O. docs/link-protocol.md is its definition.

Start at `endpoint.py`, which joins the rest.
"""
