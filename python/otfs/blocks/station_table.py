# SPDX-License-Identifier: GPL-3.0-or-later
"""The link panel's table of a station's two directions."""

from collections.abc import Mapping
from typing import Any

from PyQt5 import QtCore, QtWidgets

from ..mac.readings import STATES, readings

SIDES = {"tx": "To the peer", "rx": "From the peer"}


class StationTable(QtWidgets.QGroupBox):
    """Hidden until it is given statistics."""

    def __init__(self) -> None:
        super().__init__()
        self.statistics: Mapping[str, Any] = {}
        self._cells: dict[tuple[str, str], QtWidgets.QLabel] = {}
        grid = QtWidgets.QGridLayout(self)
        for column, (side, heading) in enumerate(SIDES.items(), 1):
            grid.addWidget(QtWidgets.QLabel(heading), 0, column, QtCore.Qt.AlignmentFlag.AlignRight)
            for row, label in enumerate(readings({}), 1):
                if column == 1:
                    grid.addWidget(QtWidgets.QLabel(label), row, 0)
                cell = self._cells[side, label] = QtWidgets.QLabel()
                cell.setStyleSheet("font-weight: bold")
                cell.setAlignment(QtCore.Qt.AlignmentFlag.AlignRight)
                # Room for the widest value, or the window's layout would shift.
                cell.setMinimumWidth(cell.fontMetrics().horizontalAdvance("64qam-uncoded--"))
                grid.addWidget(cell, row, column, QtCore.Qt.AlignmentFlag.AlignVCenter)
        self.hide()

    def show_statistics(self, statistics: Any) -> None:
        """Any other message is ignored, as when the wrong port is connected."""
        if not isinstance(statistics, dict) or not statistics.keys() >= {"state", *SIDES}:
            return
        self.statistics = statistics
        self.setTitle(STATES[statistics["state"]].capitalize())
        for side in SIDES:
            for label, text in readings(statistics[side]).items():
                self._cells[side, label].setText(text)
        self.show()
