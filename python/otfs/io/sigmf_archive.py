# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives. They are read in place and never unpacked, so none can write a file."""

import json
import lzma
import posixpath
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from . import sigmf
from .atomic import atomic_open
from .recording import Recording
from .text import decode

MAX_MEMBERS = 1000
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError)
# What tarfile lets through when a header's numbers lie.
_LIES = (MemoryError, OverflowError, RecursionError, IndexError)


@contextmanager
def _archive(path: Path) -> Iterator[tarfile.TarFile]:
    try:
        with tarfile.open(path) as archive:
            yield archive
    except (*_DAMAGE, *_LIES) as error:
        cause = str(error).partition(":")[0]
        raise ValueError(f"{path} is damaged, or is not a SigMF archive: {cause}") from None


def _members(archive: tarfile.TarFile, path: Path) -> dict[str, tarfile.TarInfo]:
    """The plain files: a link could point anywhere. Those ahead of a cut still count."""
    members = []
    try:
        for member in islice(archive, MAX_MEMBERS + 1):
            members.append(member)
    except _DAMAGE:
        pass
    if len(members) > MAX_MEMBERS:
        raise ValueError(f"{path} has over {MAX_MEMBERS} members; unpack it and name one recording")
    return {posixpath.normpath(m.name): m for m in members if m.isreg() and not m.issparse()}


class _Member:
    """A member's bytes, up to where the archive is cut."""

    def __init__(self, archive: tarfile.TarFile, member: tarfile.TarInfo) -> None:
        self._file: Any = archive.fileobj
        self._first = member.offset_data
        self.seek(0)

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        self._file.seek(self._first + position)

    def read(self, count: int) -> bytes:
        return self._file.read(count)

    def readinto(self, buffer: memoryview) -> int:
        try:
            return self._file.readinto1(buffer)
        except _DAMAGE:
            return 0


@contextmanager
def _open_member(path: Path, member: tarfile.TarInfo) -> Iterator[_Member]:
    with _archive(path) as archive:
        yield _Member(archive, member)


@contextmanager
def _open_zipped(path: Path, name: str) -> Iterator[IO[bytes]]:
    with _zip(path) as archive, archive.open(name) as file:
        yield file


@contextmanager
def _zip(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (*_DAMAGE, *_LIES, NotImplementedError, UnicodeError) as error:
        raise ValueError(f"{path} is damaged, or is not a SigMF archive: {error}") from None


def read_archive(path: Path, choice: str | None = None) -> Recording:
    """Describe a recording in a zip file, or in a tar file that may be compressed."""
    with open(path, "rb") as file:
        is_zip = file.read(4) == b"PK\3\4"
    if is_zip:
        with _zip(path) as zipped:
            if any(entry.flag_bits & 1 for entry in zipped.infolist()):
                raise ValueError(f"{path} is encrypted; unpack it first")
            sizes = {entry.filename: entry.file_size for entry in zipped.infolist()}
        return _describe(path, sizes, partial(_open_zipped, path), choice)
    with _archive(path) as archive:
        members = _members(archive, path)
    sizes = {name: member.size for name, member in members.items()}
    return _describe(path, sizes, lambda name: _open_member(path, members[name]), choice)


def _describe(
    path: Path, sizes: dict[str, int], opener: Callable[[str], Any], choice: str | None
) -> Recording:
    # macOS adds a "._" twin of every file.
    names = [n for n in sizes if n.endswith(sigmf.META) and "/._" not in "/" + n]
    if not names:
        raise ValueError(f"{path} holds no {sigmf.META} file; it may be cut short")
    name = sigmf.choose(names, choice, path)
    if sizes[name] > sigmf.MAX_META_BYTES:
        raise ValueError(f"{path}: the metadata is over {sigmf.MAX_META_BYTES} bytes")
    with opener(name) as file:
        text = decode(file.read(sizes[name]), str(path))
    metadata = sigmf.parse_metadata(text, str(path))
    folder, meta_name = posixpath.split(name)
    data_name = posixpath.join(folder, sigmf.dataset_name(metadata, meta_name))
    if data_name not in sizes:
        raise ValueError(f"{path} has no samples: {data_name} is missing, or is a link")
    return sigmf.describe(metadata, str(path), partial(opener, data_name), sizes[data_name])


@contextmanager
def write_archive(path: Path, metadata: dict[str, Any]) -> Iterator[IO[bytes]]:
    """Yield a file for the samples. `metadata` may gain a few short fields meanwhile.

    The metadata comes first, so that an archive which is cut short can still be read.
    """
    stem = path.stem
    room = (
        len(json.dumps(sigmf.conforming(metadata), indent=2)) // tarfile.BLOCKSIZE + 2
    ) * tarfile.BLOCKSIZE

    def head(data_bytes: int) -> bytes:
        text = json.dumps(sigmf.conforming(metadata), indent=2).encode().ljust(room)
        assert len(text) == room
        return (
            _header(stem, 0, tarfile.DIRTYPE)
            + _header(f"{stem}/{stem}{sigmf.META}", room)
            + text
            + _header(f"{stem}/{stem}{sigmf.DATA}", data_bytes)
        )

    with atomic_open(path) as file:
        first = file.write(head(0))
        yield file
        size = file.tell() - first
        file.write(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        file.seek(0)
        file.write(head(size))


def _header(name: str, size: int, kind: bytes = tarfile.REGTYPE) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.type, member.mtime = size, kind, int(time.time())
    member.mode = 0o755 if kind == tarfile.DIRTYPE else 0o644
    # A size record is always present, at one width, so the header's length never changes.
    member.pax_headers = {"size": f"{size:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT)
