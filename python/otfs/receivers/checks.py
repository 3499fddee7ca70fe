# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a receiver so that its mistakes are reported under its name."""

import sys
import traceback
from pathlib import Path

import numpy as np

from .. import _core
from .base import Detection, Frame, Receiver


class ReceiverError(ValueError):
    """A receiver raised an exception, or returned something other than the interface asks."""


def source_of(kind: type) -> str:
    """The file that defines a class, or nothing."""
    return getattr(sys.modules.get(kind.__module__), "__file__", None) or ""


def name_of(kind: type) -> str:
    """Such as `MrcRake (mrc_rake.py)`."""
    return kind.__name__ + (f" ({Path(source_of(kind)).name})" if source_of(kind) else "")


def describe(error: BaseException, source: str) -> str:
    """The exception, and the last line of the file `source` that led to it."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    return f"{type(error).__name__}: {error}" + (f", at line {lines[-1]}" if lines else "")


def _fault(found: object, receiver: Receiver, frame: Frame) -> str | None:
    if not isinstance(found, Detection):
        return f"{type(found).__name__}, and must return a Detection"
    format, bits = receiver.format, _core.mcs(frame.mcs).bits_per_symbol
    antennas = len(frame.samples), format.tx_antennas
    for field, shape, kinds in (
        ("symbols", (format.data_symbols,), "iufc"),
        ("llrs", (format.data_symbols * bits,), "iuf"),
        ("taps", (*antennas, format.channel_taps, format.received_length), "iufc"),
        ("iterations", (), "iuf"),
        ("noise_power", (), "iuf"),
    ):
        value = np.asarray(getattr(found, field))
        if value.shape != shape:
            return f"{field} of shape {value.shape}, and this frame needs {shape}"
        if value.dtype.kind not in kinds:
            wanted = "numbers" if "c" in kinds else "real numbers"
            return f"{field} of type {value.dtype}, and must give {wanted}"
    for key, stat in found.stats.items():
        if np.ndim(stat) or np.asarray(stat).dtype.kind not in "biuf":
            return f"stats[{key!r}], which is not one real number"
    if found.payload is not None and not isinstance(found.payload, bytes):
        return f"a payload of type {type(found.payload).__name__}, and must give bytes or None"
    return None


def receive_checked(receiver: Receiver, frame: Frame) -> Detection:
    """`receiver.receive(frame)`, or a ReceiverError that names the receiver and the fault."""
    kind = type(receiver)
    try:
        found = receiver.receive(frame)
        fault = _fault(found, receiver, frame)
    except Exception as error:
        raise ReceiverError(f"{name_of(kind)} raised {describe(error, source_of(kind))}") from error
    if fault:
        raise ReceiverError(f"{name_of(kind)} returned {fault}")
    return found
