# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of GNU Radio's File Meta Sink, with their headers inline or in NAME.hdr.

A header is a serialized PMT dictionary. Its few numbers are picked out here, because PMT's own
reader allocates whatever a damaged length asks for.
"""

import io
import struct
from functools import partial
from pathlib import Path

from .datatypes import Datatype
from .recording import MAX_CHANNELS, Recording

_HEADER_BYTES = 149  # the fixed part; a dictionary of the stream's other tags follows
_EXTRA_BYTES = 1024  # as much of that dictionary as is searched for the frequency
_MAX_SEGMENTS = 1 << 20
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}  # by PMT's type tag
_BOOLEANS = {b"\x00": 1, b"\x01": 0}
# By gr::blocks::gr_file_types.
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}


def _value(header: bytes, key: str) -> float | None:
    _, found, rest = header.partition(struct.pack(">BH", 2, len(key)) + key.encode())
    if found and rest[:1] in _NUMBERS and len(rest) > struct.calcsize(_NUMBERS[rest[:1]]):
        return struct.unpack_from(_NUMBERS[rest[:1]], rest, 1)[0]
    return _BOOLEANS.get(rest[:1])


def is_header(head: bytes) -> bool:
    """Whether these bytes begin a header."""
    keys = ("strt", "bytes", "size", "type", "rx_rate")
    values = [_value(head[:_HEADER_BYTES], key) for key in keys]
    return head[:1] in (b"\x07", b"\x09") and all(v is not None and 0 <= v < 2**63 for v in values)


def find(path: Path) -> Recording | None:
    """Describe `path` if a File Meta Sink wrote it. The samples or their NAME.hdr may be named."""
    if not path.is_file():
        return None
    if path.suffix == ".hdr" and path.with_suffix("").is_file():
        path = path.with_suffix("")
    for headers in (path, Path(f"{path}.hdr")):
        if headers.is_file():
            with open(headers, "rb") as file:
                head = file.read(_HEADER_BYTES)
            if is_header(head):
                return _describe(path, headers, head)
    return None


def _describe(path: Path, headers: Path, head: bytes) -> Recording:
    kind = int(_value(head, "type") or 0)
    if kind not in _TYPES or not _value(head, "cplx"):
        raise ValueError(f"{headers}: its File Meta Sink header is not of I/Q samples")
    datatype = Datatype.parse(_TYPES[kind])
    channels = max(int(_value(head, "size") or 0) // datatype.size, 1)
    if channels > MAX_CHANNELS:
        raise ValueError(f"{headers}: its File Meta Sink header has over {MAX_CHANNELS} channels")
    rate = _value(head, "rx_rate") or 0
    opener = partial(io.FileIO, path)
    # A rate of 1 is the block's default, and says nothing.
    recording = Recording(str(path), opener, datatype, channels, rate if rate > 1 else None)
    recording.path, recording.segments = path, []
    inline, position, stored, end = headers == path, 0, 0, headers.stat().st_size
    with open(headers, "rb") as file:
        while position < end and len(recording.segments) < _MAX_SEGMENTS:
            file.seek(position)
            if not is_header(header := file.read(_HEADER_BYTES + _EXTRA_BYTES)):
                break
            skip = max(int(_value(header, "strt") or 0), _HEADER_BYTES)
            length = int(_value(header, "bytes") or 0)
            if hertz := _value(header[:skip], "rx_freq"):
                recording.add_tuning(stored // (datatype.size * channels), hertz)
            recording.segments.append((min(position + skip, end), length))
            position += skip + (length if inline else 0)
            stored += length
    if not inline:
        recording.segments = [(0, None)]
    elif position < end:  # the sink was killed before it wrote the last length
        recording.segments[-1] = (recording.segments[-1][0], None)
    return recording
