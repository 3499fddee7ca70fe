# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame encoder, written from docs/coding.md. Only the bare LDPC code is the product's."""

import math
import zlib
from fractions import Fraction

import numpy as np
from gnuradio.otfs import _core

LIFTING_SIZES = sorted(
    a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384
)


def gold_bits(seed, count):
    x1, x2 = [1] + [0] * 30, [seed >> i & 1 for i in range(31)]
    for n in range(1600 + count):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    return (np.array(x1) ^ x2)[1600 : 1600 + count]


def choose_code(total_bits, block_bits, rate):
    graph = 2 if total_bits <= 292 or (total_bits <= 3824 and rate <= Fraction(2, 3)) else 1
    columns = [6, 8, 9, 10][np.searchsorted([192, 560, 640], block_bits)] if graph == 2 else 22
    size = next(z for z in LIFTING_SIZES if columns * z >= block_bits)
    return _core.ldpc_code(graph, size), size


def encode_bits(frame, symbols, mcs):
    depth, rate = _core.mcs(mcs).bits_per_symbol, mcs.split("-")[1]
    data = frame + zlib.crc32(frame).to_bytes(4, "little")
    bits = np.unpackbits(np.frombuffer(data, np.uint8)) ^ gold_bits(0x4F544653, 8 * len(data))
    if rate == "uncoded":
        return np.pad(bits, (0, symbols * depth - bits.size))
    assert len(data) == symbols * depth * Fraction(rate) // 8
    count = math.ceil(len(data) / 1056)
    code, size = choose_code(bits.size, 8 * math.ceil(len(data) / count), Fraction(rate))
    labels = []
    for c in range(count):
        block = bits[len(data) * c // count * 8 : len(data) * (c + 1) // count * 8]
        word = code.encode(np.pad(block, (0, code.info_bits - block.size)))
        circle = np.concatenate([word[2 * size : block.size], word[code.info_bits :]])
        share = symbols * (c + 1) // count - symbols * c // count
        labels.append(np.resize(circle, (depth, share)).T)
    step = next(p for p in range(symbols * 382 // 1000, symbols) if math.gcd(p, symbols) == 1)
    sent = np.empty((symbols, depth), int)
    sent[np.arange(symbols) * step % symbols] = np.concatenate(labels)
    return sent.ravel()
