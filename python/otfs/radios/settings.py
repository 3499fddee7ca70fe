# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be asked of a radio, and how it says no."""

import math
from dataclasses import dataclass

from ..io.datatypes import CF32, Datatype
from ..io.text import suggest

HARDWARE = ("usrp", "pluto", "soapy")


class RadioError(OSError):
    """A radio refused a setting, could not be opened, or went away."""


def is_address(name: str) -> bool:
    """Whether the name is that of a ZeroMQ socket."""
    return name.startswith(("tcp://", "ipc://"))


@dataclass(frozen=True)
class Settings:
    """One direction of a radio. None takes the radio's own default."""

    name: str  # usrp, pluto, soapy or a ZeroMQ address
    device: str = ""  # UHD's or SoapySDR's device arguments, or a PlutoSDR's URI
    frequency_hz: float | None = None  # what the radio is tuned to
    gain_db: float | None = None
    antenna: str | None = None
    sample_rate: float | None = None  # of the device; None picks one that it has
    offset_hz: float = 0.0  # the signal's centre lies at frequency_hz + offset_hz
    swap_iq: bool = False
    datatype: Datatype = CF32  # of ZeroMQ's messages
    buffer_s: float | None = None  # the length of one transfer; short ones cut the latency
    wait_for_peer: bool = True  # a ZeroMQ sink's time stands still while nobody listens

    def __post_init__(self) -> None:
        for key in ("frequency_hz", "gain_db", "sample_rate", "offset_hz", "buffer_s"):
            if not math.isfinite(getattr(self, key) or 0):
                raise ValueError(f"{key} is {getattr(self, key)}; it must be a finite number")
        if self.sample_rate is not None and self.sample_rate <= 0:
            raise ValueError(f"sample_rate is {self.sample_rate:g}; it must be positive")
        if self.buffer_s is not None and not 0 < self.buffer_s <= 1:
            raise ValueError(f"buffer_s is {self.buffer_s:g}; it must be over 0, and at most 1")
        if is_address(self.name):
            return
        if self.name.lower() not in HARDWARE:
            hint = suggest(self.name, [*HARDWARE, "tcp://HOST:PORT"])
            raise ValueError(f"unknown radio {self.name!r}; {hint}")
        if self.frequency_hz is None or self.frequency_hz <= 0:
            raise ValueError("give --frequency; to transmit, choose one that you are licensed for")

    @property
    def signal_hz(self) -> float | None:
        """The frequency of the signal's centre."""
        return self.frequency_hz and self.frequency_hz + self.offset_hz


@dataclass(frozen=True)
class Abilities:
    """What a kind of radio can do."""

    transmits: bool = True
    receives: bool = True
    full_duplex: bool = True  # it does both at once
    timed: bool = False  # it obeys tx_time and reports rx_time
