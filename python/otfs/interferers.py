# SPDX-License-Identifier: GPL-3.0-or-later
"""Other users of the band, for the channel block's `interferers`."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from .io import files
from .io.recording import SampleReader
from .io.resample import Converter, Resampler
from .io.text import parse_number, plain_name, suggest

# A recording is held in memory at the channel's rate. This many samples take 128 MB.
MAX_RECORDING_SAMPLES = 1 << 24
# Its level is its mean power over the loudest twentieth of its stretches. Single samples would
# make steady noise seem 6 dB louder than it is.
LOUDEST_SHARE = 1 / 20
STRETCH_S = 1e-3
_CHUNK_SAMPLES = 1 << 14
_FILE_KEYS = ("file", "format", "sample_rate", "length_s")
_TEXT_KEYS = ("file", "format")
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True)
class interferer:
    """Another user of the band. A width, time or rate of 0 takes the default of its kind.

    kind: noise, hopping, pulses, tone, fsk, wifi, recording or none.
    level_db: its power while it is on, over the mean received signal's.
    frequency_hz, width_hz: its centre, from the receiver's, and its width.
    period_s, on_s: from one burst or hop to the next, and the length of a burst.
    span_hz: the band that hops stay in. baud: the bit rate of FSK.
    file: a recording, of any kind that `gr_otfs rx` reads, with the `format` and `sample_rate`
        that it does not state itself. Its first `length_s` seconds, or all of it, are looped.
    """

    kind: str
    _: KW_ONLY
    level_db: float = 0
    frequency_hz: float = 0
    width_hz: float = 0
    period_s: float = 0
    on_s: float = 0
    span_hz: float = 0
    baud: float = 0
    file: str | Path = ""
    format: str = ""
    sample_rate: float = 0
    length_s: float = 0

    def __post_init__(self) -> None:
        kind, kinds = plain_name(self.kind).replace("_", ""), _core.interferer_kind_names()
        if kind not in kinds:
            raise ValueError(f"unknown interferer {self.kind!r}; {suggest(kind, kinds)}")
        object.__setattr__(self, "kind", kind)
        for key in _NUMBER_KEYS:
            value = getattr(self, key)
            if not isinstance(value, int | float | np.integer | np.floating):
                raise ValueError(f"the {kind} interferer's {key} is {value!r}; give a number")
            if key in _FILE_KEYS and not 0 <= value < math.inf:
                raise ValueError(f"the {kind} interferer's {key} is {value}; it must be positive")
        if kind == "recording" and not self.file:
            raise ValueError("the recording interferer needs a `file`")
        for key in _FILE_KEYS:
            if getattr(self, key) and kind not in ("recording", "none"):
                raise ValueError(f"{key} does not apply to the {kind} interferer; leave it out")

    @classmethod
    def parse(cls, text: str) -> list["interferer"]:
        """Those of text such as `noise:level_db=20:width_hz=25k+pulses:on_s=20u`."""
        kinds = "|".join(_core.interferer_kind_names())
        return [cls._parse_one(part) for part in re.split(rf"(?i)\+\s*(?=(?:{kinds})\b)", text)]

    @classmethod
    def _parse_one(cls, text: str) -> "interferer":
        # A colon that no key follows belongs to a file's name.
        head, *settings = re.split(r"[:,](?=\s*[\w-]+\s*=)", text)
        if re.search(r"[:,=]", head):
            raise ValueError(
                f"{text!r} is not an interferer such as noise:level_db=20:width_hz=25k"
            )
        values: dict = {}
        for setting in settings:
            name, _, value = setting.partition("=")
            key, known = plain_name(name), (*_NUMBER_KEYS, *_TEXT_KEYS)
            if key not in known:
                raise ValueError(f"an interferer has no setting {key!r}; {suggest(key, known)}")
            if key in values:
                raise ValueError(f"{key} is given twice in {text!r}; keep one")
            values[key] = value.strip() if key in _TEXT_KEYS else _parse_scaled(key, value.strip())
        return cls(head, **values)

    def __str__(self) -> str:
        """The text that `parse` reads."""
        given = ((f.name, getattr(self, f.name)) for f in fields(self)[1:])
        parts = (f"{k}={v}" if k in _TEXT_KEYS else f"{k}={v:.12g}" for k, v in given if v)
        return ":".join([self.kind, *parts])

    def _file_stamp(self) -> tuple[int, int]:
        """Changes when the recording's samples do."""
        recording = files.find_recording(os.path.expanduser(self.file), self.format or None)
        if not os.path.isfile(source := recording.path or os.path.expanduser(self.file)):
            raise ValueError(f"the recording interferer's file {source} is missing, or is a pipe")
        return os.stat(source).st_mtime_ns, os.stat(source).st_size

    def _recording_at(self, rate: float) -> "_core.interferer_recording | None":
        """Called by the channel, which knows the rate."""
        if self.kind != "recording":
            return None
        name, stamp = os.path.expanduser(self.file), self._file_stamp()
        return _load(name, stamp, self.format, self.sample_rate, self.length_s, rate)


