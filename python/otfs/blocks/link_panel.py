# SPDX-License-Identifier: GPL-3.0-or-later
"""A live table of the link's state."""

import math
import time
from collections.abc import Callable

import pmt
from PyQt5 import QtCore, QtGui, QtWidgets

from ..interference_report import CRIPPLING_SHARE
from .display import Display, check_range
from .link_meter import KEYS, TOLERABLE_ERROR_RATE, LinkMeter, cause
from .mailbox import collect
from .station_table import StationTable

PORTS = ["stats", "pdus", "errors", "interference"]
NOTHING = "\N{EN DASH}"
GOOD, BAD = QtGui.QColor("#1a7f37"), QtGui.QColor("#cf222e")


def _scaled(unit: str) -> Callable[[float], str]:
    def text(value: float) -> str:
        if abs(value) < 1e3:
            return f"{value:.0f} {unit}"
        return f"{value / 1e3:.1f} k{unit}" if abs(value) < 1e6 else f"{value / 1e6:.2f} M{unit}"

    return text


# For each reading: its label, its text, and the value above which it turns red.
ROWS: dict[str, tuple[str, Callable[[float], str], float]] = {
    "snr_db": ("SNR", "{:.1f} dB".format, math.inf),
    "level_db": ("Level", "{:.1f} dBFS".format, -6),
    "carrier_offset_hz": ("Carrier offset", _scaled("Hz"), math.inf),
    "doppler_spread_hz": ("Doppler spread", _scaled("Hz"), math.inf),
    "delay_spread_s": ("Delay spread", lambda s: f"{1e6 * s:.2f} \N{MICRO SIGN}s", math.inf),
    "clip_db": ("Clipping", "{:.1f} dB".format, math.inf),
    "interference_db": ("Interference cut", "{:+.1f} dB".format, math.inf),
    "interference_offset_hz": ("    its offset", _scaled("Hz"), math.inf),
    "interference_bandwidth_hz": ("    its bandwidth", _scaled("Hz"), math.inf),
    "excised_share": ("    band notched", "{:.1%}".format, CRIPPLING_SHARE),
    "blanked_share": ("    time blanked", "{:.1%}".format, CRIPPLING_SHARE),
    "passes": ("Passes", "{:.1f}".format, math.inf),
    "packet_error_rate": ("Packet error rate", "{:.2%}".format, TOLERABLE_ERROR_RATE),
    "payload_bit_rate": ("Payload rate", _scaled("b/s"), math.inf),
    "packets": ("Packets received", "{:,.0f}".format, math.inf),
    "lost_packets": ("Packets lost", "{:,.0f}".format, math.inf),
    "wrong_packets": ("Packets wrong", "{:,.0f}".format, 0),
    "load": ("Receiver load", "{:,.0%}".format, 1),
    "dropped_frames": ("Frames dropped", "{:,.0f}".format, 0),
}


class link_panel(Display):
    """SNR, carrier offset, Doppler spread, interference, packet error rate, payload rate and load.

    In: a receiver's `stats` and `pdus`. Lost packets are counted by gaps in one transmitter's
    sequence numbers, or by an error_counter if its `stats` go to `errors`. With the receiver's
    `interference` too, it tells interference from a weak signal, even if no frame is found.
    With a station's `link`, a second table shows both directions of a two-way link.

    window_s: means and rates are over this time, by the computer's clock.
    """

    def __init__(
        self, title: str = "Link", window_s: float = 2, update_time_s: float = 0.25
    ) -> None:
        super().__init__([*PORTS, "link"], KEYS, update_time_s)
        self._meter = LinkMeter(window_s, time.monotonic())
        self.set_window_s(window_s)
        self._readings: dict[str, float] = {}

        box = QtWidgets.QGroupBox(title)
        grid = QtWidgets.QGridLayout(box)
        self._state = _value_label()
        widest = self._state.fontMetrics().horizontalAdvance("No frames: unknown signal")
        self._state.setMinimumWidth(widest)
        grid.addWidget(self._state, 0, 0, 1, 2)
        self._values = {key: _value_label() for key in ROWS}
        for row, (key, value) in enumerate(self._values.items(), 1):
            value.setAlignment(QtCore.Qt.AlignmentFlag.AlignRight)
            # Room for the widest value, or the window's layout would shift as the digits change.
            value.setMinimumWidth(value.fontMetrics().horizontalAdvance("-000.0 dBFS"))
            grid.addWidget(QtWidgets.QLabel(ROWS[key][0]), row, 0)
            grid.addWidget(value, row, 1, QtCore.Qt.AlignmentFlag.AlignVCenter)
        self._widget.setSizePolicy(QtWidgets.QSizePolicy.Maximum, QtWidgets.QSizePolicy.Preferred)
        layout = QtWidgets.QHBoxLayout(self._widget)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(box)
        self._station = StationTable()
        layout.addWidget(self._station, alignment=QtCore.Qt.AlignmentFlag.AlignTop)
        self.refresh()

    def set_window_s(self, window_s: float) -> None:
        """The time that means and rates cover."""
        check_range("window_s", window_s, 0.1, 600)
        self._meter.window_s = window_s

    def readings(self) -> dict[str, float]:
        """The numbers on show, by the keys in docs/blocks.md. One that is blank is left out."""
        return dict(self._readings)

    def refresh(self) -> None:
        readings = self._meter.update(time.monotonic(), *(collect(self, port) for port in PORTS))
        self._readings = readings
        for key, (_, text, limit) in ROWS.items():
            value = readings.get(key, math.nan)
            shown = text(value) if math.isfinite(value) else NOTHING
            _show(self._values[key], shown, BAD if value > limit else None)
        if (link := collect(self, "link")).messages and pmt.is_dict(link.newest):
            self._station.show_statistics(pmt.to_python(link.newest))
        if self._station.statistics.get("state") == "up":  # an idle link has no packets
            _show(self._state, f"Receiving {readings['frame_rate']:.0f} frames/s", GOOD)
        else:
            _show(self._state, *_state(readings))


def _state(readings: dict[str, float]) -> tuple[str, QtGui.QColor]:
    rate, why = readings["frame_rate"], cause(readings)
    if not rate:
        return (f"No frames: {why}" if why else "Searching: no frames"), BAD
    if not readings["payload_bit_rate"]:
        return (f"No packets: {why}" if why else "Frames, but no packets"), BAD
    if why:
        return f"Losses: {why}", BAD
    return f"Receiving {rate:.{int(rate < 10)}f} frames/s", GOOD


def _value_label() -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    font = label.font()
    font.setBold(True)
    label.setFont(font)
    return label


def _show(label: QtWidgets.QLabel, text: str, colour: QtGui.QColor | None) -> None:
    palette = QtGui.QPalette()
    if colour is not None:
        palette.setColor(QtGui.QPalette.WindowText, colour)
    label.setPalette(palette)
    label.setText(text)
