# SPDX-License-Identifier: GPL-3.0-or-later
"""`csi` messages as arrays, and as a picture of the delay-Doppler plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from .otfs_python import frame_format

_REALS = ("step_s", "tap_spacing_s", "first_delay_s", "noise_power")


@dataclass(frozen=True)
class Csi:
    """One frame's channel estimate. The fields are the message's keys (docs/messages.md)."""

    taps: np.ndarray  # [rx antenna, tx antenna, l, k]
    step_s: float  # from one k to the next
    tap_spacing_s: float  # from one l to the next
    first_delay_s: float  # of l = 0, from the nominal first path
    noise_power: float  # on the scale of the taps

    @classmethod
    def from_taps(cls, format: frame_format, taps: np.ndarray, noise_power: float) -> "Csi":
        """From a receiver's taps [R, T, L, received_length], sampled about once a slot."""
        period_s = 1 / format.symbol_rate
        step = max(format.delay_bins // 2, 1) if format.doppler_bins < 8 else format.delay_bins
        first_delay_s = -format.precursor_taps * period_s
        return cls(taps[..., ::step], step * period_s, period_s, first_delay_s, noise_power)

    @classmethod
    def from_message(cls, message: Any) -> "Csi":
        """Raises ValueError for a message that is not a whole, finite estimate."""
        try:
            shape = pmt.s32vector_elements(_entry(message, "shape"))
            taps = np.array(pmt.c32vector_elements(_entry(message, "taps")), np.complex64)
            csi = cls(taps.reshape(shape), *(pmt.to_double(_entry(message, k)) for k in _REALS))
        except (ValueError, TypeError, RuntimeError) as error:
            raise ValueError(f"not a csi message: {error}") from None
        finite = np.isfinite(taps).all() and np.isfinite([getattr(csi, k) for k in _REALS]).all()
        if len(shape) != 4 or not (finite and min(*shape, csi.step_s, csi.tap_spacing_s) > 0):
            raise ValueError("not a csi message: it needs finite taps on four axes, and steps > 0")
        return csi

    def to_message(self, frame_info: Any = None) -> Any:
        """The message, with the keys of the dictionary `frame_info` too."""
        entries = {key: pmt.from_double(float(getattr(self, key))) for key in _REALS}
        entries["taps"] = pmt.init_c32vector(self.taps.size, self.taps.ravel().tolist())
        entries["shape"] = pmt.init_s32vector(4, list(self.taps.shape))
        message = pmt.make_dict() if frame_info is None else frame_info
        for key, value in entries.items():
            message = pmt.dict_add(message, pmt.intern(key), value)
        return message


def _entry(message: Any, key: str) -> Any:
    value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
    if pmt.is_null(value):
        raise ValueError(f"it has no {key!r}")
    return value


@dataclass(frozen=True)
class DelayDopplerImage:
    """Power on an even grid. A lone path of unit gain peaks at 0 dB."""

    power_db: np.ndarray  # [Doppler, delay]
    delays_us: np.ndarray  # [delay]
    dopplers_hz: np.ndarray  # [Doppler]

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, as Matplotlib's `imshow(origin="lower")` takes them."""
        return (*self.delays_us[[0, -1]].tolist(), *self.dopplers_hz[[0, -1]].tolist())


def delay_doppler_image(
    csi: Csi, max_doppler_hz: float | None = None, shape: tuple[int, int] = (96, 128)
) -> DelayDopplerImage:
    """The spreading function's power, averaged over antenna pairs, at [Doppler, delay] points.

    The Doppler axis spans +-`max_doppler_hz`: by default four times the resolution, which is one
    over the frame's duration. Both axes are tapered, or side lobes would look like paths.
    """
    taps, instants = csi.taps.shape[2:]
    limit_hz = min(max_doppler_hz or 4 / (instants * csi.step_s), 0.5 / csi.step_s)
    dopplers_hz = np.linspace(-limit_hz, limit_hz, shape[0])
    taper = np.kaiser(instants, 3)
    times_s = np.arange(instants) * csi.step_s
    to_doppler = np.exp(-2j * np.pi * np.outer(dopplers_hz, times_s)) * taper / taper.sum()
    positions = np.linspace(0, max(taps - 1, 1), shape[1])
    offsets = np.arange(taps)[:, None] - positions
    to_delay = np.sinc(offsets) * np.exp(-((offsets / 5) ** 2))
    spreading = to_doppler @ np.swapaxes(csi.taps, -1, -2) @ to_delay
    power = np.mean(abs(spreading) ** 2, axis=(0, 1))
    delays_us = 1e6 * (csi.first_delay_s + positions * csi.tap_spacing_s)
    return DelayDopplerImage(10 * np.log10(power + 1e-20), delays_us, dopplers_hz)
