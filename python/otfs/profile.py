# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles: frame formats as versioned YAML files."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from .otfs_python import frame_format
from .patterns import Layout

VERSION = 1
BUILT_IN = Path(__file__).parent / "profiles"


def load_profile(profile: str | Path = "mobile", **overrides: Any) -> frame_format:
    """Make the frame format of a built-in profile or a YAML file. Keywords replace its keys."""
    path = BUILT_IN / f"{profile}.yaml"
    settings = yaml.safe_load((path if path.exists() else Path(profile)).read_text()) | overrides
    if settings.pop("version") != VERSION:
        raise ValueError(f"{profile}: this release reads profile version {VERSION}")
    settings.pop("description", None)
    options = dict(settings.pop("pilot"))
    # A format with one data cell checks the sizes before a pattern allocates by them.
    bare = frame_format(**settings | {"guard": "frame_prefix"})
    layout = Layout(
        bare.known.shape,
        bare.guard_length,
        bare.channel_taps,
        bare.max_doppler_hz * bare.cells / bare.blocks / bare.symbol_rate,
    )
    pattern = import_module(f".patterns.{options.pop('type')}", __package__).build(
        layout, **options
    )
    scale = np.mean(abs(pattern.known) ** 2 + pattern.data_amplitude**2) ** -0.5
    return frame_format(
        **settings,
        known=pattern.known * scale,
        data_amplitude=pattern.data_amplitude * scale,
        precoder=pattern.precoder,
    )
