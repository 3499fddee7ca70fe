# SPDX-License-Identifier: GPL-3.0-or-later
"""The link layer's frames as bytes. docs/link-protocol.md has the layout.

What is parsed here came over the air, so `parse` takes any bytes and raises only `Rejected`.
"""

import struct
import zlib
from typing import NamedTuple

VERSION = 1
MARK = 0xB0  # the first four bits of a frame, in every version

MAX_PACKET_BYTES = 2048  # a piece's offset has 11 bits
PACKET_WINDOW = 1024  # a piece's packet number has 10 bits, counted from the floor
FLOOR_MODULUS = 1 << 12
MAX_MISSING_BITS = 8 * 31  # the bitmap's length in bytes has 5 bits
MAX_FRAMES_LEFT = 255
# In the order of the waveform's MCS index.
MCS_NAMES = tuple(
    f"{modulation}-{rate}"
    for modulation in ("bpsk", "qpsk", "16qam", "64qam")
    for rate in ("1/3", "1/2", "2/3", "3/4", "5/6", "uncoded")
)

_HELLO = struct.Struct(">BBIII")
_DATA = struct.Struct(">BIHHbH")  # the flags and the check share the 32-bit word
_REPORT = struct.Struct(">HHHB")
_IS_HELLO, _WANTS_ACK, _TAKES_TURNS, _BITMAP_BYTES = 0x80, 0x40, 0x20, 0x1F
_HAS_REPORT = 0x8000
_FIRST, _LAST, _HAS_LENGTH = 1 << 13, 1 << 12, 1 << 11
_NO_SNR = -128

PIECE_BYTES, LENGTH_BYTES = 3, 2
REPORT_BYTES = _REPORT.size
# The longest header but for a report, and room for some data behind it.
MIN_FRAME_BYTES = _DATA.size + 1 + MAX_MISSING_BITS // 8 + PIECE_BYTES + 9


class Rejected(Exception):
    """A frame that is not taken. `reason` is the counter that it goes to."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Hello(NamedTuple):
    network: int
    epoch: int  # a random number that the sender has used in no session
    heard_epoch: int  # that of the hello which this one answers, or 0
    takes_turns: bool = False


class OtherVersion(NamedTuple):
    """A hello that cannot be read, apart from the fields that every version begins with."""

    network: int
    version: int


class Ack(NamedTuple):
    """Every frame up to `newest` has arrived, or has a bit set, or is known to be lost."""

    newest: int
    missing: int = 0  # bit i stands for frame `newest - i`


class Report(NamedTuple):
    """What only the sender knows of its direction. The counts wrap at 65,536."""

    resent_frames: int
    dropped_packets: int
    queue_delay_ms: int
    mcs_index: int  # of the MCS for a full frame, in MCS_NAMES


class Piece(NamedTuple):
    """A run of one packet's bytes."""

    number: int  # of the packet, counted from the frame's floor
    offset: int
    data: bytes
    last: bool
    follows: int = 0  # at offset 0: how many numbers back its flow's previous packet is, or 0


class Data(NamedTuple):
    """A frame of a session. As parsed, `sequence`, `ack.newest` and `floor` are only low bits."""

    check: int
    sequence: int
    ack: Ack
    floor: int  # no packet below this number will be sent again
    snr_db: float | None = None  # at which the sender hears its peer
    wants_ack: bool = False
    frames_left: int | None = None  # at most, in the sender's turn; None on two frequencies
    report: Report | None = None
    pieces: tuple[Piece, ...] = ()


def network_number(name: str | int) -> int:
    return zlib.crc32(str(name).encode(errors="surrogateescape"))


def session_key(network: int, sender_epoch: int, receiver_epoch: int) -> int:
    """Names one direction of one session. It is a checksum, and no secret."""
    return zlib.crc32(struct.pack(">III", network, sender_epoch, receiver_epoch))


def check(key: int, sequence: int) -> int:
    """Covers the whole sequence number, so that a frame from before a wrap does not pass."""
    return zlib.crc32(sequence.to_bytes(8, "big", signed=True), key) & 0xFFFFFF


def unwrap(low_bits: int, near: int) -> int:
    """The sequence number closest to `near` that ends in these 16 bits."""
    return near + (low_bits - near + 0x8000) % 0x10000 - 0x8000


