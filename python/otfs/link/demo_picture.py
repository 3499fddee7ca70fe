# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that `gr_otfs demo` saves."""

from typing import IO

import numpy as np
from matplotlib.figure import Figure

from .. import _core
from ..csi import Csi, delay_doppler_image
from ..otfs_python import frame_format

RANGE_DB = 28
POINTS = 8000


def draw(
    file: IO[bytes], format: frame_format, mcs: str, csi: Csi | None, symbols: np.ndarray
) -> None:
    """A PNG of one frame's delay-Doppler channel, and of the last equalized symbols."""
    sheet = Figure(figsize=(10, 4.2), dpi=100, layout="constrained")
    left, right = sheet.subplots(1, 2, width_ratios=(1.25, 1))
    left.set(title="Estimated channel, one frame", xlabel="delay (µs)", ylabel="Doppler shift (Hz)")
    if csi:
        image = delay_doppler_image(csi, 1.5 * format.max_doppler_hz)
        power_db = image.power_db - image.power_db.max()
        shown = left.imshow(
            power_db,
            "magma",
            interpolation="bilinear",
            aspect="auto",
            origin="lower",
            extent=image.extent,
            vmin=-RANGE_DB,
        )
        sheet.colorbar(shown, label="power (dB)")
    points, ideal = symbols[-POINTS:], _core.constellation(_core.mcs(mcs).bits_per_symbol)
    right.plot(points.real, points.imag, ".", markersize=3, alpha=0.35, markeredgewidth=0)
    right.plot(ideal.real, ideal.imag, "+", color="C3")
    right.set(title=f"Equalized symbols, {mcs}", xlabel="I", ylabel="Q", aspect="equal")
    right.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
    sheet.savefig(file, format="png")