_NUMBER_KEYS = tuple(f.name for f in fields(interferer)[1:] if f.name not in _TEXT_KEYS)


# What a sweep or a timed change calls the settings of the first interferer.
KEYS_OF_FIRST = ("interferer_level_db", "interferer_frequency_hz", "interferer_width_hz")


def change_first(others: Sequence[interferer], values: Mapping[str, Any]) -> list[interferer]:
    """The list with `values`, whose keys are of KEYS_OF_FIRST, laid over its first."""
    changes = {key.removeprefix("interferer_"): value for key, value in values.items()}
    return [replace(others[0], **changes), *others[1:]]


def _parse_scaled(key: str, text: str) -> float:
    scale = _PREFIXES.get(text[-1:], 1)
    value = parse_number(text if scale == 1 else text[:-1])
    if value is None:
        raise ValueError(f"{key}: {text!r} is not a number such as 20, 25e3, 25k or 625u")
    return float(f"{value * scale:.15g}")  # so that 625u is 625e-6 to the last bit


@lru_cache(maxsize=4)
def _load(
    name: str, stamp: tuple, format: str, file_rate: float, length_s: float, rate: float
) -> "_core.interferer_recording":
    """The first channel at `rate`, scaled to a level of 1."""
    recording = files.find_recording(name, format or None)
    file_rate = file_rate or recording.sample_rate or 0
    if not file_rate:
        raise ValueError(f"{name} does not state its rate; give the interferer's sample_rate")
    if not 1 <= rate <= 1e12:
        raise ValueError(f"sample_rate is {rate}; it must be from 1 to 1e12")
    # The filter keeps nine tenths of the narrower band flat.
    stages = [Resampler(file_rate, rate, 0.9 * min(file_rate, rate))] if file_rate != rate else []
    converter, parts = Converter(*stages), []
    wanted = max(round(length_s * file_rate), 1) if length_s else 1 << 62
    with SampleReader(recording) as reader:
        while reader.samples < wanted:
            chunk = reader.read(min(_CHUNK_SAMPLES, wanted - reader.samples))
            if chunk is None:
                break
            if reader.samples * rate / file_rate > MAX_RECORDING_SAMPLES:
                raise ValueError(
                    f"{name} is too long to hold as an interferer; give it a length_s of "
                    f"{0.99 * MAX_RECORDING_SAMPLES / rate:.3g} or less"
                )
            parts.append(converter.process(chunk[:, :1].copy()))
    samples = np.concatenate([*parts, converter.flush(1)])[:, 0]
    if not np.isfinite(samples).all():
        raise ValueError(f"{name} holds values that are not finite; check the interferer's format")
    if not samples.any():
        raise ValueError(f"{name} is empty or silent, so it cannot be an interferer")
    samples /= abs(samples).max()  # its squares then cannot overflow
    samples *= _loudest_power(samples, round(STRETCH_S * rate)) ** -0.5
    return _core.interferer_recording(samples)


def _loudest_power(samples: np.ndarray, stretch: int) -> float:
    count = max(len(samples) // max(stretch, 1), 1)
    edges = np.arange(count + 1) * len(samples) // count
    powers = np.add.reduceat(abs(samples) ** 2, edges[:-1]) / np.diff(edges)
    return float(np.sort(powers)[-math.ceil(LOUDEST_SHARE * count) :].mean())
