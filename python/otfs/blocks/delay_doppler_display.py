# SPDX-License-Identifier: GPL-3.0-or-later
"""A live heat map of the channel."""

import atexit
import time
import weakref
from dataclasses import replace

import numpy as np
from PyQt5 import QtCore, QtWidgets, sip

# PyQtGraph takes whichever Qt binding is loaded already, and it must be GNU Radio's.
import pyqtgraph  # isort: skip

from ..csi import Csi, DelayDopplerImage, delay_doppler_image
from .display import Display, check_range
from .mailbox import Series, collect

STALE_S = 3


def _delete_before_application(view: QtWidgets.QWidget) -> None:
    """PyQtGraph's items call into Python as they are deleted. In the midst of PyQt's own last
    clean-up, that crashes one program in a few hundred as its window closes.
    """
    weak_view = weakref.ref(view)

    def delete() -> None:
        if (alive := weak_view()) is not None and not sip.isdeleted(alive):
            sip.delete(alive)

    # The clean-up comes when the application is freed, or else at exit.
    atexit.register(weakref.finalize(QtWidgets.QApplication.instance(), delete))


class delay_doppler_display(Display):
    """The estimated channel as a heat map, delay in microseconds against Doppler shift in Hz.

    In: `csi` from a receiver, or a tracker's output. Each refresh draws the newest message.
    0 dB is the strongest point, and 0 Hz the mean carrier offset of recent frames.

    max_doppler_hz: the Doppler axis spans this on either side; 0 for four times the resolution.
    range_db: the span of the colours.
    average: the weight of each new picture, from 1 for no averaging down to 0.01.
    """

    def __init__(
        self,
        title: str = "Delay-Doppler channel",
        max_doppler_hz: float = 0,
        range_db: float = 20,
        average: float = 0.5,
        update_time_s: float = 0.2,
    ) -> None:
        super().__init__(["csi"], ["carrier_offset_hz"], update_time_s)
        self.set_max_doppler_hz(max_doppler_hz)
        self.set_range_db(range_db)
        self.set_average(average)
        self._image: DelayDopplerImage | None = None
        self._offsets_hz: Series | None = None
        self._drawn_at_s = -np.inf
        self._title, self._caption, self._shown_range_db = title, "", range_db

        view = pyqtgraph.PlotWidget(background="w")
        _delete_before_application(view)
        view.setMinimumSize(360, 240)
        self._plot = view.getPlotItem()
        self._picture = pyqtgraph.ImageItem(axisOrder="row-major")
        self._plot.addItem(self._picture)
        self._plot.setMenuEnabled(False)
        self._plot.setDefaultPadding(0)
        self._scale = pyqtgraph.ColorBarItem(
            (-range_db, 0), width=14, colorMap="viridis", interactive=False, pen="k"
        )
        self._scale.setImageItem(self._picture, insert_in=self._plot)
        for axis, label in (
            (self._plot.getAxis("bottom"), "Delay (\N{MICRO SIGN}s)"),
            (self._plot.getAxis("left"), "Doppler shift (Hz)"),
            (self._scale.axis, "Power (dB)"),
        ):
            axis.enableAutoSIPrefix(False)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.setLabel(label)
        layout = QtWidgets.QVBoxLayout(self._widget)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(view)
        self.refresh()

    def set_max_doppler_hz(self, max_doppler_hz: float) -> None:
        """Half the Doppler axis; 0 for four times the resolution."""
        check_range("max_doppler_hz", max_doppler_hz, 0, 1e9)
        self._max_doppler_hz = max_doppler_hz

    def set_range_db(self, range_db: float) -> None:
        """The span of the colours."""
        check_range("range_db", range_db, 1, 200)
        self._range_db = range_db

    def set_average(self, average: float) -> None:
        """The weight of each new picture."""
        check_range("average", average, 0.01, 1)
        self._average = average

    def image(self) -> DelayDopplerImage | None:
        """The picture on show, on the scale of the taps; None ahead of the first."""
        return self._image

    def refresh(self) -> None:
        mail = collect(self, "csi")
        if self._range_db != self._shown_range_db:
            self._shown_range_db = self._range_db
            self._scale.setLevels((-self._range_db, 0))
        if mail.messages:
            try:
                csi = Csi.from_message(mail.newest)
            except ValueError:
                self._set_caption("connect csi to a receiver's csi port")
                return
            if offsets_hz := mail.numbers.get("carrier_offset_hz"):
                csi = self._recentre(csi, offsets_hz)
            self._draw(delay_doppler_image(csi, self._max_doppler_hz))
        self._set_caption("no frames" if time.monotonic() - self._drawn_at_s > STALE_S else "")

    def _recentre(self, csi: Csi, offsets_hz: Series) -> Csi:
        """The synchronizer takes some of each frame's Doppler for carrier offset. Putting back the
        newest frame's departure from the trend keeps the paths still, under a drift too."""
        earlier, self._offsets_hz = self._offsets_hz or offsets_hz, offsets_hz
        mean_hz = offsets_hz.total / offsets_hz.length
        rise_hz = mean_hz - earlier.total / earlier.length
        trend_hz = mean_hz + rise_hz * (offsets_hz.length - 1) / (
            offsets_hz.length + earlier.length
        )
        turns = (offsets_hz.last - trend_hz) * csi.step_s * np.arange(csi.taps.shape[-1])
        return replace(csi, taps=csi.taps * np.exp(2j * np.pi * turns))

    def _draw(self, image: DelayDopplerImage) -> None:
        if not (np.isfinite(image.power_db).all() and np.isfinite(image.extent).all()):
            return
        if self._image and self._image.extent == image.extent:
            old, new = 10 ** (self._image.power_db / 10), 10 ** (image.power_db / 10)
            power = (1 - self._average) * old + self._average * new
            image = replace(image, power_db=10 * np.log10(power))
        moved = not self._image or self._image.extent != image.extent
        # A tracker gives zeros for a channel that it cannot predict; those stay dark.
        peak_db = max(image.power_db.max(), -100)
        self._picture.setImage(image.power_db - peak_db, autoLevels=False)
        if moved:
            left, right, bottom, top = image.extent
            self._picture.setRect(QtCore.QRectF(left, bottom, right - left, top - bottom))
        self._image, self._drawn_at_s = image, time.monotonic()

    def _set_caption(self, state: str) -> None:
        caption = ": ".join(filter(None, [self._title, state])) or " "
        if caption != self._caption:
            self._caption = caption
            self._plot.setTitle(caption, color="k")
