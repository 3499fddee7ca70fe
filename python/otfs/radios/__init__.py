# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios of `gr_otfs tx` and `rx`. A driver is imported only when its radio is asked for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from ..io.datatypes import CF32, Datatype
from ..io.resample import Converter
from ..io.text import suggest
from ..otfs_python import frame_format

HARDWARE = ("usrp", "pluto")


@dataclass(frozen=True)
class Settings:
    """What the user asked of a radio. None takes the radio's own default."""

    name: str  # usrp, pluto or a ZeroMQ address
    device: str = ""
    frequency_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    sample_rate: float | None = None  # of the device; None picks one that it has
    offset_hz: float = 0.0  # of the signal's centre, from the centre of the device's samples
    swap_iq: bool = False
    datatype: Datatype = CF32  # of ZeroMQ's messages
    buffer_s: float | None = None  # the length of one transfer; short ones cut the latency
    wait_for_peer: bool = True  # a ZeroMQ sink's time stands still while nobody listens

    def __post_init__(self) -> None:
        if is_address(self.name):
            return
        if self.name.lower() not in HARDWARE:
            hint = suggest(self.name, [*HARDWARE, "tcp://HOST:PORT"])
            raise ValueError(f"unknown radio {self.name!r}; {hint}")
        if self.frequency_hz is None:
            raise ValueError("give --frequency; to transmit, choose one that you are licensed for")


def is_address(name: str) -> bool:
    """Whether the name is that of a ZeroMQ socket."""
    return name.startswith(("tcp://", "ipc://"))


@contextmanager
def _driver(settings: Settings) -> Iterator[ModuleType]:
    name = settings.name.lower()
    try:
        yield import_module(f".{name}", __name__)
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no driver for a {name}: {error}") from None
    except (RuntimeError, LookupError) as error:
        cause = " ".join(str(error).split())
        raise OSError(f"cannot set up the {name}: {cause}; check the cable and --device") from None


def source(settings: Settings, format: frame_format, antennas: int) -> Any:
    """A tuned hardware source with a port for each antenna."""
    with _driver(settings) as driver:
        return driver.source(settings, format, antennas)


@contextmanager
def sink(
    settings: Settings, format: frame_format, datatype: Datatype, converter: Converter
) -> Iterator[list[Any]]:
    """The blocks that follow a transmitter. The last two arguments are for ZeroMQ alone."""
    if is_address(settings.name):
        from .zeromq import paced_sink

        with paced_sink(settings.name, format, datatype, converter) as block:
            yield [block]
        return
    with _driver(settings) as driver:
        chain = driver.sink(settings, format)
    yield chain
    driver.drain(format)


class RadioError(OSError):
    """A radio refused a setting, could not be opened, or went away."""


@dataclass(frozen=True)
class Abilities:
    """What a kind of radio can do."""

    transmits: bool = True
    receives: bool = True
    full_duplex: bool = True
    timed: bool = False  # it obeys tx_time and reports rx_time


def abilities(settings: Settings) -> Abilities:
    """Known from the radio's name and device arguments; nothing is opened."""
    return Abilities(timed=settings.name.lower() == "usrp")


@dataclass
class Stream:
    """One direction of an open radio, at the profile's sample rate."""

    blocks: list[Any]  # in the signal's order
    antennas: int
    sends: bool
    buffer_s: float  # one transfer to or from the device
    latency_s: float  # the most that the driver's and the device's buffers hold

    def connect(self, graph: Any, modem: Any) -> None:
        """Join the radio to a transmitter's outputs, or to a receiver's inputs."""
        chain = [modem, *self.blocks] if self.sends else [*self.blocks, modem]
        for port in range(self.antennas):
            graph.connect(*((block, port) for block in chain))

    def check(self) -> None:
        """Call this now and then while the flowgraph runs. Raises if the radio has gone."""
        for block in self.blocks:
            if error := getattr(block, "error", None):
                raise error

    def end(self) -> None:
        """Call this along with stopping the flowgraph."""
        for block in self.blocks:
            getattr(block, "end", lambda: None)()


@contextmanager
def open_sink(settings: Settings, format: frame_format) -> Iterator[Stream]:
    """A tuned transmitter. Leaving the context waits until it has sent what it holds."""
    with sink(settings, format, settings.datatype, Converter()) as blocks:
        yield Stream(blocks, format.tx_antennas, True, 0.002, 0.002)


@contextmanager
def open_source(settings: Settings, format: frame_format, antennas: int = 1) -> Iterator[Stream]:
    """A tuned receiver."""
    with ExitStack() as stack:
        if is_address(settings.name):
            from ..blocks.file_ports import sample_source
            from ..io.recording import SampleReader
            from .zeromq import recording

            stream = recording(settings.name, settings.datatype)
            stream.channels = antennas
            block = sample_source(stack.enter_context(SampleReader(stream)), antennas, Converter())
        else:
            block = source(settings, format, antennas)
        yield Stream([block], antennas, False, 0.002, 0.002)


@contextmanager
def open_duplex(
    tx: Settings, rx: Settings, format: frame_format, antennas: int = 1
) -> Iterator[tuple[Stream, Stream]]:
    """The sink and the source of one station: one device, or two."""
    with open_sink(tx, format) as sending, open_source(rx, format, antennas) as receiving:
        yield sending, receiving
