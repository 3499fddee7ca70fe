# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF metadata of a recording that has been through a channel."""

import copy
import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..io import sigmf
from ..io.datatypes import Datatype
from ..io.recording import Recording
from ..satellite import SatellitePass

VERSION = 1  # of an entry of `otfs:channels`
# These describe the input's own file, and say nothing true of another.
_OF_THE_FILE = (
    "sha512",
    "dataset",
    "trailing_bytes",
    "metadata_only",
    "data_doi",
    "meta_doi",
    "collection",
)

_log = logging.getLogger(__name__)


def metadata_after(
    recording: Recording,
    datatype: Datatype,
    rate: float,
    applied: Mapping[str, Any],
    steady: bool,
) -> dict[str, Any]:
    """The input's metadata, brought up to date for the channel that `applied` describes.

    Annotations move with the clock and carrier offsets. Unless those are `steady` they are dropped,
    as are always the ones that `rx` made, which describe another reception.
    """
    fresh = sigmf.new_metadata(datatype, applied["rx_antennas"], rate)
    metadata = copy.deepcopy(recording.metadata) or fresh
    fields = metadata["global"]
    for key in _OF_THE_FILE:
        fields.pop(f"core:{key}", None)
    fields |= {k: fresh["global"][k] for k in ("core:datatype", "core:num_channels")}
    fields["core:sample_rate"] = rate
    fields.setdefault("core:version", sigmf.SIGMF_VERSION)
    extensions = _listed(fields.get("core:extensions"))
    if not any(isinstance(e, dict) and e.get("name") == "otfs" for e in extensions):
        fields["core:extensions"] = [*extensions, sigmf.EXTENSION]
    entry = {"version": VERSION} | _plain(applied)
    fields["otfs:channels"] = [*_listed(fields.get("otfs:channels")), entry]

    notes = [a for a in metadata["annotations"] if a.get("core:generator") != sigmf.GENERATOR]
    if notes and not steady:
        _log.warning(f"the annotations of {recording.name} are left out: the offsets change")
    metadata["annotations"] = notes if steady else []
    origin = sigmf.number(fields, "core:offset", recording.name)
    stretch = 1 / (1 + 1e-6 * applied.get("clock_offset_ppm", 0))
    for part in (*metadata["captures"], *metadata["annotations"]):
        part.pop("core:header_bytes", None)
        for key, first in (("core:sample_start", origin), ("core:sample_count", 0)):
            if key in part:
                count = sigmf.number(part, key, recording.name) - first
                part[key] = max(round(first + count * stretch), 0)
        for key in ("core:freq_lower_edge", "core:freq_upper_edge"):
            if isinstance(part.get(key), int | float):
                part[key] += applied.get("carrier_offset_hz", 0)
    return metadata


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _plain(value: Any) -> Any:
    """A setting as JSON can hold it, which has no infinity and no complex numbers."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, SatellitePass):
        closest_m = float(value.range_m.min())
        return dict(carrier_hz=value.carrier_hz, duration_s=value.duration_s, closest_m=closest_m)
    if value is None or (isinstance(value, int | float) and math.isfinite(value)):
        return value
    return str(value)
