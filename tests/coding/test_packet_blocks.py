# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from frame_streams import tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import _core
from hypothesis import given, settings
from hypothesis import strategies as st

FORMAT = otfs.load_profile("mobile")
SYMBOLS = FORMAT.data_symbols
PAYLOAD = 228


def random_bytes(seed, size):
    return np.random.default_rng(seed).bytes(size)


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def post(block, messages, done=True):
    for message in messages:
        block._post(pmt.intern("pdus"), message)
    if done:
        block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def run(graph, chunk=1 << 20):
    graph.start(chunk)
    wait_for(graph)


def frames_in(sink):
    """Each frame as a noiseless receiver would give it: (LLRs, frame_info)."""
    rows = np.reshape(sink.data(), (-1, SYMBOLS))
    return [
        (_core.demap(_core.mcs(info["mcs"]).bits_per_symbol, row, 0.01), info)
        for row, (_, info) in zip(rows, tags_named(sink, "frame_info"), strict=True)
    ]


def encode(source, encoder=None, chunk=1 << 20):
    """`source` is a block, or a list of packets to post."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    encoder = encoder or otfs.packet_encoder(FORMAT)
    graph.connect(encoder, sink)
    if isinstance(source, list):
        post(encoder, [pdu(p) if isinstance(p, bytes) else p for p in source])
    else:
        graph.connect(source, encoder)
    run(graph, chunk)
    return frames_in(sink)


def decode(frames, chunk=1 << 20, listener=None):
    """Return the decoder, its packets and their metadata."""
    tags, start = [], 0
    for llrs, info in frames:
        tags += [tag(start, "frame_len", len(llrs)), tag(start, "frame_info", info)]
        start += len(llrs)
    graph, decoder = gr.top_block(), otfs.packet_decoder(FORMAT)
    source = blocks.vector_source_f(np.concatenate([llrs for llrs, _ in frames]), tags=tags)
    sink = blocks.vector_sink_b()
    graph.connect(source, decoder, sink)
    if listener:
        graph.msg_connect(decoder, "pdus", listener, "pdus")
    run(graph, chunk)
    data = bytes(sink.data())
    packets = [data[start : start + size] for start, size in tags_named(sink, "packet_len")]
    return decoder, packets, [info for _, info in tags_named(sink, "frame_info")]


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    mcs=st.integers(0, 23),
    size=st.integers(1, 2500),
    packet_bytes=st.sampled_from([0, 100, 1000]),
    chunk=st.sampled_from([7, 1000, 1 << 20]),
)
def test_a_stream_round_trips_with_its_short_last_packet(mcs, size, packet_bytes, chunk):
    data = random_bytes(size, size)
    encoder = otfs.packet_encoder(format=FORMAT, mcs=_core.mcs(mcs).name, packet_bytes=packet_bytes)
    frames = encode(blocks.vector_source_b(list(data)), encoder, chunk)
    decoder, packets, _ = decode(frames, chunk)
    step = packet_bytes or encoder.payload_bytes()
    assert packets == [data[i : i + step] for i in range(0, size, step)]
    assert (decoder.bytes(), decoder.missing_packets()) == (size, 0)


def test_pdus_queued_when_the_graph_ends_all_arrive():
    sizes = [1, PAYLOAD, PAYLOAD + 1, 2 * PAYLOAD - 4, 2 * PAYLOAD - 3, 65535, *range(1, 50)]
    sent = [random_bytes(size, size) for size in sizes]
    _, packets, metadata = decode(encode(sent))
    assert packets == sent
    assert [info["sequence"] for info in metadata] == list(range(len(sent)))


@pytest.mark.parametrize("chunk", [3, 1 << 20])
def test_tags_bound_the_packets(chunk):
    data = random_bytes(1, 900)
    tags = [tag(10, "packet_len", 500), tag(510, "packet_len", 90), tag(550, "packet_len", "x")]
    tags += [tag(799, "tx_eob"), tag(800, "tx_eob")]
    _, packets, _ = decode(encode(blocks.vector_source_b(list(data), tags=tags), chunk=chunk))
    assert [len(p) for p in packets] == [10, 500, 40, PAYLOAD, 250 - PAYLOAD, 1, 99]
    assert b"".join(packets) == data


def test_a_lone_pdu_goes_at_once_and_the_mcs_changes_while_running():
    graph, encoder, sink = gr.top_block(), otfs.packet_encoder(FORMAT), blocks.vector_sink_c()
    graph.connect(encoder, sink)
    for count, mcs in enumerate(["qpsk-1/2", "64qam-5/6"], 1):
        graph.start()
        encoder.set_mcs(mcs)
        post(encoder, [pdu(b"lone")], done=False)
        eventually(lambda count=count: len(sink.data()) == count * SYMBOLS)
        graph.stop()
        wait_for(graph)
    decoder, packets, metadata = decode(
        [
            (_core.demap(bits, row, 0.01), {"mcs": mcs})
            for row, bits, mcs in zip(
                np.reshape(sink.data(), (2, -1)), [2, 6], ["qpsk-1/2", "64qam-5/6"], strict=True
            )
        ]
    )
    assert packets == [b"lone"] * 2
    assert [info["sequence"] for info in metadata] == [0, 1]
    assert decoder.missing_packets() == 0


def test_malformed_messages_are_counted():
    encoder = otfs.packet_encoder(FORMAT)
    floats = pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(4, 0))
    frames = encode([pmt.intern("x"), pmt.PMT_NIL, floats, b"", bytes(65536), b"ok"], encoder)
    assert decode(frames)[1] == [b"ok"]
    assert encoder.dropped_packets() == 5


def test_a_flood_is_dropped_and_counted():
    graph, encoder = gr.top_block(), otfs.packet_encoder(FORMAT)
    graph.connect(encoder, blocks.head(8, 1), blocks.null_sink(8))
    post(encoder, [pdu(bytes(65535))] * 600)
    run(graph)
    assert encoder.dropped_packets() == 600 - (1 << 25) // 65535


def test_the_decoder_names_missing_packets():
    frames = encode([random_bytes(i, 300) for i in range(10)])  # two frames each
    frames[9] = (np.full(2 * SYMBOLS, np.nan), frames[9][1])
    decoder, _, metadata = decode(frames[2:6] + frames[8:19])
    assert [info["sequence"] for info in metadata] == [1, 2, 5, 6, 7, 8]
    assert decoder.missing_ranges() == [(0, 0), (3, 4), (9, 9)]
    assert (decoder.missing_packets(), decoder.missed_before_joining()) == (4, 1)
    assert (decoder.frames(), decoder.failed_frames()) == (15, 1)


def test_the_decoder_takes_the_engines_result():
    [(llrs, info)] = encode([b"from the engine"])
    codec = _core.frame_codec(SYMBOLS, info["mcs"])
    codec.decode(llrs)
    solved = {"crc_ok": True, "payload": np.frombuffer(codec.frame(), np.uint8), "snr_db": 7.0}
    decoder, packets, metadata = decode(
        [(0 * llrs, info | solved), (llrs, info | {"crc_ok": False})]
    )
    assert packets == [b"from the engine"]
    assert metadata == [info | {"snr_db": 7.0, "sequence": 0}]
    assert decoder.failed_frames() == 1


def test_the_decoder_drops_malformed_frames():
    [(llrs, info)] = encode([b"good"])
    lying = _core.frame_codec(SYMBOLS, "qpsk-1/2").encode_bits(bytes(PAYLOAD + 8)) * 20.0 - 10
    bad = [(llrs, {}), (llrs, 5), (llrs, {"mcs": "16qam-1/2"}), (llrs[:9], info), (lying, info)]
    decoder, packets, _ = decode([*bad, (llrs, info)])
    assert packets == [b"good"]
    assert decoder.dropped_frames() == len(bad)


def test_the_error_counter_needs_only_the_packets():
    first = encode(otfs.packet_source(packet_bytes=100, packets=20, seed=5), chunk=33)
    second = encode(otfs.packet_source(packet_bytes=12, packets=5, seed=6))
    counter = otfs.error_counter()
    decode(first[3:8] + second + first[10:] + first[:2] + encode([bytes(50)]), listener=counter)
    assert (counter.packets(), counter.lost_packets(), counter.wrong_packets()) == (22, 2, 1)
    assert counter.packet_error_rate() == pytest.approx(3 / 25)
    counter.reset()
    assert counter.packets() == counter.packet_error_rate() == 0


def test_the_error_counter_sees_one_wrong_bit_and_reports():
    _, packets, _ = decode(encode(otfs.packet_source(packets=3)))
    packets[1] = packets[1][:-1] + bytes([packets[1][-1] ^ 1])
    graph, counter, display = gr.top_block(), otfs.error_counter(), blocks.message_debug()
    graph.msg_connect(counter, "stats", display, "store")
    graph.start()
    post(counter, map(pdu, packets), done=False)

    def reported():
        return [pmt.to_python(display.get_message(i)) for i in range(display.num_messages())]

    eventually(lambda: any(stats["packets"] == 2 for stats in reported()))
    graph.stop()
    wait_for(graph)
    assert (counter.packets(), counter.lost_packets(), counter.wrong_packets()) == (2, 0, 1)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: otfs.packet_encoder(FORMAT, mcs="8psk"), "unknown MCS"),
        (lambda: otfs.packet_encoder(FORMAT, packet_bytes=65536), "packet_bytes is 65536"),
        (lambda: otfs.packet_source(packet_bytes=11), "packet_bytes is 11"),
        (lambda: otfs.packet_source(seed=-1), "seed is -1"),
    ],
)
def test_bad_arguments_are_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
