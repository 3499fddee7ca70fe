# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows that the benchmark can measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...io.text import suggest
from .runs import Signal

LOSS_POINT_DB = 6.5  # where mobile loses 1% of its qpsk-1/2 packets
SHORT_MESSAGE_S = 0.002  # what `channel` and a two-way station send
BURST_GAP = 2000  # samples: enough that no frame is taken for the sequel of the one before
DEFAULT = ("base", "two-cores", "noise", "transmitter")
# One frame at two rates. EVA is ten times as many symbols long at the higher, and the Doppler shift
# is scaled so that a slot fades as much in each.
_LONG_SLOTS = (("delay_bins", 2304), ("guard_length", 160))
_16_TAPS = (
    *_LONG_SLOTS,
    ("symbol_rate", 3.072e6),
    ("max_delay_s", 2.6e-6),
    ("max_doppler_hz", 300),
)
_160_TAPS = (*_LONG_SLOTS, ("symbol_rate", 30.72e6), ("max_delay_s", 4.94e-6))


@dataclass(frozen=True)
class Row:
    name: str
    signal: Signal
    kind: Literal["file", "live", "transmitter", "reading"] = "file"
    threads: int = 1
    options: tuple[tuple[str, Any], ...] = ()  # keywords of otfs.receiver
    message_s: float | None = None  # the length of a live sender's messages; None for `tx`'s
    against: str | None = None  # the key of the row that this one is compared with


def _table(base: Signal) -> dict[str, Row]:
    mobile, tenth = Signal(frames=base.frames), max(base.frames // 10, 1)
    wide = replace(mobile, profile="broadband", frames=max(base.frames // 4, 1))
    fast: dict[str, Any] = {"mcs": "16qam-3/4", "snr_db": 25}
    long = replace(wide, frames=tenth)
    return {
        "base": Row(f"{base.mcs} at {base.snr_db:g} dB", base),
        "two-cores": Row("the same on two cores", base, threads=2, against="base"),
        "noise": Row("searching noise", replace(base, noise_only=True)),
        "transmitter": Row("transmitter", base, "transmitter"),
        "live": Row("live on ZeroMQ", base, "live", against="base"),
        "live-short": Row(
            "live, in 2 ms messages", base, "live", message_s=SHORT_MESSAGE_S, against="base"
        ),
        "bursts": Row("lone bursts", replace(base, gap=BURST_GAP), against="base"),
        "no-excision": Row(
            "without excision", base, options=(("excision", False),), against="base"
        ),
        "16qam": Row("16qam-3/4 at 25 dB", replace(mobile, **fast)),
        "weak": Row(f"qpsk-1/2 at {LOSS_POINT_DB} dB", replace(mobile, snr_db=LOSS_POINT_DB)),
        "size": Row("ten times the frame size", replace(mobile, size=10, frames=tenth)),
        "length": Row("ten times the length", replace(mobile, frames=10 * base.frames)),
        "mimo": Row("mimo, 2 x 2", replace(mobile, profile="mimo", frames=2 * tenth)),
        "wideband": Row("wideband on two cores", replace(mobile, profile="wideband"), threads=2),
        "chen": Row("chen", replace(mobile, profile="chen", frames=5 * tenth)),
        "broadband": Row("broadband, qpsk-1/2", wide),
        "broadband-16qam": Row("broadband, 16qam-3/4", replace(wide, **fast)),
        "broadband-two-cores": Row("broadband on two cores", wide, threads=2, against="broadband"),
        "few-taps": Row(
            "16 taps", replace(long, changes=_16_TAPS, doppler_hz=long.doppler_hz / 10)
        ),
        "taps": Row("160 taps, at 30.72 M", replace(long, changes=_160_TAPS), against="few-taps"),
        "reading": Row("reading broadband's file", wide, "reading", against="broadband"),
    }


def row_keys() -> list[str]:
    return list(_table(Signal()))


def choose(base: Signal, keys: Sequence[str]) -> dict[str, Row]:
    """The rows of those keys and the ones that they are compared with, in the table's order."""
    table = _table(base)
    for key in keys:
        if key not in table:
            raise ValueError(f"unknown row {key!r}; {suggest(key, table)}")
    wanted = {*keys, *(table[key].against for key in keys)}
    return {key: row for key, row in table.items() if key in wanted}
