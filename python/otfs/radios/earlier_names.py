# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions that the drivers' modules had in version 0.1. Prefer open_sink and open_source."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from .. import _core, radios
from ..io.datatypes import Datatype
from ..io.resample import Converter
from ..otfs_python import frame_format

source = radios.source


def sink(settings: radios.Settings, format: frame_format) -> list[Any]:
    *adapters, device = radios.open_stream(settings, format, True, format.tx_antennas).blocks
    return [_joined(adapters, format.tx_antennas, True), device] if adapters else [device]


def _joined(chain: list[Any], antennas: int, has_outputs: bool) -> gr.hier_block2:
    """Blocks in series as one, which owns them."""
    ports = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
    joined = gr.hier_block2("otfs_chain", ports, ports if has_outputs else gr.io_signature(0, 0, 0))
    for port in range(antennas):
        joined.connect(*((block, port) for block in (joined, *chain, *[joined] * has_outputs)))
    _core.keep_alive(joined.to_basic_block(), chain)
    return joined


def drain(format: frame_format) -> None:
    """Wait for the longest queue of any device: a PlutoSDR's five buffers, and a USRP's delay."""
    time.sleep(0.1 + 5 * 32768 / format.sample_rate)


@contextmanager
def paced_sink(
    address: str, format: frame_format, datatype: Datatype, converter: Converter
) -> Iterator[Any]:
    with radios.sink(radios.Settings(address), format, datatype, converter) as chain:
        yield _joined(chain, format.tx_antennas, False)
