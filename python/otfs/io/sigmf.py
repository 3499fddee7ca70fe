# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, and recordings that are a pair of files."""

import heapq
import json
import math
import os
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import IO, Any

from .datatypes import Datatype
from .recording import MAX_CHANNELS, Recording
from .text import convert, parse_json, parse_number, read_text

SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "otfs", "version": "1.1.0", "optional": True}
GENERATOR = "gr-otfs"
META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
MAX_META_BYTES = 1 << 26
_WHOLE: tuple[str, ...] = (
    "core:sample_start",
    "core:sample_count",
    "core:offset",
    "core:num_channels",
)
_WHOLE += ("core:header_bytes", "core:trailing_bytes", "core:global_index")
_REAL = ("core:sample_rate", "core:frequency", "core:freq_lower_edge", "core:freq_upper_edge")
_FLAGS = ("core:metadata_only", "otfs:profile_built_in", "otfs:swap_iq")


def parse_metadata(text: str, source: str) -> dict[str, Any]:
    """The JSON, with its three parts present and of the right types."""
    metadata = parse_json(text, source)
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError(f"{source} is not SigMF metadata: it has no `global` object")
    for part in ("captures", "annotations"):
        entries = metadata[part] = metadata.get(part) or []
        if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
            raise ValueError(f"{source}: `{part}` must be a list of objects")
    fields = metadata["global"]
    for key, kind in {**dict.fromkeys(_FLAGS, bool), "otfs:offset_hz": float}.items():
        value = fields.get(key)
        try:
            if value is None:
                fields.pop(key, None)
            else:
                fields[key] = convert(
                    bool(value) if kind is bool and value in (0, 1) else value, kind
                )
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{source}: {key}: {error!s:.160}") from None
    return metadata


def number(entry: dict[str, Any], key: str, source: str, default: float = 0) -> float:
    """A field that must be a number from 0 up. Some tools write it as a string."""
    value = entry.get(key)
    try:
        result = default if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if isinstance(value, bool) or not 0 <= result < 2**53:
        raise ValueError(f"{source}: {key} is {str(value)[:40]}; it must be a number from 0 up")
    return result


def describe(metadata: dict[str, Any], source: str, opener: Any, size: int) -> Recording:
    """The recording whose dataset `opener` opens, and has `size` bytes."""
    fields = metadata["global"]
    if "core:datatype" not in fields:
        raise ValueError(f"{source} has no core:datatype")
    try:
        datatype = Datatype.parse(str(fields["core:datatype"]))
    except ValueError as error:
        raise ValueError(f"{source}: core:datatype: {error}") from None
    channels = number(fields, "core:num_channels", source, 1)
    if channels not in range(1, MAX_CHANNELS + 1):
        raise ValueError(f"{source}: core:num_channels must be from 1 to {MAX_CHANNELS}")
    stride = datatype.size * int(channels)

    # A capture's header lies ahead of its first sample, so only those captures cut the dataset.
    segments: list[tuple[int, int | None]] = []
    position = sample = 0
    origin = int(number(fields, "core:offset", source))
    for capture in metadata["captures"]:
        header = int(number(capture, "core:header_bytes", source))
        if header:
            start = max(int(number(capture, "core:sample_start", source)) - origin, 0)
            if start < sample:
                raise ValueError(f"{source}: captures must be in order of core:sample_start")
            segments.append((min(position, size), (start - sample) * stride))
            position += (start - sample) * stride + header
            sample = start
    end = size - int(number(fields, "core:trailing_bytes", source))
    segments.append((min(position, size), max(end - position, 0)))
    rate = number(fields, "core:sample_rate", source) or None
    recording = Recording(source, opener, datatype, int(channels), rate, segments, metadata)
    for capture in sorted(metadata["captures"], key=partial(_start, source=source)):
        hertz = parse_number(str(capture.get("core:frequency")))
        recording.add_tuning(_start(capture, source) - origin, hertz)
    return recording


def _start(entry: dict[str, Any], source: str = "the metadata") -> int:
    return int(number(entry, "core:sample_start", source))


def dataset_name(metadata: dict[str, Any], meta_name: str) -> str:
    """The name of the file of samples, which lies in the same folder as the metadata."""
    name = metadata["global"].get("core:dataset")
    if metadata["global"].get("core:metadata_only") is True:
        raise ValueError(f"{meta_name} is metadata only; it has no samples")
    if name is None:
        return meta_name[: -len(META)] + DATA
    if not isinstance(name, str) or not re.fullmatch(r"[^/\\\0]+", name) or name in (".", ".."):
        raise ValueError(f"{meta_name}: core:dataset must be a file's name, with no folder")
    return name


