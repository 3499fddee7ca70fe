# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks between the modem and a device that keep the tags of bursts and of time in place."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.file_ports import CHUNK, DONE, Port, interleave
from ..io.datatypes import CF32, Datatype
from ..io.resample import Converter

# As in the burst shaper: some converters wrap around at exactly 1.
FULL_SCALE = 0.99
START, END, TX_TIME, RX_TIME, RX_RATE = map(
    pmt.intern, ("tx_sob", "tx_eob", "tx_time", "rx_time", "rx_rate")
)


def port_type(datatype: Datatype) -> Any:
    """The item of a port that carries samples as they are stored."""
    return np.complex64 if datatype == CF32 else (np.uint8, datatype.size)


def _time_tag(whole_s: int, fraction_s: float) -> Any:
    carry = math.floor(fraction_s)
    return pmt.make_tuple(pmt.from_uint64(whole_s + carry), pmt.from_double(fraction_s - carry))


class ConverterBlock(gr.basic_block):
    """Runs a Converter, with `datatype` on the device's side.

    Toward a device, each burst is converted whole and on its own, so that its last sample and its
    tx_eob go out at once. GNU Radio's resamplers would keep them until the next burst.
    """

    def __init__(
        self, converter: Converter, antennas: int, sends: bool, datatype: Datatype, rate: float
    ) -> None:
        sides = [[np.complex64] * antennas, [port_type(datatype)] * antennas]
        super().__init__("otfs_converter", *(sides if sends else sides[::-1]))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(converter.ratio)
        for port in range(antennas):
            self.set_min_output_buffer(port, 4 * CHUNK)
        self._converter, self._sends, self._datatype = converter, sends, datatype
        self._antennas, self._device_rate = antennas, rate
        self._held = np.zeros((0, antennas), np.complex64)
        self.error: Exception | None = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._held) else 1] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            if not len(self._held):
                count = min(CHUNK, *map(len, inputs))
                convert = self._toward_device if self._sends else self._from_device
                self.consume_each(convert([port[:count] for port in inputs]))
            count = min(len(self._held), len(outputs[0]))
            for port, column in zip(outputs, self._held[:count].T, strict=True):
                stored = (self._datatype if self._sends else CF32).encode(column)
                port[:count].view(np.uint8).reshape(-1)[:] = stored
            self._held = self._held[count:]
            return count
        except Exception as error:  # GNU Radio would log it and leave the other blocks waiting
            self.error = error
            return DONE

    def _tag(self, offset: int, key: Any, value: Any) -> None:
        for port in range(self._antennas):
            self.add_item_tag(port, offset, key, value)

    def _toward_device(self, ports: list[np.ndarray]) -> int:
        """Convert up to the end of a burst. Returns the count of samples used."""
        first, origin = self.nitems_read(0), self.nitems_written(0)
        tags = self.get_tags_in_window(0, 0, len(ports[0]))
        ends = [tag.offset - first + 1 for tag in tags if pmt.eq(tag.key, END)]
        count = min(ends, default=len(ports[0]))
        for tag in tags:
            if tag.offset == first and (pmt.eq(tag.key, START) or pmt.eq(tag.key, TX_TIME)):
                self._tag(origin, tag.key, tag.value)
        parts = [self._converter.process(interleave(ports)[:count])]
        if ends:
            parts.append(self._converter.flush(self._antennas))
        self._held = np.concatenate(parts)
        values = self._held.view(np.float32)
        np.clip(values, -FULL_SCALE, FULL_SCALE, out=values)
        if ends:
            self._tag(origin + len(self._held) - 1, END, pmt.PMT_T)
        return count

    def _from_device(self, ports: list[np.ndarray]) -> int:
        ratio = self._converter.ratio  # output k lies at input k / ratio
        for tag in self.get_tags_in_window(0, 0, len(ports[0]), RX_TIME):
            offset = math.ceil(tag.offset * ratio)
            whole_s, fraction_s = pmt.to_python(tag.value)
            fraction_s += (offset / ratio - tag.offset) / self._device_rate
            self._tag(offset, RX_TIME, _time_tag(whole_s, fraction_s))
            self._tag(offset, RX_RATE, pmt.from_double(self._device_rate * ratio))
        columns = [self._datatype.decode(port.view(np.uint8).reshape(-1)) for port in ports]
        # With no stage the result would be a view of the input, which is about to be consumed.
        self._held = self._converter.process(np.stack(columns, axis=1))
        return len(ports[0])


class BurstTimer(Port):
    """Gives a tx_time to each burst that has none: a USRP's channels need one to start together."""

    # For the first samples to cross the host and reach the device. A late burst is dropped whole.
    HEAD_START_S = 0.05
    # The host's clock stands in for the device's this long; 100 ppm between them is then 0.1 ms.
    CLOCK_AGE_S = 1.0

    def __init__(self, antennas: int, rate: float, device_time_s: Callable[[], float]) -> None:
        super().__init__("otfs_burst_timer", [np.complex64] * antennas, [np.complex64] * antennas)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._rate, self._device_time_s = rate, device_time_s
        self._asked_at, self._clock_offset_s = -math.inf, 0.0
        self._burst = (0, 0.0)  # the first sample of the latest, and its time

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = super().work(input_items, [])
        for port, samples in zip(output_items, input_items, strict=True):
            port[:] = samples[: len(port)]
        return count

    def move(self, ports: list[np.ndarray]) -> int:
        count = len(ports[0])
        given = {tag.offset: tag.value for tag in self.get_tags_in_window(0, 0, count, TX_TIME)}
        for offset in sorted(tag.offset for tag in self.get_tags_in_window(0, 0, count, START)):
            if offset in given:
                start_s = sum(pmt.to_python(given[offset]))
            else:
                # One sample more, so that rounding cannot put it inside the burst before.
                free_s = self._burst[1] + (offset + 1 - self._burst[0]) / self._rate
                now_s = self._now_s()
                in_time = free_s > now_s + self.HEAD_START_S / 2
                start_s = free_s if in_time else now_s + self.HEAD_START_S
                for port in range(len(ports)):
                    self.add_item_tag(port, offset, TX_TIME, _time_tag(0, start_s))
            self._burst = offset, start_s
        return count

    def _now_s(self) -> float:
        if time.monotonic() - self._asked_at > self.CLOCK_AGE_S:
            self._asked_at = time.monotonic()
            self._clock_offset_s = self._device_time_s() - self._asked_at
        return time.monotonic() + self._clock_offset_s
