# SPDX-License-Identifier: GPL-3.0-or-later
"""Real-time OTFS links for GNU Radio."""

from importlib import import_module
from typing import Any

from .otfs_python import *  # noqa: F403
from .otfs_python import _core as _core

# Loaded on first use, so that the package imports without Qt, a radio driver or SciPy's start-up.
_MODULE_OF = {
    "load_profile": "profile",
    "list_profiles": "profile",
    "transmitter": "blocks.transmitter",
    "receiver": "blocks.receiver",
    "station": "blocks.station",
    "radio_sink": "radios.radio_blocks",
    "radio_source": "radios.radio_blocks",
    "published_receiver": "blocks.published_receiver",
    "delay_doppler_display": "blocks.delay_doppler_display",
    "link_panel": "blocks.link_panel",
    "_grc_format": "companion",
    "satellite_pass": "satellite",
    "load_channel_table": "channel_table",
    "interferer": "interferers",
    "load_amplifier_table": "amplifier_table",
    "load_grid": "io.grids",
    "save_grid": "io.grids",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
