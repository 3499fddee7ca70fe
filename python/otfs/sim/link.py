# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a physical link on arrays. `run.Run` sends frames through it."""

import math
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from .. import _core
from ..amplifier_table import choose_amplifier
from ..channel_table import load_channel_table
from ..interferers import KEYS_OF_FIRST, change_first
from ..interferers import interferer as Interferer
from ..io.text import plain_name
from ..otfs_python import frame_format
from ..profile import load_profile
from . import fading

LIGHT_KMH = 299_792_458 * 3.6
MAX_DELAY_SYMBOLS = 256
MAX_RUN_TAPS = 1 << 27
# Every train scenario repeats itself within this distance.
TRACK_M = 42e3
# The settings that act on samples, and are keywords of the channel block as they stand.
_ON_SAMPLES = (
    "carrier_offset_hz",
    "clock_offset_ppm",
    "amplifier_drive_db",
    "erasure_share",
    "erasure_s",
    "linewidth_hz",
    "dc_offset_db",
    "iq_image_db",
    "output_gain_db",
    "adc_bits",
)
_NEEDS = {"residual_offset_hz": "ideal"} | dict.fromkeys(
    (*_ON_SAMPLES, "interferer", *KEYS_OF_FIRST, "amplifier", "excision"), "real"
)


@dataclass(frozen=True)
class Link:
    """The settings of a link. docs/sweeps.md describes them."""

    profile: str | frame_format = "mobile"
    overrides: tuple[tuple[str, Any], ...] = ()  # profile keys; `pilot.rows` reaches into `pilot`
    mcs: str = "qpsk-1/2"
    snr_db: float = 15.0
    channel: str = "EVA"
    delay_spread_s: float = 363e-9
    rays: int = 16
    doppler_hz: float | None = None
    speed_kmh: float | None = None
    carrier_hz: float = 4e9
    paths: tuple[tuple[float, ...], ...] = ()  # (delay_s, doppler_hz, power_db), for `channel`
    synchronizer: Literal["ideal", "real"] = "ideal"
    residual_offset_hz: float = 0.0
    carrier_offset_hz: float = 0.0
    clock_offset_ppm: float = 0.0
    timing_offset: float | None = None
    clip_db: float = math.inf
    rx_antennas: int | None = None
    frames: int = 1
    warm_up: int = 0
    train_position_m: float | None = None
    interferer: str | None = None
    interferer_level_db: float | None = None
    interferer_frequency_hz: float | None = None
    interferer_width_hz: float | None = None
    amplifier: str = "none"
    amplifier_drive_db: float = 0.0
    erasure_share: float = 0.0
    erasure_s: float = 2e-3
    linewidth_hz: float = 0.0
    dc_offset_db: float = -math.inf
    iq_image_db: float = -math.inf
    output_gain_db: float = 0.0
    adc_bits: int = 0
    excision: bool = True

    def __post_init__(self) -> None:
        for name, low, high in (
            ("snr_db", -100, math.inf),
            ("delay_spread_s", 0, 1),
            ("rays", 1, 256),
            ("doppler_hz", 0, 1e9),
            ("speed_kmh", 0, 1e6),
            ("carrier_hz", 1, 1e13),
            ("residual_offset_hz", -1e9, 1e9),
            ("carrier_offset_hz", -1e9, 1e9),
            ("clock_offset_ppm", -1e4, 1e4),
            ("timing_offset", -4, 4),
            ("clip_db", -20, math.inf),
            ("rx_antennas", 1, 4),
            ("frames", 1, 1000),
            ("warm_up", 0, 1000),
        ):
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise ValueError(f"{name} is {value}; it must be from {low} to {high}")
        if not is_table(self.channel) and not is_scenario(self.channel):
            _core.delay_profile(self.channel)
        Interferer.parse(self.interferer or "none")
        if self.overrides and isinstance(self.profile, frame_format):
            raise ValueError("a profile's keys cannot change a finished format; name the profile")
        if self.doppler_hz is not None and self.speed_kmh is not None:
            raise ValueError("give doppler_hz or speed_kmh, not both")
        if any(len(path) != 3 or not np.isfinite(path).all() for path in self.paths):
            raise ValueError(
                "give each of the paths as three numbers: delay_s, doppler_hz, power_db"
            )

    @property
    def format(self) -> frame_format:
        if isinstance(self.profile, frame_format):
            return self.profile
        return _load(self.profile, self.overrides)

    @property
    def receive_antennas(self) -> int:
        return self.rx_antennas or self.format.tx_antennas

    @property
    def max_doppler_hz(self) -> float:
        """Unless given, half of what the profile covers; or 0, for a scenario's own shifts."""
        if self.speed_kmh is not None:
            return self.speed_kmh / LIGHT_KMH * self.carrier_hz
        if self.doppler_hz is not None:
            return self.doppler_hz
        return 0 if is_scenario(self.channel) else self.format.max_doppler_hz / 2

    @property
    def interferers(self) -> list[Interferer]:
        """Those of `interferer`, with the `interferer_` settings laid over the first."""
        given = {key: getattr(self, key) for key in KEYS_OF_FIRST}
        changes = {key: value for key, value in given.items() if value is not None}
        return change_first(Interferer.parse(self.interferer or "none"), changes)

    def files_stamp(self) -> str:
        """Changes when the amplifier's table or a recorded interferer does. Empty without them."""
        table = choose_amplifier(self.amplifier)
        stamps = [other._file_stamp() for other in self.interferers if other.kind == "recording"]
        return "".join(map(repr, [*stamps, *([] if isinstance(table, str) else table)]))

    def check(self, needs_truth: bool = False) -> None:
        """Raise the ValueError that a run would."""
        if self.synchronizer == "real" and needs_truth:
            raise ValueError("a baseline that is given the channel needs `synchronizer: ideal`")
        for key, synchronizer in _NEEDS.items():
            if getattr(self, key) != getattr(Link, key) and self.synchronizer != synchronizer:
                raise ValueError(f"{key} needs `synchronizer: {synchronizer}`")
        for key in KEYS_OF_FIRST:
            if getattr(self, key) is not None and not self.interferer:
                raise ValueError(f"{key} needs an `interferer`, such as noise")
        if self.synchronizer == "real":
            self.sample_channel(0, signal_power=1)
        count = (self.warm_up + self.frames) * self.format.received_length
        rays = self.draw_rays(0)
        taps = len(rays.lags(self.format.channel_taps)) * rays.gains[..., 0].size
        if count * taps > MAX_RUN_TAPS:
            raise ValueError("the true channel of so long a run needs over 1 GB; lower `frames`")
        codec(self.format.data_symbols, self.mcs)

    def _draw_paths(self, seed: int) -> list[tuple[float, float, complex]]:
        """Those of `paths`, with random phases, or of a channel table; at unit power in all."""
        if self.paths:
            delays_s, dopplers_hz, powers_db = np.array(self.paths).T
            phases = np.exp(2j * np.pi * np.random.default_rng([seed, 3]).random(len(delays_s)))
            gains = 10 ** ((powers_db - powers_db.max()) / 20) * phases
        elif is_table(self.channel):
            rows = load_channel_table(
                self.channel, doppler_hz=self.max_doppler_hz, rays=self.rays, seed=seed
            )
            delays_s, dopplers_hz, gains = map(np.array, zip(*rows, strict=True))
            if not gains.any():
                raise ValueError(f"every path of {self.channel} has a gain of zero")
        else:
            return []
        gains = gains / np.linalg.norm(gains)
        return list(zip(delays_s - delays_s.min(), dopplers_hz, gains, strict=True))

    def channel_model(self, seed: int, **options: Any) -> "_core.channel_model":
        """The channel block's model."""
        format, paths = self.format, self._draw_paths(seed)
        position_m = self.train_position_m
        if position_m is None:
            position_m = np.random.default_rng([seed, 4]).uniform(0, TRACK_M)
        return _core.channel_model(
            format.sample_rate,
            profile="none" if paths else self.channel,
            doppler_hz=self.max_doppler_hz,
            delay_spread_s=self.delay_spread_s,
            rays=self.rays,
            paths=paths,
            samples_per_symbol=format.samples_per_symbol,
            tx_antennas=format.tx_antennas,
            rx_antennas=self.receive_antennas,
            seed=seed,
            train_position_m=position_m,
            **options,
        )

    def sample_channel(self, seed: int, signal_power: float) -> "_core.channel_model":
        """That model, with the noise and all else that the real synchronizer meets."""
        return self.channel_model(
            seed,
            snr_db=self.snr_db,
            signal_power=signal_power,
            interferers=self.interferers,
            amplifier=choose_amplifier(self.amplifier),
            **{key: getattr(self, key) for key in _ON_SAMPLES},
        )

    def draw_timing(self, seed: int) -> float:
        """How far the first path lies off the symbol grid, in symbols."""
        drawn = np.random.default_rng([seed, 0]).uniform(-0.5, 0.5)
        return drawn if self.timing_offset is None else self.timing_offset

    def draw_rays(self, seed: int) -> fading.Rays:
        """That model's rays, with their delays counted from the receiver's first tap."""
        delays_s, dopplers_hz, gains = self.channel_model(seed).rays()
        delays_s = delays_s - delays_s.min()
        rate, first = self.format.symbol_rate, self.format.precursor_taps + self.draw_timing(seed)
        delays, dopplers = delays_s * rate, (dopplers_hz + self.residual_offset_hz) / rate
        if delays.max() > MAX_DELAY_SYMBOLS or abs(dopplers).max() > 0.1:
            raise ValueError(
                f"the channel is past the limits of {MAX_DELAY_SYMBOLS / rate:g} s of delay and "
                f"{rate / 10:g} Hz of Doppler shift; check the units"
            )
        return fading.Rays(np.moveaxis(gains, 0, -1), delays + first, dopplers)


def is_scenario(channel: str) -> bool:
    """Whether a channel is one of the train and vehicle scenarios."""
    return plain_name(channel) in map(plain_name, _core.scenario_names())


def is_table(channel: str) -> bool:
    """Whether a channel is a file of paths. No 3GPP profile has a dot in its name."""
    return "." in channel


@lru_cache(maxsize=64)
def _load(profile: str, overrides: tuple[tuple[str, Any], ...]) -> frame_format:
    keys = {key: value for key, value in overrides if not key.startswith("pilot.")}
    pilot = {key.removeprefix("pilot."): value for key, value in overrides if key not in keys}
    return load_profile(profile, **keys | ({"pilot": pilot} if pilot else {}))


@lru_cache(maxsize=64)
def _codec(data_symbols: int, mcs: str, thread: int) -> Any:
    return _core.frame_codec(data_symbols, mcs)


def codec(data_symbols: int, mcs: str) -> Any:
    """A codec for the calling thread alone, since it holds working memory."""
    return _codec(data_symbols, mcs, threading.get_ident())