def header_bytes(ack: Ack, takes_turns: bool) -> int:
    """The length of a data frame that has no report and no pieces."""
    return _DATA.size + takes_turns + (ack.missing.bit_length() + 7) // 8


def pack_hello(hello: Hello) -> bytes:
    flags = _IS_HELLO | _TAKES_TURNS * hello.takes_turns
    return _HELLO.pack(MARK | VERSION, flags, hello.network, hello.epoch, hello.heard_epoch)


def pack_data(frame: Data) -> bytes:
    bitmap_bytes = (frame.ack.missing.bit_length() + 7) // 8
    takes_turns = frame.frames_left is not None
    flags = _WANTS_ACK * frame.wants_ack | _TAKES_TURNS * takes_turns | bitmap_bytes
    snr = _NO_SNR if frame.snr_db is None else round(2 * min(max(frame.snr_db, -63), 63))
    parts = [
        _DATA.pack(
            MARK | VERSION,
            flags << 24 | frame.check,
            frame.sequence & 0xFFFF,
            frame.ack.newest & 0xFFFF,
            snr,
            _HAS_REPORT * (frame.report is not None) | frame.floor % FLOOR_MODULUS,
        ),
        frame.ack.missing.to_bytes(bitmap_bytes, "big"),
    ]
    if frame.frames_left is not None:
        parts.append(bytes([frame.frames_left]))
    if frame.report is not None:
        parts.append(_REPORT.pack(*frame.report))
    for place, piece in enumerate(frame.pieces, 1):
        word = piece.number << 14 | _LAST * piece.last | (piece.offset or _FIRST | piece.follows)
        if place < len(frame.pieces):
            parts.append(((word | _HAS_LENGTH) << 16 | len(piece.data)).to_bytes(5, "big"))
        else:
            parts.append(word.to_bytes(PIECE_BYTES, "big"))
        parts.append(piece.data)
    return b"".join(parts)


def parse(frame: bytes) -> Hello | OtherVersion | Data:
    if len(frame) < 6 or frame[0] & 0xF0 != MARK:
        raise Rejected("foreign")
    version, is_hello = frame[0] & 0x0F, frame[1] & _IS_HELLO
    if version != VERSION:
        if not is_hello:
            raise Rejected("foreign")
        return OtherVersion(int.from_bytes(frame[2:6], "big"), version)
    try:
        if not is_hello:
            return _parse_data(frame)
        _, flags, network, epoch, heard_epoch = _HELLO.unpack(frame)
    except (struct.error, IndexError):
        raise Rejected("malformed") from None
    if not epoch:
        raise Rejected("malformed")
    return Hello(network, epoch, heard_epoch, bool(flags & _TAKES_TURNS))


def _parse_data(frame: bytes) -> Data:
    _, word, sequence, newest, snr, floor = _DATA.unpack_from(frame)
    flags, frames_left, report = word >> 24, None, None
    at = _DATA.size + (flags & _BITMAP_BYTES)
    missing = int.from_bytes(frame[_DATA.size : at], "big")
    if flags & _TAKES_TURNS:
        frames_left = frame[at]
        at += 1
    if floor & _HAS_REPORT:
        report = Report(*_REPORT.unpack_from(frame, at))
        at += REPORT_BYTES
    if at > len(frame):
        raise Rejected("malformed")
    return Data(
        word & 0xFFFFFF,
        sequence,
        Ack(newest, missing),
        floor % FLOOR_MODULUS,
        None if snr == _NO_SNR else snr / 2,
        bool(flags & _WANTS_ACK),
        frames_left,
        report,
        _parse_pieces(frame, at),
    )


def _parse_pieces(frame: bytes, at: int) -> tuple[Piece, ...]:
    pieces = []
    while at < len(frame):
        word = int.from_bytes(frame[at : at + PIECE_BYTES], "big")
        at, end = at + PIECE_BYTES, len(frame)
        if word & _HAS_LENGTH:
            at += LENGTH_BYTES
            end = at + int.from_bytes(frame[at - LENGTH_BYTES : at], "big")
        offset, follows = (0, word & 0x7FF) if word & _FIRST else (word & 0x7FF, 0)
        if not at < end <= len(frame) or offset + end - at > MAX_PACKET_BYTES:
            raise Rejected("malformed")
        pieces.append(Piece(word >> 14, offset, frame[at:end], bool(word & _LAST), follows))
        at = end
    return tuple(pieces)
