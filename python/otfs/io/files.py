# SPDX-License-Identifier: GPL-3.0-or-later
"""From a name to a file: its container and its sample format."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from . import meta_sink, sigmf, wav
from .atomic import atomic_open
from .datatypes import CF32, Datatype
from .recording import Recording, widen_pipe

_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_STDOUT = ("-", "/dev/stdout", "/dev/fd/1")  # descriptor 1 itself may carry the log


def open_input(name: str) -> IO[bytes]:
    """A file, or stdin for `-`, unbuffered."""
    return open(sys.stdin.fileno() if name == "-" else name, "rb", 0, closefd=name != "-")  # noqa: SIM115


def open_output(name: str | os.PathLike[str]) -> AbstractContextManager[IO[bytes]]:
    """A file that appears when it is whole, or stdout for `-`."""
    if str(name) not in _STDOUT:
        return atomic_open(os.fspath(name))
    file = open(sys.stdout.fileno(), "wb", closefd=False)  # noqa: SIM115
    widen_pipe(file)
    return file


class _NothingCame(Exception):
    """Abandons a result, so that the older file stands."""


@contextmanager
def packet_writer(name: str, in_place: bool) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that writes. An older file stands unless it is called.

    The file grows `in_place`, or else appears when it is whole.
    """
    in_place = in_place and name not in _STDOUT
    older = name not in _STDOUT and os.path.isfile(name)
    with suppress(_NothingCame), open(name, "ab") if in_place else open_output(name) as file:

        def write(data: bytes) -> None:
            nonlocal older
            if older and in_place:
                file.truncate(0)
            older = False
            file.write(data)
            file.flush()

        widen_pipe(file)
        yield write
        if older:
            raise _NothingCame


def datatype_of(name: str, format: str | None = None) -> Datatype:
    """`format` if given, or else the name's suffix, or else cf32."""
    if format:
        return Datatype.parse(format)
    try:
        return Datatype.parse(Path(name).suffix[1:])
    except ValueError:
        return CF32


def is_sigmf(name: str) -> bool:
    """Whether the name asks for SigMF."""
    return name.lower().endswith((sigmf.META, sigmf.DATA, *_ARCHIVES))


def find_recording(name: str, format: str | None = None) -> Recording:
    """Describe a recording. `format` overrides what its name or its metadata says.

    `CONTAINER/NAME` chooses one of the recordings of an archive or a collection.
    """
    name, choice = _split_choice(name)
    path, lower = Path(name), name.lower()
    meta = Path(name + sigmf.META)
    if lower.endswith((sigmf.META, sigmf.DATA)):
        meta = path if lower.endswith(sigmf.META) else path.with_suffix(sigmf.META)
        if not meta.exists() and meta != path and path.exists() and not format:
            raise ValueError(f"{meta} is missing; to read the samples alone, give --format")
    named = lower.endswith(_ARCHIVES) and (
        path.exists() or not path.with_suffix(sigmf.META).exists()
    )
    if named or (not is_sigmf(name) and (choice or not format) and _is_archive(name)):
        from .sigmf_archive import read_archive

        recording = read_archive(path, choice)
    elif lower.endswith(sigmf.COLLECTION):
        recording = sigmf.read_collection(path, choice)
    elif lower.endswith(".sigmf"):
        recording = sigmf.read_pair(path.with_suffix(sigmf.META))
    elif lower.endswith(sigmf.META) or (meta.exists() and (is_sigmf(name) or not path.exists())):
        recording = sigmf.read_pair(meta)
    elif name != "-" and path.is_file() and _is_wav(path, format):
        recording = wav.read_wav(path)
    elif name != "-" and (found := meta_sink.find(path)):
        recording = found
    else:
        shown, own = ("stdin", None) if name == "-" else (name, path if path.is_file() else None)
        return Recording(shown, partial(open_input, name), datatype_of(name, format), path=own)
    if format:
        recording.datatype = Datatype.parse(format)
    return recording


def _split_choice(name: str) -> tuple[str, str | None]:
    """The file, and the name of a recording inside it if the path goes on past a container."""
    for parent in map(str, Path(name).parents):
        if os.path.isfile(parent) and (
            parent.lower().endswith((sigmf.COLLECTION, *_ARCHIVES)) or _is_archive(parent)
        ):
            return parent, Path(name).relative_to(parent).as_posix()
    return name, None


def _is_archive(name: str) -> bool:
    if name == "-" or not os.path.isfile(name):
        return False
    with open(name, "rb") as file:
        return container_of(file.read(512)) == "an archive"


def container_of(head: bytes) -> str | None:
    """What a stream that begins so is, if it is not bare samples."""
    if wav.is_wav(head):
        return "a WAV file"
    if meta_sink.is_header(head):
        return "the output of a File Meta Sink"
    if re.match(rb'\s*\{\s*"(global|captures|annotations|collection)"', head):
        return "SigMF metadata"
    is_archive = (
        head.startswith((b"PK\3\4", b"\x1f\x8b\x08", b"\xfd7zXZ")) or head[257:262] == b"ustar"
    )
    return "an archive" if is_archive else None


def _is_wav(path: Path, format: str | None) -> bool:
    with open(path, "rb") as file:
        return wav.is_wav(file.read(12)) or (path.suffix.lower() == ".wav" and not format)


@contextmanager
def create_recording(name: str, metadata: dict[str, Any]) -> Iterator[IO[bytes]]:
    """Yield a file for samples. If the name asks for SigMF, `metadata` is written at the end."""
    path, lower = Path(name), name.lower()
    if lower.endswith((".wav", sigmf.COLLECTION, *_ARCHIVES[1:])):
        raise ValueError(f"{name}: this kind of file is only read; write .sigmf, or raw samples")
    if lower.endswith(".sigmf"):
        from .sigmf_archive import write_archive

        with write_archive(path, metadata) as file:
            yield file
    elif is_sigmf(name):
        # The samples take their name first: metadata never describes a file that is not there.
        with (
            atomic_open(path.with_suffix(sigmf.META), "w") as meta,
            atomic_open(path.with_suffix(sigmf.DATA)) as file,
        ):
            yield file
            meta.write(json.dumps(sigmf.conforming(metadata), indent=2) + "\n")
            meta.flush()
    else:
        with open_output(name) as file:
            yield file


def check_distinct(inputs: list[Any], outputs: list[Any]) -> None:
    """Refuse to write over an input, or twice to one place."""
    taken = {os.path.realpath(_split_choice(str(n))[0]) for n in inputs if n and n != "-"}
    for name in (name for name in outputs if name):
        place = name if name == "-" else os.path.realpath(name)
        if place in taken and (os.path.isfile(place) or not os.path.exists(place)):
            raise ValueError(f"{name} is named twice, and would be overwritten")
        taken.add(place)
