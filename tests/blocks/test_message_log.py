# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from command_line import message, wait_until
from frame_streams import wait_for
from gnuradio import blocks, gr, otfs


def test_a_slow_reader_holds_the_link_back_and_loses_nothing():
    format, data = otfs.load_profile(), message(100 * 200)
    graph, receiver = gr.top_block(), otfs.receiver(format)
    log = otfs._core.message_log(["sequence", "absent", "payload_bytes"], max_bytes=1000)
    sender = otfs.transmitter(format, packet_bytes=200)
    graph.connect(blocks.vector_source_b(list(data)), sender, receiver)
    graph.msg_connect(receiver, "pdus", log, "in")
    graph.start()
    batches = []

    def read():
        batches.append(log.take())
        return sum(len(rows) for rows, _ in batches) == 100

    wait_until(read)
    wait_for(graph)
    assert max(len(payloads) for _, payloads in batches) <= 1200
    assert b"".join(payloads for _, payloads in batches) == data
    rows = np.concatenate([rows for rows, _ in batches])
    np.testing.assert_array_equal(rows, [(index, np.nan, 200) for index in range(100)])
