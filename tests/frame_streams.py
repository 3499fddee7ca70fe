# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks on tagged frames."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr


def random_complex(seed, *shape):
    parts = np.random.default_rng(seed).normal(size=(*shape, 2)) * 0.5**0.5
    return (parts @ [1, 1j]).astype(np.complex64)


def tag(offset, key, value=True):
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def frame_tags(starts, lengths):
    tags = []
    for index, (start, length) in enumerate(zip(starts, lengths, strict=True)):
        tags += [tag(start, "frame_len", length), tag(start, "frame_info", {"frame_index": index})]
    return tags


def tags_named(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def wait_for(graph, seconds=60):
    """A flowgraph that hangs fails its test."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    if waiter.is_alive():
        graph.stop()
        raise TimeoutError("the flowgraph did not end")


def connect_chain(chain, inputs, tags=(), outputs=1):
    """Return the graph, its sources and its sinks. `inputs` has a row for each port."""
    graph = gr.top_block()
    sources = [blocks.vector_source_c(row, tags=list(tags)) for row in inputs]
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    for port, source in enumerate(sources):
        graph.connect(source, (chain[0], port))
    for port, sink in enumerate(sinks):
        graph.connect(*[(block, port) for block in chain], sink)
    return graph, sources, sinks


def run_chain(chain, inputs, tags=(), outputs=1, chunk=1 << 20):
    """Return the output, a row for each port, and the sinks."""
    graph, _, sinks = connect_chain(chain, inputs, tags, outputs)
    graph.start(chunk)
    wait_for(graph)
    return np.array([sink.data() for sink in sinks], np.complex64), sinks