def read_pair(meta_path: Path) -> Recording:
    """Describe the recording of a .sigmf-meta file."""
    metadata = parse_metadata(read_text(meta_path, MAX_META_BYTES), str(meta_path))
    data_path = meta_path.with_name(dataset_name(metadata, meta_path.name))
    if not data_path.is_file():
        raise ValueError(f"{meta_path} has no samples beside it: {data_path} is missing")
    opener = partial(open, data_path, "rb", buffering=0)
    recording = describe(metadata, str(meta_path), opener, os.path.getsize(data_path))
    recording.path, recording.meta_path = data_path, meta_path
    return recording


def choose(names: list[str], choice: str | None, container: Path) -> str:
    """Of a container's metadata files, the only one, or the one that `choice` names.

    Nothing says whether several recordings are antennas or follow each other, so none is joined.
    """
    stems = {name.removesuffix(META): name for name in names}
    tails = [stem.rpartition("/")[2] for stem in stems]
    shown = tails if len(set(tails)) == len(tails) else list(stems)
    if choice is None and len(stems) == 1:
        return names[0]
    wanted = (choice or "").removesuffix(META).removesuffix(DATA)
    if found := (dict(zip(shown, stems.values(), strict=True)) | stems).get(wanted):
        return found
    fault = f"has no recording {choice!r}" if choice else f"holds {len(stems)} recordings"
    listed = ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")
    raise ValueError(f"{container} {fault}; choose from {listed}, as in {container}/{shown[0]}")


def read_collection(path: Path, choice: str | None = None) -> Recording:
    """Describe a recording of a collection, which lies in the same folder or below it."""
    document = parse_json(read_text(path, MAX_META_BYTES), str(path))
    try:
        streams = document["collection"]["core:streams"]
        names = [(s["name"] if isinstance(s, dict) else s[0]) + META for s in streams]
    except (LookupError, TypeError):
        names = []
    if not names:
        raise ValueError(f"{path} is not a SigMF collection: it lists no core:streams")
    # The sigmf package keeps whatever folder its caller gave, which may since have moved.
    name = Path(choose(names, choice, path))
    below = not name.is_absolute() and ".." not in name.parts and (path.parent / name).is_file()
    return read_pair(path.parent / (name if below else name.name))


def new_metadata(
    datatype: Datatype, channels: int, sample_rate: float, frequency_hz: float | None = None
) -> dict[str, Any]:
    """Metadata for a recording of ours; the caller adds the `otfs:` fields."""
    capture = {"core:sample_start": 0} | ({"core:frequency": frequency_hz} if frequency_hz else {})
    fields = {
        "core:version": SIGMF_VERSION,
        "core:datatype": datatype.sigmf_name,
        "core:sample_rate": sample_rate,
        "core:num_channels": channels,
        "core:recorder": GENERATOR,
        "core:extensions": [EXTENSION],
    }
    return {"global": fields, "captures": [capture], "annotations": []}


def conforming(metadata: dict[str, Any]) -> dict[str, Any]:
    """A copy that declares our extension, without the slips of others that we read past."""
    result = _tidied(metadata)
    fields = result["global"]
    fields["core:datatype"] = Datatype.parse(str(fields["core:datatype"])).sigmf_name
    if not re.match(r"\d+\.\d+\.\d+", str(fields.get("core:version"))):
        fields["core:version"] = SIGMF_VERSION
    listed = fields.get("core:extensions") or []
    if isinstance(listed, dict):  # as before SigMF 1.0
        listed = [{"name": k, "version": str(v), "optional": True} for k, v in listed.items()]
    others = [e for e in listed if isinstance(e, dict)] if isinstance(listed, list) else []
    fields["core:extensions"] = [e for e in others if e.get("name") != "otfs"] + [EXTENSION]
    for part in ("captures", "annotations"):
        first = {"core:sample_start": fields.get("core:offset", 0)}
        result[part] = sorted((first | entry for entry in result[part]), key=_start)
    return result


def _tidied(value: Any, key: str = "") -> Any:
    """Numbers that were written as text become numbers, and fields without a value go."""
    if isinstance(value, dict):
        pairs = ((name, _tidied(item, name)) for name, item in value.items())
        return {k: v for k, v in pairs if v is not None or not k.startswith("core:")}
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    if key in _WHOLE + _REAL:
        value = parse_number(str(value))
    if isinstance(value, float) and not math.isfinite(value):
        return None  # JSON has no infinity and no NaN
    return int(value) if key in _WHOLE and value is not None else value


def write_annotated(file: IO[str], metadata: dict[str, Any], ours: Iterable[dict]) -> None:
    """Write the metadata with `ours`, which are in order, in place of our earlier annotations.

    They are merged as they come, so a long recording's frames are never all in memory.
    """
    head = conforming(metadata)
    theirs = [a for a in head.pop("annotations") if a.get("core:generator") != GENERATOR]
    file.write(json.dumps(head, indent=2)[:-2] + ',\n  "annotations": [')
    for index, annotation in enumerate(heapq.merge(theirs, ours, key=_start)):
        file.write(f"{',' if index else ''}\n    {json.dumps(annotation)}")
    file.write("\n  ]\n}\n")
