# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios of `gr_otfs tx` and `rx`. A driver is imported only when its radio is asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from ..io.datatypes import Datatype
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
