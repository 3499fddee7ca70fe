# SPDX-License-Identifier: GPL-3.0-or-later
"""Marking the frames that were received in a recording's SigMF metadata."""

import json
import logging
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ..io import sigmf
from ..io.atomic import atomic_open
from ..io.recording import Recording
from ..io.resample import bandwidth_hz
from . import labels
from .settings import ReceiveSettings
from .sources import Input
from .tally import Tally

_log = logging.getLogger(__name__)


class Annotator(AbstractContextManager["Annotator"]):
    """The frames wait on disk, so memory stays flat.

    The settings that read the recording go into its metadata too, once a frame has passed its CRC
    and so proved them. Until then only metadata that was read as it stands is annotated.
    """

    def __init__(self, origin: Input, settings: ReceiveSettings, tally: Tally) -> None:
        recording, format = origin.recording, origin.format
        assert recording
        if recording.path is None or recording.datatype.bits == 24:
            raise ValueError(
                f"{recording.name} cannot be annotated; that needs a SigMF pair, a raw file or a "
                "WAV file of a SigMF datatype"
            )
        self._rate = recording.sample_rate or format.sample_rate
        beside = Path(str(recording.path).removesuffix(sigmf.DATA) + sigmf.META)
        self._path = recording.meta_path or beside
        if not recording.meta_path and self._path.exists():
            raise ValueError(f"{self._path} exists; to add to it, give that name as the input")
        self._metadata = recording.metadata or _describe(recording, recording.path, self._rate)
        fields = self._metadata["global"]
        self._first = int(sigmf.number(fields, "core:offset", recording.name))
        for annotation in self._metadata["annotations"]:
            sigmf.number(annotation, "core:sample_start", recording.name)
        self._reading = labels.profile_fields(format, settings.profile) | {
            "otfs:offset_hz": origin.offset_hz,
            "core:datatype": recording.datatype.sigmf_name,
            "core:sample_rate": self._rate,
            "otfs:swap_iq": origin.swap_iq,
        }
        overridden = settings.sample_format or settings.sample_rate
        self._as_it_stands = bool(recording.metadata) and not overridden
        self._origin, self._tally = origin, tally
        self._spool = tempfile.TemporaryFile("w+")

    def add(self, frames: dict[str, np.ndarray]) -> None:
        """Take columns of `stats`."""
        format = self._origin.format
        for row in zip(*(column.tolist() for column in frames.values()), strict=True):
            frame = {k: value for k, value in zip(frames, row, strict=True) if np.isfinite(value)}
            start_s = frame["time_s"] + format.precursor_taps / format.symbol_rate
            start = max(round(start_s * self._rate), 0)
            count = round(format.frame_length * self._rate / format.symbol_rate)
            middle = start + count // 2
            centre_hz = self._origin.retuner.frequency_hz(middle, frame["carrier_offset_hz"])
            annotation = {
                "core:sample_start": self._first + start,
                "core:sample_count": count,
                "core:freq_lower_edge": round(centre_hz - bandwidth_hz(format) / 2),
                "core:freq_upper_edge": round(centre_hz + bandwidth_hz(format) / 2),
                "core:label": f"OTFS {format.name} {_core.mcs(int(frame['mcs'])).name}",
                "core:generator": sigmf.GENERATOR,
            }
            for key in frame.keys() & {"snr_db", "carrier_offset_hz"}:
                annotation[f"otfs:{key}"] = round(frame[key], 1)
            if "crc_ok" in frame:
                annotation["otfs:crc_ok"] = bool(frame["crc_ok"])
            print(json.dumps(annotation, sort_keys=True), file=self._spool)

    def __exit__(self, error: object, *details: object) -> None:
        with self._spool:
            if error is None:
                self._write()

    def _write(self) -> None:
        if self._tally.frames > self._tally.failed_frames:
            self._metadata["global"] |= self._reading
        elif not (self._tally.frames and self._as_it_stands):
            _log.warning(f"{self._path} is not written: no frame was decoded")
            return
        self._spool.seek(0)
        with atomic_open(self._path, "w") as file:
            sigmf.write_annotated(file, self._metadata, map(json.loads, self._spool))


def _describe(recording: Recording, path: Path, rate: float) -> dict[str, Any]:
    """Metadata for a file that has none: a capture for each header and for each tuning."""
    channels = recording.channels or 1
    metadata = sigmf.new_metadata(recording.datatype, channels, rate)
    fields, stride = metadata["global"], recording.datatype.size * channels
    del fields["core:recorder"]
    if path.suffix != sigmf.DATA:
        fields["core:dataset"] = path.name
    headers: dict[int, int] = {0: 0}
    position = sample = 0
    for first, length in recording.segments:
        headers[sample] = headers.get(sample, 0) + first - position
        held = path.stat().st_size - first
        count = (held if length is None else min(length, held)) // stride
        position, sample = first + count * stride, sample + count
    if trailing := path.stat().st_size - position:
        fields["core:trailing_bytes"] = trailing
    tunings, hertz = dict(recording.tunings), None
    metadata["captures"] = []
    for start in sorted(headers.keys() | tunings.keys()):
        hertz = tunings.get(start, hertz)
        known = {"core:header_bytes": headers.get(start), "core:frequency": hertz}
        metadata["captures"].append(
            {"core:sample_start": start} | {k: v for k, v in known.items() if v}
        )
    return metadata
