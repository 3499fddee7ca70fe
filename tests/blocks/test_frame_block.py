# SPDX-License-Identifier: GPL-3.0-or-later
"""What every block on frames inherits, seen through a clipper that does not clip."""

import numpy as np
import pytest
from frame_streams import (
    connect_chain,
    frame_tags,
    random_complex,
    run_chain,
    tag,
    tags_named,
    wait_for,
)
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st


def passer(length, antennas=1):
    slots = 10 if length > 8192 else 1
    return otfs.clipper(
        otfs.frame_format(delay_bins=length // slots, doppler_bins=slots, tx_antennas=antennas)
    )


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    chunk=st.integers(1, 100),
    antennas=st.integers(1, 3),
    frames=st.lists(
        st.sampled_from([(20, 20), (20, 20), (20, 7), (20, 1), (19, 19), (45, 45), (-1, 3)]),
        min_size=1,
        max_size=12,
    ),
)
def test_whole_frames_pass_and_others_cost_only_themselves(chunk, antennas, frames):
    claimed, actual = zip(*frames, strict=True)
    starts = np.cumsum((0, *actual))
    samples = random_complex(0, antennas, starts[-1])
    tags = [*frame_tags(starts[:-1], claimed), tag(starts[-1] // 2, "unrelated")]
    out, sinks = run_chain([passer(20, antennas)], samples, tags, antennas, chunk)
    whole = [index for index, frame in enumerate(frames) if frame == (20, 20)]
    kept = [starts[index] + offset for index in whole for offset in range(20)]
    assert np.array_equal(out, samples[:, kept])
    for sink in sinks:
        expected = [(20 * n, {"frame_index": index}) for n, index in enumerate(whole)]
        assert tags_named(sink, "frame_info") == expected


@pytest.mark.parametrize("tagged", [True, False])
def test_frames_longer_than_the_buffers(tagged):
    samples = random_complex(1, 2, 3 * 50_000 + 17)
    tags = frame_tags([0, 50_000, 100_000], [50_000] * 3) if tagged else []
    out, _ = run_chain([passer(50_000, 2), passer(50_000, 2)], samples, tags, 2)
    assert np.array_equal(out, samples[:, :150_000])


def test_tags_of_the_wrong_type_are_ignored():
    samples = random_complex(2, 1, 40)
    tags = [tag(0, "frame_len", 20), tag(0, "frame_info", 5), tag(20, "frame_len", "long")]
    out, sinks = run_chain([passer(20)], samples, tags)
    assert np.array_equal(out, samples)
    assert tags_named(sinks[0], "frame_len") == [(0, 20), (20, 20)]


def test_a_restart_forgets_the_unfinished_frame():
    samples = random_complex(3, 1, 50)
    graph, (source,), (sink,) = connect_chain([passer(20)], samples)
    for _ in range(3):
        source.rewind()
        sink.reset()
        graph.start()
        wait_for(graph)
        assert np.array_equal(sink.data(), samples[0, :40])
        assert tags_named(sink, "frame_len") == [(0, 20), (20, 20)]
