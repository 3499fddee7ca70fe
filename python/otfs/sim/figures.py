# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of results."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import figure, ticker
from matplotlib.axes import Axes
from PIL import Image

from .experiment import RATES
from .results import Row

LABELS = {
    "snr_db": "SNR (dB)",
    "doppler_hz": "largest Doppler shift (Hz)",
    "speed_kmh": "speed (km/h)",
    "doppler_error": "NMSE of the Doppler shifts given",
    "ber": "bit error rate",
    "raw_ber": "bit error rate ahead of the decoder",
    "missed": "frames that the synchronizer missed",
    "ser": "symbol error rate",
    "per": "packet error rate",
    "nmse": "NMSE (dB)",
    "multiplications": "real multiplications for a frame",
    "matrix_nmse": "NMSE of the channel matrix (dB)",
    "cpu_s": "CPU time for a frame (s)",
}
EXACT_NMSE = 1e-12  # the rounding of a baseline that is given the channel
MARKERS = "os^vDPX<>*h"
COLORS = [*(f"C{index}" for index in range(10)), "black", "gold", "navy", "lime", "magenta"]


@dataclass(frozen=True)
class Figure:
    """One panel. A metric whose name holds `mse` is drawn in dB. Zeros are left out."""

    experiment: str | tuple[str, ...]  # several must sweep the same parameter
    metric: str
    title: str = ""
    receivers: Sequence[str] | None = None  # all that have the metric, unless given
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False

    @property
    def experiments(self) -> tuple[str, ...]:
        return (self.experiment,) if isinstance(self.experiment, str) else self.experiment


def _draw(axes: Axes, panel: Figure, rows: Sequence[Row], styles: dict[str, int]) -> None:
    logarithmic, decibels = (
        panel.metric in (*RATES, "cpu_s", "multiplications"),
        "mse" in panel.metric,
    )
    rows = [row for row in rows if row["experiment"] in panel.experiments]
    curves: dict[tuple[int, str], list[Row]] = {}
    for row in rows:
        wanted = panel.receivers is None or row["receiver"] in panel.receivers
        if wanted and row["metric"] == panel.metric:
            order = panel.experiments.index(row["experiment"])
            curves.setdefault((order, row["receiver"]), []).append(row)
    lowest = np.inf
    for (order, name), points in curves.items():
        experiment, style = panel.experiments[order], styles.setdefault(name, len(styles))
        numeric = all(type(row["x"]) in (int, float) and np.isfinite(row["x"]) for row in rows)
        if numeric:
            points.sort(key=lambda point: point["x"])
        x = [point["x"] if numeric else str(point["x"]) for point in points]
        y = np.array([[point[key] for point in points] for key in ("value", "low", "high")])
        if logarithmic or decibels:
            y[:, ~(y[0] > (EXACT_NMSE if decibels else 0))] = np.nan
            lowest = np.fmin.reduce(y[0], initial=lowest)
            y = np.maximum(y, 1e-30)
        y = 10 * np.log10(y) if decibels else y
        color = COLORS[style % len(COLORS)]
        axes.plot(
            x,
            y[0],
            color=color,
            marker=MARKERS[style % len(MARKERS)],
            markersize=4,
            linestyle=("-", "--", ":", "-.")[order % 4],
            label=f"{name}, {experiment}" if len(panel.experiments) > 1 else name,
        )
        axes.fill_between(x, y[1], y[2], color=color, alpha=0.15, linewidth=0)
    if logarithmic and np.isfinite(lowest):
        axes.set_yscale("log")
        axes.set_ylim(bottom=lowest / 3)
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    parameter = rows[0]["parameter"]
    axes.set_xlabel(panel.x_label or LABELS.get(parameter, parameter))
    axes.set_ylabel(panel.y_label or LABELS.get(panel.metric, panel.metric))
    if panel.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set_title(panel.title, fontsize=10)
    axes.grid(alpha=0.3)
    if curves:
        axes.legend(fontsize=7)


def render(panels: Sequence[Figure], rows: Sequence[Row], dpi: int = 90) -> bytes:
    """A PNG of the panels side by side, with their intervals shaded."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    lines = -(-len(panels) // columns)
    sheet = figure.Figure(figsize=(4.2 * columns, 3.4 * lines), dpi=dpi, layout="constrained")
    styles: dict[str, int] = {}  # a receiver looks the same in every panel
    for index, panel in enumerate(panels):
        _draw(sheet.add_subplot(lines, columns, index + 1), panel, rows, styles)
    return to_png(sheet)


def to_png(sheet: figure.Figure) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    sheet.savefig(full, format="png")
    # A palette makes the file a third of the size.
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return small.getvalue()
