# SPDX-License-Identifier: GPL-3.0-or-later
"""The link header: its bytes are those of docs/link-protocol.md, and no input breaks its parser."""

from contextlib import suppress

import pytest
from gnuradio.otfs import _core
from gnuradio.otfs.mac import header
from gnuradio.otfs.mac.header import Ack, Data, Hello, OtherVersion, Piece, Rejected, Report
from hypothesis import given, settings
from hypothesis import strategies as st
from virtual_link import mutations

EXAMPLE = Data(
    check=0xABCDEF,
    sequence=0x0102,
    ack=Ack(0x0304, 0b110),
    floor=0x567,
    snr_db=-2.5,
    wants_ack=True,
    frames_left=9,
    report=Report(1, 2, 3, 7),
    pieces=(Piece(0, 100, b"end", True), Piece(1, 0, b"start", False, follows=1)),
)


def bits(count):
    return st.integers(0, (1 << count) - 1)


@st.composite
def pieces(draw):
    data = draw(st.binary(min_size=1, max_size=40))
    offset = draw(st.just(0) | st.integers(0, header.MAX_PACKET_BYTES - len(data)))
    return Piece(draw(bits(10)), offset, data, draw(st.booleans()), 0 if offset else draw(bits(10)))


frames = st.builds(
    Data,
    bits(24),
    bits(16),
    st.builds(Ack, bits(16), bits(header.MAX_MISSING_BITS)),
    bits(12),
    st.none() | st.integers(-126, 126).map(lambda halves: halves / 2),
    st.booleans(),
    st.none() | bits(8),
    st.none() | st.builds(Report, bits(16), bits(16), bits(16), bits(8)),
    st.lists(pieces(), max_size=4).map(tuple),
)


def test_version_1_is_as_documented():
    """Worked out from the tables, field by field. Every release must read these bytes."""
    data = (
        "b1 61 abcdef 0102 0304 fb 8567 06 09 00010002000307 001864 0003 656e64 006001 7374617274"
    )
    hello = "b1 a0 11111111 22222222 33333333"
    assert header.pack_data(EXAMPLE) == bytes.fromhex(data)
    assert header.parse(bytes.fromhex(data)) == EXAMPLE
    assert header.parse(bytes.fromhex(hello)) == Hello(0x11111111, 0x22222222, 0x33333333, True)
    assert header.network_number("123456789") == header.network_number(123456789) == 0xCBF43926


def test_mcs_names_are_the_waveforms():
    assert list(header.MCS_NAMES) == [_core.mcs(index).name for index in range(_core.mcs.count)]


@given(frames)
def test_a_frame_comes_back_as_it_was(frame):
    packed = header.pack_data(frame)
    assert header.parse(packed) == frame
    if not frame.pieces and not frame.report:
        assert len(packed) == header.header_bytes(frame.ack, frame.frames_left is not None)


def assert_parsed_or_rejected(data):
    with suppress(Rejected):
        frame = header.parse(data)
        for piece in getattr(frame, "pieces", ()):
            assert piece.data and piece.data in data and piece.number < header.PACKET_WINDOW
            assert piece.offset + len(piece.data) <= header.MAX_PACKET_BYTES


@settings(max_examples=300)
@given(st.sampled_from([b"", b"\xb1", b"\xb1\x00", b"\xb1\x80"]), st.binary(max_size=80))
def test_any_bytes_are_parsed_or_rejected(start, rest):
    assert_parsed_or_rejected(start + rest)


def test_damaged_frames_are_parsed_or_rejected():
    whole = header.pack_data(EXAMPLE)
    for data in (*(whole[:end] for end in range(len(whole))), *mutations(whole, 20_000)):
        assert_parsed_or_rejected(data)


@pytest.mark.parametrize(
    "data",
    [
        "b1 1f 000000 0001 0000 00 0000",  # a bitmap that is not there
        "b1 00 000000 0001 0000 00 0000 003800 0009 00",  # a piece longer than its frame
        "b1 00 000000 0001 0000 00 0000 003800 0000 003000 00",  # an empty piece
        "b1 00 000000 0001 0000 00 0000 0017ff 0000",  # past the end of the longest packet
        "b1 80 00000001 00000000 00000000",  # epoch 0
    ],
)
def test_impossible_frames_are_malformed(data):
    with pytest.raises(Rejected) as caught:
        header.parse(bytes.fromhex(data))
    assert caught.value.reason == "malformed"


def test_a_later_versions_hello_gives_its_network():
    assert header.parse(bytes.fromhex("b2 80 00000007") + bytes(30)) == OtherVersion(7, 2)


@given(st.integers(0, 2**40), st.integers(-32768, 32767))
def test_unwrap_finds_the_nearest(near, step):
    assert header.unwrap((near + step) & 0xFFFF, near) == near + step
