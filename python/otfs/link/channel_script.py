# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel whose settings change at given times of the stream."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from ..interferers import KEYS_OF_FIRST, change_first, interferer
from ..io.text import suggest

Change = tuple[float, str, Any]  # the time in seconds, a setting, and its new value
Outage = tuple[float, float]  # its start and its length, in seconds

LAST_S = 1e9
CHANGEABLE = (*_core.channel_model.changeable_numbers, "interferers", *KEYS_OF_FIRST)


class ScriptedChannel:
    """The channel block's model, on arrays [sample, antenna]. Time counts the input's samples."""

    def __init__(
        self,
        rate: float,
        options: Mapping[str, Any],
        changes: Sequence[Change] = (),
        outages: Sequence[Outage] = (),
    ) -> None:
        self.model = _core.channel_model(rate, **options)
        self.input_samples = 0
        self._antennas = options["tx_antennas"]
        steps = _steps(options, changes, outages)
        # A bad value is refused now, and not in the middle of a long run.
        rehearsal = _core.channel_model(rate, **options) if steps else self.model
        for time_s, values in steps:
            try:
                rehearsal.change(**values)
            except ValueError as error:
                raise ValueError(f"at {time_s:g} s: {error}") from None
        self._steps = [(round(time_s * rate), values) for time_s, values in reversed(steps)]

    def process(self, samples: np.ndarray) -> np.ndarray:
        parts = []
        while self._steps and self._steps[-1][0] < self.input_samples + len(samples):
            position, values = self._steps.pop()
            before, samples = np.split(samples, [position - self.input_samples])
            parts.append(self._pass(before))
            self.model.change(**values)
        last = self._pass(samples)
        return np.concatenate([*parts, last]) if parts else last

    def flush(self) -> np.ndarray:
        """The rest of the response to the input so far."""
        return self.model.process(np.zeros((self._antennas, 0), np.complex64), flush=True).T

    def _pass(self, samples: np.ndarray) -> np.ndarray:
        self.input_samples += len(samples)
        return self.model.process(samples.T).T


def _steps(
    options: Mapping[str, Any], changes: Sequence[Change], outages: Sequence[Outage]
) -> list[tuple[float, dict[str, Any]]]:
    """The arguments of `channel_model.change`, in order of time."""
    for time_s, key, _ in changes:
        if key not in CHANGEABLE:
            raise ValueError(
                f"{key!r} is not a setting that can change; {suggest(key, CHANGEABLE)}"
            )
        if not 0 <= time_s <= LAST_S:
            raise ValueError(f"{key} cannot change at {time_s:g} s; time runs from 0 to {LAST_S:g}")
        if key in ("doppler_hz", "delay_spread_s") and options.get("profile", "none") == "none":
            raise ValueError(f"{key} can change only in a channel with a named profile")
    events = list(changes)
    for start_s, length_s in outages:
        if not (0 <= start_s <= LAST_S and length_s > 0):
            raise ValueError(f"an outage cannot start at {start_s:g} s and last {length_s:g} s")
        events.append((start_s, "outages", 1))
        events += [(start_s + length_s, "outages", -1)] if length_s <= LAST_S else []

    others: list[interferer] = list(options.get("interferers", ()))
    attenuation_db, open_outages = options.get("attenuation_db", 0), 0
    steps = []
    for time_s, key, value in sorted(events, key=lambda event: event[0]):
        if key in KEYS_OF_FIRST:
            if not others:
                raise ValueError(f"{key} cannot change at {time_s:g} s: there is no interferer")
            key, value = "interferers", change_first(others, {key: value})
        if key == "interferers":
            others = list(value)
        elif key == "attenuation_db":
            attenuation_db = value
        elif key == "outages":
            open_outages += value
        if key in ("attenuation_db", "outages"):
            key, value = "attenuation_db", math.inf if open_outages else attenuation_db
        steps.append((time_s, {key: value}))
    return steps
