# SPDX-License-Identifier: GPL-3.0-or-later
"""The `otfs:` fields of SigMF metadata: a recording's waveform, and where its frames are."""

import json
import logging
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from ..blocks.file_ports import sample_sink
from ..io import files, sigmf
from ..io.atomic import atomic_open
from ..io.recording import Recording
from ..io.resample import Converter, bandwidth_hz
from ..otfs_python import WAVEFORM_VERSION, frame_format
from ..profile import built_in_names, load_profile
from .settings import FileName, Settings

_log = logging.getLogger(__name__)


@contextmanager
def recorder(
    name: FileName,
    format: frame_format,
    antennas: int,
    settings: Settings,
    frequency_hz: float | None = None,
    converter: Converter | None = None,
) -> Iterator[sample_sink]:
    """A sink for the file `name`. Without a converter it holds the profile's own samples."""
    stored = settings if converter else Settings()
    datatype = files.datatype_of(str(name), stored.sample_format)
    rate = stored.sample_rate or format.sample_rate
    metadata = sigmf.new_metadata(datatype, antennas, rate, frequency_hz)
    metadata["global"] |= profile_fields(format, settings.profile)
    metadata["global"]["otfs:offset_hz"] = stored.offset_hz or 0.0
    with files.create_recording(str(name), metadata) as file:
        sink = sample_sink(file, datatype, antennas, converter or Converter())
        yield sink
        sink.finish()


def profile_fields(format: frame_format, profile: FileName | None) -> dict[str, Any]:
    """The global fields that name the waveform which `profile` gave."""
    return {
        "otfs:waveform_version": WAVEFORM_VERSION,
        "otfs:profile": format.name,
        "otfs:profile_built_in": str(profile or format.name).strip().lower() in built_in_names(),
    }


def format_for(recording: Recording | None, profile: FileName | None) -> frame_format:
    """The profile that was asked for, or else the one that the recording names, or else mobile."""
    fields = recording.metadata.get("global", {}) if recording else {}
    source = recording.name if recording else ""
    version = sigmf.number(fields, "otfs:waveform_version", source, WAVEFORM_VERSION)
    if version not in range(1, WAVEFORM_VERSION + 1):
        raise ValueError(
            f"{source} holds waveform version {version:g}, and this release decodes up to "
            f"version {WAVEFORM_VERSION}; install a later one"
        )
    named = fields.get("otfs:profile")
    if profile or named is None:
        format = load_profile(str(profile or "mobile"))
        if named not in (None, format.name):
            _log.warning(f"{source} names the profile {named!r:.60}")
        return format
    # Metadata comes from strangers, so it never chooses a file to be opened.
    if named not in built_in_names() or not fields.get("otfs:profile_built_in", True):
        raise ValueError(
            f"{source} was made with {named!r:.60}, which is not a built-in profile; "
            "give its file with --profile"
        )
    return load_profile(named)


def offset_for(recording: Recording, offset_hz: float | None) -> float:
    """The offset that was asked for, or else the one that the recording names."""
    value = recording.metadata.get("global", {}).get("otfs:offset_hz", 0)
    if not isinstance(value, int | float) or not abs(value) < 1e12:
        raise ValueError(f"{recording.name}: otfs:offset_hz must be a number of hertz")
    return value if offset_hz is None else offset_hz


class Annotator(AbstractContextManager["Annotator"]):
    """Notes each frame in a recording's metadata. They wait on disk, so memory stays flat."""

    def __init__(self, recording: Recording, format: frame_format, offset_hz: float) -> None:
        if recording.path is None or recording.datatype.bits == 24:
            raise ValueError(
                f"{recording.name} cannot be annotated; that needs a SigMF pair, a raw file or a "
                "WAV file of a SigMF datatype"
            )
        self._rate = recording.sample_rate or format.sample_rate
        self._path = recording.meta_path or Path(f"{recording.path}{sigmf.META}")
        if not recording.meta_path and self._path.exists():
            raise ValueError(f"{self._path} exists; to add to it, give that name as the input")
        self._metadata = recording.metadata or self._describe(recording, recording.path)
        self._first = int(sigmf.number(self._metadata["global"], "core:offset", recording.name))
        for annotation in self._metadata["annotations"]:
            sigmf.number(annotation, "core:sample_start", recording.name)
        captures = self._metadata["captures"][:1] or [{}]
        centre_hz = captures[0].get("core:frequency")
        self._centre_hz = offset_hz + (centre_hz if isinstance(centre_hz, int | float) else 0)
        self._format = format
        self._spool = tempfile.TemporaryFile("w+")

    def _describe(self, recording: Recording, path: Path) -> dict[str, Any]:
        metadata = sigmf.new_metadata(recording.datatype, recording.channels or 1, self._rate)
        del metadata["global"]["core:recorder"]
        metadata["global"]["core:dataset"] = path.name
        ((first, length),) = recording.segments
        if first:
            metadata["captures"][0]["core:header_bytes"] = first
        if length is not None and (trailing := path.stat().st_size - first - length) > 0:
            metadata["global"]["core:trailing_bytes"] = trailing
        return metadata

    def add(self, frames: dict[str, np.ndarray]) -> None:
        """Take columns of `stats`."""
        format = self._format
        for row in zip(*(column.tolist() for column in frames.values()), strict=True):
            frame = {k: value for k, value in zip(frames, row, strict=True) if np.isfinite(value)}
            start_s = frame["time_s"] + format.precursor_taps / format.symbol_rate
            centre_hz = self._centre_hz + frame["carrier_offset_hz"]
            annotation = {
                "core:sample_start": self._first + max(round(start_s * self._rate), 0),
                "core:sample_count": round(format.frame_length * self._rate / format.symbol_rate),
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
                self._spool.seek(0)
                with atomic_open(self._path, "w") as file:
                    sigmf.write_annotated(file, self._metadata, map(json.loads, self._spool))
