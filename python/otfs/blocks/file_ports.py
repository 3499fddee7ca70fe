# SPDX-License-Identifier: GPL-3.0-or-later
"""The ends of the command line's flowgraphs: bytes and samples, from and to files and pipes."""

import time
from collections.abc import Callable
from typing import IO

import numpy as np
import pmt
from gnuradio import gr

from ..io.datatypes import Datatype
from ..io.recording import ByteReader, SampleReader
from ..io.resample import Converter

# Samples for each call into Python: few enough to stay in the cache.
CHUNK = 1 << 15
DONE = -1
PAUSE_S = 0.001
DRAIN_S = 1.0


class Port(gr.sync_block):
    """A block whose failure ends the flowgraph, and is raised again in the main thread.

    GNU Radio would log the exception and leave the other blocks waiting.
    """

    def __init__(self, name: str, in_sig: list, out_sig: list) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None
        self._ended_at: float | None = None
        self.items = 0

    def end(self) -> None:
        """End a source as if its input had ended. Stopping the flowgraph does not wake it."""
        self._ended_at = self._ended_at or time.monotonic()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            count = self.move(input_items or output_items)
            # The scheduler puts a source that gives nothing to sleep for 250 ms.
            while count == 0 and output_items:
                count = self.move(output_items)
        except Exception as error:
            self.error = error
            return DONE
        self.items += max(count, 0)
        return count

    def move(self, ports: list[np.ndarray]) -> int:
        """Fill or empty the ports' buffers. Returns the count of items, or DONE."""
        raise NotImplementedError


class byte_source(Port):
    """With `prompt`, a pause in a pipe ends the packet, so that a typed line goes at once.

    A pause of `pause_s` also ends the transmitter's burst, so that it holds no frame back.
    """

    def __init__(
        self, reader: ByteReader, prompt: bool = False, pause_s: float | None = None
    ) -> None:
        super().__init__("otfs_byte_source", [], [np.uint8])
        self.set_output_multiple(CHUNK // 2)  # or every packet taken would call into Python
        self._reader, self._prompt = reader, prompt
        self._pause_s = pause_s or (PAUSE_S if prompt else None)

    def move(self, ports: list[np.ndarray]) -> int:
        count = None if self._ended_at else self._reader.read_into(ports[0])
        if count and self._pause_s and not self._reader.ready(self._pause_s):
            for key in ("tx_eob", "flush") if self._prompt else ("flush",):
                self.add_item_tag(0, self.items + count - 1, pmt.intern(key), pmt.PMT_T)
        return DONE if count is None else count


class sample_source(Port):
    """The first `antennas` channels of a recording. `watch` is shown each chunk as stored."""

    def __init__(
        self,
        reader: SampleReader,
        antennas: int,
        converter: Converter,
        watch: Callable[[np.ndarray, np.ndarray], None] | None = None,
    ) -> None:
        super().__init__("otfs_sample_source", [], [np.complex64] * antennas)
        fill_by_chunks(self, antennas)
        self._reader, self._converter, self._watch = reader, converter, watch
        self._antennas = antennas
        self._held = np.zeros((0, antennas), np.complex64)
        self._flushed = False
        # Freeing a large block stops glibc from returning each chunk's arrays to the system.
        np.empty(1 << 24, np.uint8)

    def move(self, ports: list[np.ndarray]) -> int:
        if not len(self._held):
            if self._flushed:
                return DONE
            self._held = self._read()
        count = min(len(self._held), len(ports[0]))
        for port, column in zip(ports, self._held.T, strict=True):
            port[:count] = column[:count]
        self._held = self._held[count:]
        return count

    def _read(self) -> np.ndarray:
        # What already waits in a pipe or a socket was received before the end, and still counts.
        over = self._ended_at and (
            time.monotonic() > self._ended_at + DRAIN_S or not self._reader.ready(PAUSE_S)
        )
        samples = None if over else self._reader.read(CHUNK)
        if samples is None:
            self._flushed = True
            return self._converter.flush(self._antennas)
        if self._watch:
            self._watch(self._reader.raw, samples)
        return self._converter.process(samples[:, : self._antennas])


class sample_sink(Port):
    """Writes its ports, interleaved. Call `finish` when the flowgraph has ended."""

    def __init__(
        self, file: IO[bytes], datatype: Datatype, antennas: int, converter: Converter
    ) -> None:
        super().__init__("otfs_sample_sink", [np.complex64] * antennas, [])
        self._file, self._datatype, self._converter = file, datatype, converter
        self._antennas = antennas

    def move(self, ports: list[np.ndarray]) -> int:
        self._write(self._converter.process(interleave(ports)))
        return len(ports[0])

    def finish(self) -> None:
        self._write(self._converter.flush(self._antennas))

    def _write(self, samples: np.ndarray) -> None:
        self._file.write(self._datatype.encode(samples).data)
        self._file.flush()


def fill_by_chunks(source: gr.basic_block, ports: int) -> None:
    """Have a source wait for room for a whole chunk. It may still give less."""
    source.set_output_multiple(CHUNK)
    for port in range(ports):
        source.set_min_output_buffer(port, 4 * CHUNK)


def interleave(ports: list[np.ndarray]) -> np.ndarray:
    """[sample, antenna]; one antenna is not copied."""
    return ports[0][:, None] if len(ports) == 1 else np.stack(ports, axis=1)
