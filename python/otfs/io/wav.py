# SPDX-License-Identifier: GPL-3.0-or-later
"""I/Q WAV files, as SDR programs record them: I on the left, Q on the right.

The standard library's reader refuses floats and RF64, and SciPy's cannot stream 24 bits or read a
file whose recorder died before it wrote the sizes.
"""

import logging
import os
import re
import struct
from pathlib import Path

from .datatypes import Datatype
from .recording import Recording

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_KINDS |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_MAX_CHUNKS = 1000
_PLACEHOLDER = 0x7FFF0000  # SoX, arecord and FFmpeg write sizes from here up when they stream

_log = logging.getLogger(__name__)


def is_wav(head: bytes) -> bool:
    """Whether a file that begins so is a WAV file."""
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path) -> Recording:
    """Describe a WAV file. Each pair of its channels is one antenna."""
    chunks: dict[bytes, bytes] = {}
    with open(path, "rb") as file:
        if not is_wav(file.read(12)):
            raise ValueError(f"{path} is not a WAV file; for raw samples give --format")
        for _ in range(_MAX_CHUNKS):
            header = file.read(8)
            if len(header) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            if name == b"data":
                return _describe(path, chunks, file.tell(), size)
            start = file.tell()
            chunks[name] = file.read(min(size, 40))
            file.seek(start + size + size % 2)
    raise ValueError(f"{path} is cut short or damaged: it has no data chunk")


def _only_chunks_from(path: Path, position: int) -> bool:
    """Whether the rest of the file is chunks or tags, as opposed to more samples."""
    end = os.path.getsize(path)
    with open(path, "rb") as file:
        for _ in range(_MAX_CHUNKS):
            position += position % 2
            file.seek(position)
            header = file.read(8)
            if len(header) < 8 or header.startswith((b"ID3", b"TAG", b"LIST")):
                return True
            position += 8 + int.from_bytes(header[4:], "little")
            if not re.fullmatch(rb"[\w ]{4}", header[:4]) or position > end:
                return False
    return False


def _describe(path: Path, chunks: dict[bytes, bytes], first: int, size: int) -> Recording:
    layout = chunks.get(b"fmt ", b"")
    if len(layout) < 16:
        raise ValueError(f"{path} is damaged: no format chunk comes ahead of its data")
    code, channels, rate, _, _, bits = struct.unpack("<HHIIHH", layout[:16])
    if code == _EXTENSIBLE:
        code = int.from_bytes(layout[24:26], "little")
    if (code, bits) not in _KINDS:
        raise ValueError(f"{path} has {bits}-bit samples in encoding {code}; use PCM or floats")
    if channels == 0 or channels % 2:
        raise ValueError(f"{path} has {channels} audio channel(s); I/Q needs a stereo pair")
    if size == 0xFFFFFFFF:
        size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
    held = os.path.getsize(path) - first
    # A recorder that streams leaves 0 or a huge size; one that is killed leaves its last update;
    # and some let the size wrap round at 4 GiB.
    unknown = size >= _PLACEHOLDER if size > held else not _only_chunks_from(path, first + size)
    unknown = unknown or size == 0
    if unknown and 0 < size < held:
        _log.warning(f"{path} is longer than its header says, and is read to its end")
    return Recording(
        str(path),
        lambda: open(path, "rb", buffering=0),  # noqa: SIM115
        Datatype(_KINDS[code, bits], bits),
        channels // 2,
        float(rate) or None,
        [(first, None if unknown else size)],
        path=path,
    )
