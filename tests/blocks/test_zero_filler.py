# SPDX-License-Identifier: GPL-3.0-or-later
import queue
import time

import numpy as np
import pytest
from frame_streams import random_complex, run_chain, tag, tags_named, wait_for
from gnuradio import blocks, gr, otfs


class PacedSource(gr.sync_block):
    """Sends each (samples, tags) put in `pieces`, and ends at None."""

    def __init__(self):
        super().__init__("paced", None, [np.complex64])
        self.pieces = queue.Queue()

    def work(self, _, outputs):
        try:
            piece = self.pieces.get(timeout=0.01)
        except queue.Empty:
            return 0
        if piece is None:
            return -1
        samples, tags = piece
        for offset, key in tags:
            self.add_item_tag(0, tag(self.nitems_written(0) + offset, key))
        outputs[0][: len(samples)] = samples
        return len(samples)


def settled_length(sink, expected):
    deadline = time.monotonic() + 20
    while len(sink.data()) < expected and time.monotonic() < deadline:
        time.sleep(0.005)
    time.sleep(0.05)
    return len(sink.data())


def test_a_lone_burst_completes_its_buffer_and_a_pause_inside_one_adds_nothing():
    graph, source, sink = gr.top_block(), PacedSource(), blocks.vector_sink_c()
    graph.connect(source, otfs.zero_filler(buffer_size=256), sink)
    graph.start()
    lengths = [settled_length(sink, 0)]
    for count, tags, expected in [
        (100, [(0, "tx_sob")], 100),
        (200, [(199, "tx_eob")], 512),
        (10, [(0, "tx_sob"), (9, "tx_eob")], 768),
    ]:
        source.pieces.put((np.ones(count), tags))
        lengths.append(settled_length(sink, expected))
    source.pieces.put(None)
    wait_for(graph)
    assert lengths == [0, 100, 512, 768]
    assert np.flatnonzero(sink.data()).tolist() == [*range(300), *range(512, 522)]
    assert tags_named(sink, "tx_sob") == [(0, True), (512, True)]
    assert tags_named(sink, "tx_eob") == [(299, True), (521, True)]


@pytest.mark.parametrize("tags", [[], [tag(0, "tx_sob")], [tag(0, "tx_sob"), tag(999, "tx_eob")]])
def test_a_finite_graph_ends_on_a_whole_buffer(tags):
    samples = random_complex(0, 2, 1000)
    out, _ = run_chain([otfs.zero_filler(antennas=2)], samples, tags, outputs=2, chunk=77)
    assert np.array_equal(out, np.pad(samples, ((0, 0), (0, 32768 - 1000))))


def test_a_buffer_of_no_samples_is_refused():
    with pytest.raises(ValueError, match="buffer_size"):
        otfs.zero_filler(0)
