# SPDX-License-Identifier: GPL-3.0-or-later
"""USRP, PlutoSDR, SoapySDR and ZeroMQ radios behind one interface; see docs/hardware.md.

    with radios.open_sink(radios.Settings("pluto", frequency_hz=2.45e9), format) as radio:
        radio.connect(graph, otfs.transmitter(format))

A new kind of radio is a subclass of `driver.Driver` and a line in `_DRIVERS`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

from ..io.datatypes import Datatype
from ..io.resample import Converter, check_fit
from ..otfs_python import frame_format
from .adapters import ConverterBlock
from .driver import Driver, Tuning
from .settings import HARDWARE, Abilities, RadioError, Settings, is_address
from .stream import Stream

__all__ = [
    "HARDWARE",
    "Abilities",
    "RadioError",
    "Settings",
    "Stream",
    "Tuning",
    "abilities",
    "is_address",
    "open_duplex",
    "open_sink",
    "open_source",
    "sink",
    "source",
]

# Each module is imported only when its radio is asked for, since GNU Radio may lack its driver.
_DRIVERS = {"usrp": "Usrp", "pluto": "Pluto", "soapy": "Soapy", "zeromq": "ZeroMQ"}


def _driver_class(settings: Settings) -> type[Driver]:
    name = "zeromq" if is_address(settings.name) else settings.name.lower()
    try:
        kind: type[Driver] = getattr(import_module(f".{name}", __name__), _DRIVERS[name])
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no driver for a {name} radio: {error}") from None
    return kind


def abilities(settings: Settings) -> Abilities:
    """Known from the radio's name and device arguments; nothing is opened."""
    return _driver_class(settings).abilities(settings)


def open_stream(settings: Settings, format: frame_format, sends: bool, antennas: int) -> Stream:
    """The caller closes it."""
    if sends and not abilities(settings).transmits:
        raise ValueError(f"a radio with {settings.device} only receives")
    if settings.sample_rate:
        check_fit(format, settings.sample_rate, settings.offset_hz)
    try:
        return Stream(_driver_class(settings)(settings, sends, antennas), format)
    except (RuntimeError, LookupError) as error:
        cause = " ".join(str(error).split())
        advice = "check the cable and --device"
        raise RadioError(f"cannot set up the {settings.name} radio: {cause}; {advice}") from None


@contextmanager
def _closing(stream: Stream) -> Iterator[Stream]:
    try:
        yield stream
    except BaseException:
        stream.close(failed=True)
        raise
    stream.close()


@contextmanager
def open_sink(settings: Settings, format: frame_format) -> Iterator[Stream]:
    """A tuned transmitter. Leaving the context waits until it has sent what it holds."""
    with _closing(open_stream(settings, format, True, format.tx_antennas)) as stream:
        yield stream


@contextmanager
def open_source(settings: Settings, format: frame_format, antennas: int = 1) -> Iterator[Stream]:
    """A tuned receiver."""
    with _closing(open_stream(settings, format, False, antennas)) as stream:
        yield stream


@contextmanager
def open_duplex(
    tx: Settings, rx: Settings, format: frame_format, antennas: int = 1
) -> Iterator[tuple[Stream, Stream]]:
    """The sink and the source of one station: one device, or two."""
    shared = (tx.name.lower(), tx.device) == (rx.name.lower(), rx.device)
    if shared and not abilities(tx).full_duplex:
        raise ValueError(f"a radio with {tx.device} cannot transmit and receive at once")
    with open_sink(tx, format) as sending, open_source(rx, format, antennas) as receiving:
        sending.verify()  # the two directions of a device may share a clock or an oscillator
        yield sending, receiving


def source(settings: Settings, format: frame_format, antennas: int) -> Any:
    """A tuned source as one block, with a port for each antenna. Prefer `open_source`."""
    from .radio_blocks import StreamBlock

    return StreamBlock(open_stream(settings, format, False, antennas))


@contextmanager
def sink(
    settings: Settings, format: frame_format, datatype: Datatype, converter: Converter
) -> Iterator[list[Any]]:
    """The blocks that follow a transmitter. Prefer `open_sink`.

    The last two arguments are for ZeroMQ alone.
    """
    if not is_address(settings.name):
        with open_sink(settings, format) as stream:
            yield stream.blocks
        return
    rate = format.sample_rate * converter.ratio
    with open_sink(replace(settings, datatype=datatype, sample_rate=rate), format) as stream:
        adapter = ConverterBlock(converter, stream.antennas, True, datatype, rate)
        yield [adapter, stream.device_block]
