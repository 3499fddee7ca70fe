# SPDX-License-Identifier: GPL-3.0-or-later
import json
import zlib

import numpy as np
import pytest
from gnuradio.otfs import _core
from reference_encoder import LIFTING_SIZES

# Of TS 38.212 tables 5.3.2-2 and 5.3.2-3, as Sionna 2.2.0 and srsRAN 4G have them.
TABLE_CRCS = {1: 2232795642, 2: 3793519009}
both_graphs = pytest.mark.parametrize("graph", [1, 2])


def checks(code, size):
    """For each row of the base graph, the bits in each of its checks, as [degree, size]."""
    rows = {}
    for row, column, shift in code.edges():
        rows.setdefault(row, []).append(column * size + (np.arange(size) + shift) % size)
    return [np.array(bits) for bits in rows.values()]


@both_graphs
def test_the_tables_are_the_standards(graph):
    largest = [256, 384, 320, 224, 288, 352, 208, 240]
    tables = [_core.ldpc_code(graph, size).edges() for size in largest]
    assert zlib.crc32(json.dumps(tables).encode()) == TABLE_CRCS[graph]


@both_graphs
def test_every_lifting_size_gives_h_c_0_and_decodes(graph):
    rng = np.random.default_rng(graph)
    assert len(LIFTING_SIZES) == 51
    for size in LIFTING_SIZES:
        code = _core.ldpc_code(graph, size)
        bits = rng.integers(0, 2, code.info_bits)
        word = code.encode(bits)
        assert (word[: bits.size] == bits).all()
        assert not any((word[row].sum(axis=0) % 2).any() for row in checks(code, size))
        llrs, solved = code.decode((2.0 * word - 1) * 4 + rng.normal(0, 8**0.5, word.size))
        assert solved
        assert ((llrs > 0) == word).all()


@both_graphs
def test_the_decoder_follows_exact_belief_propagation(graph):
    size, rng = 52, np.random.default_rng(3)
    code = _core.ldpc_code(graph, size, rows=12)
    word = code.encode(rng.integers(0, 2, code.info_bits))
    llrs = (2.0 * word - 1) * 3 + rng.normal(0, 6**0.5, word.size)
    rows = sorted(checks(code, size), key=lambda row: (np.sum(row[:, 0] < 2 * size), len(row)))
    exact, messages = llrs.copy(), [0] * len(rows)
    for index, row in [*enumerate(rows)] * 2:
        incoming = exact[row] - messages[index]
        soft = np.tanh(-incoming / 2)
        messages[index] = -2 * np.arctanh(soft.prod(axis=0) / soft)
        exact[row] = incoming + messages[index]
    error = code.decode(llrs, max_iterations=2)[0] - exact
    assert np.std(error) < 0.1 * np.std(exact - llrs)


def test_impossible_codes_are_refused():
    for arguments in [(3, 8), (1, 17), (1, 0), (2, 416), (1, 8, 3)]:
        with pytest.raises(ValueError, match="base graph|lifting size|rows"):
            _core.ldpc_code(*arguments)
