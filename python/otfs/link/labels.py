# SPDX-License-Identifier: GPL-3.0-or-later
"""The `otfs:` fields of SigMF metadata: a recording's waveform, and where in its band it lies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..blocks.file_ports import sample_sink
from ..io import files, sigmf
from ..io.recording import Recording
from ..io.resample import Converter
from ..otfs_python import WAVEFORM_VERSION, frame_format
from ..profile import built_in_name, load_profile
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
        "otfs:profile_built_in": bool(built_in_name(str(profile or format.name))),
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
    built_in = fields.get("otfs:profile_built_in", True) and built_in_name(named)
    if profile or named is None:
        format = load_profile(str(profile or "mobile"))
        if named is not None and format.name not in (named, built_in):
            _log.warning(f"{source} names the profile {named!r:.60}")
        return format
    # Metadata comes from strangers, so it never chooses a file to be opened.
    if not built_in:
        raise ValueError(
            f"{source} was made with {named!r:.60}, which is not a built-in profile; "
            "give its file with --profile"
        )
    return load_profile(built_in)


def offset_for(recording: Recording, offset_hz: float | None) -> float:
    """The offset that was asked for, or else the one that the recording names."""
    value = recording.metadata.get("global", {}).get("otfs:offset_hz", 0)
    if not isinstance(value, int | float) or not abs(value) < 1e12:
        raise ValueError(f"{recording.name}: otfs:offset_hz must be a number of hertz")
    return value if offset_hz is None else offset_hz


def is_swapped(recording: Recording) -> bool:
    """Whether the metadata says that I and Q are swapped."""
    return recording.metadata.get("global", {}).get("otfs:swap_iq") is True
