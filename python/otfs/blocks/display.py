# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Qt displays share."""

from PyQt5 import QtCore, QtWidgets

from ..otfs_python import _core


class Display(_core.mailbox):
    """A block with a widget. Messages stop in C++, and a Qt timer looks at what has come.

    A window that is slow or frozen therefore skips messages, and the link does not notice.
    """

    def __init__(self, ports: list[str], keys: list[str], update_time_s: float) -> None:
        name = type(self).__name__
        if not isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
            # Qt would abort the process at the first widget.
            raise RuntimeError(
                f"{name} needs a QApplication; in GRC, set Generate Options to QT GUI"
            )
        super().__init__(f"otfs_{name}", ports, keys)
        self._widget = QtWidgets.QWidget()
        self._timer = QtCore.QTimer(self._widget)
        self.set_update_time_s(update_time_s)
        self._timer.timeout.connect(self.refresh)

    def qwidget(self) -> QtWidgets.QWidget:
        """The widget to put in a layout."""
        return self._widget

    def set_update_time_s(self, update_time_s: float) -> None:
        """The time from one refresh to the next."""
        check_range("update_time_s", update_time_s, 0.02, 60)
        # By way of Qt's queue, since a setter may be called from any thread.
        interval_ms = QtCore.Q_ARG(int, round(1e3 * update_time_s))
        QtCore.QMetaObject.invokeMethod(self._timer, "start", interval_ms)

    def refresh(self) -> None:
        """Show what has arrived. The timer calls this."""
        raise NotImplementedError


def check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise ValueError(f"{name} is {value:g}; it must be from {lowest:g} to {highest:g}")
