# SPDX-License-Identifier: GPL-3.0-or-later
"""An open radio as a flowgraph sees it: blocks at the profile's rate, and their health."""

import time
from typing import Any, NamedTuple

from .. import _core
from ..io.resample import converter
from ..otfs_python import frame_format
from .adapters import ConverterBlock
from .driver import RATE_TOLERANCE, Driver, Tuning, configure, verify
from .settings import RadioError, is_address

# A device that has moved no samples for this long, though it could have, is taken to be gone.
STALL_S = 3.0
ASK_EVERY_S = 1.0
# A longer time between two checks means that this process was held up, and the device's with it.
LONGEST_STEP_S = 0.25


class _Progress(NamedTuple):
    items: int
    could_move: bool
    done: bool


class Stream:
    """One direction of a radio, tuned and read back. Made by `open_sink` and `open_source`.

    blocks: in the signal's order, each with a port for each antenna.
    tuning: what the device reports, with the device's own sample rate.
    buffer_s: the length of one transfer to or from the device.
    latency_s: about the most that the driver's and the device's buffers hold.
    """

    def __init__(self, driver: Driver, format: frame_format) -> None:
        self._driver, self._format = driver, format
        self.sends, self.antennas = driver.sends, driver.channels
        self.tuning: Tuning = configure(driver, format)
        settings, rate = driver.settings, self.tuning.sample_rate
        self.blocks: list[Any] = driver.blocks(rate)
        nominal = abs(rate / format.sample_rate - 1) <= RATE_TOLERANCE
        band_rate = format.sample_rate if nominal else rate
        stages = converter(format, band_rate, settings.offset_hz, self.sends, settings.swap_iq)
        if stages.stages or settings.datatype.name != "cf32":
            adapter = ConverterBlock(stages, self.antennas, self.sends, settings.datatype, rate)
            self.blocks.insert(0 if self.sends else len(self.blocks), adapter)
        self.buffer_s = driver.transfer_samples / rate
        self.latency_s = driver.transfers_held * self.buffer_s
        self._ended = False
        self._moved, self._stalled_s = 0, 0.0
        self._checked_at = self._asked_at = time.monotonic()

    @property
    def device_block(self) -> Any:
        """The driver's own GNU Radio block."""
        return self._driver.block

    @property
    def samples(self) -> int:
        """How many the device has moved on each channel, at its own rate."""
        return self._progress().items

    def connect(self, graph: Any, modem: Any) -> None:
        """Join the radio to a transmitter's outputs, or to a receiver's inputs."""
        chain = [modem, *self.blocks] if self.sends else [*self.blocks, modem]
        for port in range(self.antennas):
            graph.connect(*((block, port) for block in chain))

    def set_gain(self, gain_db: float) -> None:
        """Change the gain while the radio runs. Raises RadioError if the device refuses."""
        asked_db = self._driver.set_gain(gain_db)
        self.tuning = verify(self._driver, self._format, self.tuning.sample_rate, asked_db)

    def verify(self) -> None:
        """Read the settings back once more. Raises RadioError if something has changed them."""
        verify(self._driver, self._format, self.tuning.sample_rate, self.tuning.gain_db)

    def check(self) -> None:
        """Call this a few times a second while the flowgraph runs. Raises if the radio has gone."""
        for block in self.blocks:
            if error := getattr(block, "error", None):
                raise error
        now = time.monotonic()
        step_s, self._checked_at = min(now - self._checked_at, LONGEST_STEP_S), now
        if self._ended or is_address(self._driver.settings.name):  # a peer may come and go
            return
        moved, could_move, done = self._progress()
        # A sink that obeys tx_time may rightly wait for long, so it is asked instead.
        if self.sends and self._driver.abilities(self._driver.settings).timed:
            if now - self._asked_at > ASK_EVERY_S:
                self._asked_at = now
                self._require_presence()
            return
        if done and (could_move if self.sends else self._driver.ends_when_lost):
            raise self._gone()
        self._stalled_s = self._stalled_s + step_s if could_move and moved == self._moved else 0
        self._moved = moved
        if self._stalled_s > STALL_S + self.latency_s:
            raise self._gone()

    def end(self) -> bool:
        """Call this when stopping the flowgraph, so that the silence is not taken for a fault.

        True means that the source will pass on what has come and then end the flowgraph itself.
        """
        self._ended = True
        return self._driver.end()

    def close(self, failed: bool = False) -> None:
        """Wait while a sink sends what it holds, and make sure that it was there to do so."""
        self._driver.close(wait=self.sends and not failed)
        if self.sends and not failed and not self._ended:
            self.check()
            self._require_presence()

    def _check_in_flowgraph(self) -> bool:
        """As `check`, for a flowgraph that never calls `end`. False once the radio's block ends."""
        done = self._progress().done  # read first, so that an end always gets one more check
        try:
            self.check()
        except RadioError:
            # A source also ends when its readers do, as behind a Head. It then still answers.
            if self.sends or not self._progress().done or not self._driver.is_present():
                raise
        return not done

    def _progress(self) -> _Progress:
        return _Progress(*_core.progress_of(self.device_block.to_basic_block()))

    def _require_presence(self) -> None:
        if not self._driver.is_present():
            raise self._gone()

    def _gone(self) -> RadioError:
        what = "taking samples, and not all were sent" if self.sends else "giving samples"
        return RadioError(f"{self._driver.label} stopped {what}; check its cable and its power")
