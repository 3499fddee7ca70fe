# SPDX-License-Identifier: GPL-3.0-or-later
"""What `send` and `receive` can be told. A field means what the flag of its name does."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .. import radios
from ..io.datatypes import Datatype

MAX_ANTENNAS = 4
# The blocks check the other settings themselves.
_RANGES = (
    ("sample_rate", 1, 1e11),
    ("offset_hz", -1e12, 1e12),
    ("frequency_hz", 1, 1e12),
    ("duration_s", 1e-3, 1e9),
    ("rx_antennas", 1, MAX_ANTENNAS),
)

FileName = str | os.PathLike[str]  # "-" is stdin or stdout
Place = FileName | radios.Settings  # of the samples; a name may also be a ZeroMQ address


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What both directions share. None takes a recording's own value, or else the default."""

    profile: FileName | None = None  # a built-in name or a YAML file; the default is mobile
    sample_format: str | None = None  # such as "ci16"; the default is the name's suffix, or cf32
    sample_rate: float | None = None  # the default is the profile's
    offset_hz: float | None = None  # of the signal's centre from the centre of the band
    duration_s: float | None = None  # stop a radio after this long
    record: FileName | None = None  # keep a radio's samples here too

    def __post_init__(self) -> None:
        for key, low, high in _RANGES:
            if (value := getattr(self, key, None)) is not None and not low <= value <= high:
                raise ValueError(f"{key} must be from {low:g} to {high:g}, not {value}")


@dataclass(frozen=True, kw_only=True)
class SendSettings(Settings):
    mcs: str = "qpsk-1/2"
    packet_bytes: int = 0  # 0 is one frame's payload
    gap: int = 0  # silent samples after each frame, at the profile's rate
    clip_db: float | None = None  # the clipping level over the RMS
    frequency_hz: float | None = None  # for a file's SigMF metadata; a radio has its own


@dataclass(frozen=True, kw_only=True)
class ReceiveSettings(Settings):
    receiver: str = "engine"
    options: Mapping[str, Any] = field(default_factory=dict)  # further keywords of otfs.receiver
    rx_antennas: int | None = None  # the default is the recording's channels, or the profile's
    threads: int = 1
    swap_iq: bool = False
    report: FileName | None = None  # write the report here too, as JSON
    annotate: bool = False  # mark the frames in the recording's SigMF metadata
    excision: bool = True  # cut other users of the band out of the samples


def radio_at(place: Place, settings: Settings) -> radios.Settings | None:
    """The radio that `place` names, with what `settings` say of its samples; None for a file."""
    if not isinstance(place, radios.Settings) and radios.is_address(os.fspath(place)):
        place = radios.Settings(os.fspath(place))
    if not isinstance(place, radios.Settings):
        for key, flag in {"duration_s": "--duration", "record": "--record"}.items():
            if getattr(settings, key):
                raise ValueError(f"{flag} does not apply to a file")
        return None
    given = {key: getattr(settings, key, None) for key in ("sample_rate", "offset_hz", "swap_iq")}
    if settings.sample_format:
        if not radios.is_address(place.name):
            raise ValueError(f"--format does not apply to {place.name}")
        given["datatype"] = Datatype.parse(settings.sample_format)
    changes: dict[str, Any] = {key: value for key, value in given.items() if value}
    return replace(place, **changes)
