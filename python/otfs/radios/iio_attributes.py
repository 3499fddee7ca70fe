# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading and writing the attributes of an AD936x radio.

Over USB a device admits one connection, and gr-iio shares its own only among its blocks. So each
attribute is written by making a block, and read by running one.
"""

import ctypes
import time

import numpy as np
from gnuradio import blocks, gr, iio

PHY, RX_STREAM, TX_STREAM = "ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"
I_AND_Q = ["voltage0", "voltage1"]
READ_EVERY_MS = 1


def write(uri: str, device: str, **values: object) -> None:
    """Set attributes by their file names, in order. gr-iio only logs a refusal."""
    parameters = [iio.iio_param_t(f"{name}={value}") for name, value in values.items()]
    iio.device_source(uri, RX_STREAM, I_AND_Q, device, parameters)  # never started, so no stream


def read(uri: str, device: str, channel: str, output: bool, attribute: str) -> float:
    """A channel's numeric attribute; 0 if the device does not answer."""
    kinds = iio.data_type_t.DOUBLE, iio.attr_type_t.CHANNEL
    source = iio.attr_source(uri, device, channel, attribute, READ_EVERY_MS, 1, *kinds, output, 0)
    size = np.dtype(float).itemsize
    graph, sink = gr.top_block("read back"), blocks.vector_sink_b(size)
    graph.connect(source, sink)
    # Behind a head block the source would read on, thousands of times, until its buffer was full.
    graph.start()
    try:
        while not sink.data():
            time.sleep(READ_EVERY_MS / 1000)
    finally:
        graph.stop()
        graph.wait()
    return float(np.array(sink.data(), np.uint8).view(float)[0])


def load_filter_and_set_rate(uri: str, rate: int) -> None:
    """Have libad9361 load the FIR filter that rates under 2.084 MS/s need.

    This takes a connection of its own, and does nothing if there is none to be had.
    """
    # The extension links to both libraries, so their symbols are found through it.
    library = ctypes.CDLL(iio.iio_python.__file__)
    for function in (library.iio_create_context_from_uri, library.iio_context_find_device):
        function.restype = ctypes.c_void_p
    # gr-iio also takes a bare host name.
    address = uri if ":" in uri else f"ip:{uri}"
    if context := library.iio_create_context_from_uri(address.encode()):
        try:
            if phy := library.iio_context_find_device(ctypes.c_void_p(context), PHY.encode()):
                library.ad9361_set_bb_rate(ctypes.c_void_p(phy), ctypes.c_ulong(rate))
        finally:
            library.iio_context_destroy(ctypes.c_void_p(context))
