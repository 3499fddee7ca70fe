# SPDX-License-Identifier: GPL-3.0-or-later
"""Tagged frames in and out of a Python block, however the scheduler cuts the streams.

The rules are those of the C++ blocks' base, lib/blocks/frame_block.h.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt

FRAME_LEN, FRAME_INFO = pmt.intern("frame_len"), pmt.intern("frame_info")


class FrameGatherer:
    """Collects frames of one length. `drop` is told why, for each frame that is malformed."""

    def __init__(self, ports: int, length: int, drop: Callable[[str], None]) -> None:
        self._samples, self._drop = np.zeros((ports, length), np.complex64), drop
        self.reset()

    def reset(self) -> None:
        self._info: Any = None  # of the frame being gathered
        self._filled = 0
        self._stray = False  # dropping items that belong to no frame

    def take(
        self, inputs: Sequence[np.ndarray], tags: Sequence[Any], origin: int
    ) -> tuple[int, tuple[np.ndarray, Any] | None]:
        """Use the items up to the next frame's start; the first lies at offset `origin`.
        Returns how many, and the samples and `frame_info` of a frame if that completes one."""
        count, length = len(inputs[0]), self._samples.shape[1]
        starts = {t.offset - origin: t.value for t in tags if pmt.eq(t.key, FRAME_LEN)}
        count = min([count, *(start for start in starts if start > 0)])
        if not count:
            return 0, None
        if 0 in starts:
            infos = [t.value for t in tags if t.offset == origin and pmt.eq(t.key, FRAME_INFO)]
            self._begin(starts[0], infos[-1] if infos else pmt.PMT_NIL)
        if self._info is None:
            if not self._stray:
                self._drop("it has no frame_len tag")
            self._stray = True
            return count, None
        count = min(count, length - self._filled)
        self._samples[:, self._filled : self._filled + count] = [port[:count] for port in inputs]
        self._filled += count
        if self._filled < length:
            return count, None
        frame = self._samples.copy(), self._info
        self.reset()
        return count, frame

    def _begin(self, length: Any, info: Any) -> None:
        if self._info is not None:
            self._drop("the next one began before it ended")
        self.reset()
        if pmt.is_integer(length) and pmt.to_long(length) == self._samples.shape[1]:
            self._info = info if pmt.is_dict(info) else pmt.make_dict()
            return
        self._stray = True
        self._drop(
            f"its length is {length} and this block takes {self._samples.shape[1]}; give every "
            "block the same format"
        )


class FrameQueue:
    """One frame on its way to an output. It is true while any of it is left."""

    def __init__(self) -> None:
        self._items, self._info = np.zeros(0), None

    def __bool__(self) -> bool:
        return len(self._items) > 0

    def put(self, items: np.ndarray, info: Any) -> None:
        self._items, self._info = np.asarray(items), info

    def send(self, block: Any, port: int, output: np.ndarray) -> int:
        """Copy as much as fits, with the tags on the first item. Returns the count."""
        count = min(len(output), len(self._items))
        if count and self._info is not None:
            offset = block.nitems_written(port)
            block.add_item_tag(port, offset, FRAME_LEN, pmt.from_long(len(self._items)))
            block.add_item_tag(port, offset, FRAME_INFO, self._info)
            self._info = None
        output[:count], self._items = self._items[:count], self._items[count:]
        return count
