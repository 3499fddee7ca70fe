# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of the physical link, from a file or the command line. docs/sweeps.md lists the keys."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..io.text import Section, load_yaml, plain_name, suggest
from ..receivers.own_files import file_of
from . import settings
from .entry import LINK_KEYS, Entry
from .experiment import RATES, Experiment, Stop
from .link_trial import link_trial

VERSION = 1
MAX_CURVES = 64
MAX_TRIALS = 10**7
DEFAULT_SNR_DB = "0:2:14"
DEFAULT_METRICS = ("per", "ber", "nmse", "cpu_s")
METRICS = (*RATES, "nmse", "cpu_s", "iterations")
# Key: default, least, most.
_COUNTS = {
    "errors": (100, 1, 10**9),
    "min_trials": (20, 1, MAX_TRIALS),
    "max_trials": (2000, 1, MAX_TRIALS),
    "seed": (0, 0, 2**62),
}
_CONTROLS = ("name", "receivers", "vary", "metrics", "stop_on", *_COUNTS)
_RIVALS = {"doppler_hz": "speed_kmh", "speed_kmh": "doppler_hz", "channel": "paths"}


@dataclass(frozen=True)
class Sweep:
    experiment: Experiment
    metrics: Sequence[str]  # to print and plot

    def describe(self) -> dict[str, Any]:
        """The keys that would run it again, for results.json."""
        e, hidden = self.experiment, ("receivers", "modules", "digest")
        curves = [{"name": r.name, "label": str(r), **r.settings} for r in e.fixed["receivers"]]
        return {
            "name": e.name,
            "receivers": curves,
            **{key: value for key, value in e.fixed.items() if key not in hidden},
            "vary": e.parameter,
            e.parameter: list(e.values),
            "stop_on": e.stop.metric,
            **{key: getattr(e.stop, key) for key in ("errors", "min_trials", "max_trials")},
            "seed": e.seed,
        }


def load(path: Path | None, changes: Section, modules: Sequence[str] = ()) -> list[Sweep]:
    """The sweeps of a file, or one of the defaults, with `changes` laid over each."""
    common = load_yaml(path) if path else Section({"version": VERSION})
    if common.typed("version", int) not in (VERSION, None):
        raise common.error("version", f"this release reads sweep files of version {VERSION} only")
    _check_keys(common, ("version", "sweeps"))
    if common.pop("version", None) is None:
        raise common.error(None, f"add the line `version: {VERSION}`")
    parts = common.pop("sweeps", [Section()])
    if not (parts and isinstance(parts, list) and all(isinstance(p, Section) for p in parts)):
        raise common.error("sweeps", "list the sweeps, each starting with `- name:`")
    sweeps: dict[str, Sweep] = {}
    for number, part in enumerate(parts, 1):
        stem = path.stem if path else "sweep"
        merged = Section({"name": stem if len(parts) == 1 else f"{stem}-{number}"})
        merged.place = part.place or common.place or changes.place
        folders: dict[str, Path] = {}
        for layer in (common, part, changes):
            _check_keys(layer)
            for key in layer.keys() & _RIVALS.keys():
                merged.pop(_RIVALS[key], None)
            merged.update(layer)
            merged.places.update(layer.places)
            folders |= dict.fromkeys(
                layer, path.parent if path and layer is not changes else Path()
            )
        sweep = _build(merged, folders, modules)
        if sweeps.setdefault(sweep.experiment.name, sweep) is not sweep:
            raise merged.error("name", "another sweep has this name")
    return list(sweeps.values())


def _check_keys(section: Section, further: Sequence[str] = ()) -> None:
    dotted = [key for key in section if "." in key]  # checked by their owners
    section.check_keys([*LINK_KEYS, *_CONTROLS, *further, *dotted])


def _values(section: Section, key: str, folder: Path) -> list[Any]:
    try:
        if key == "receivers":
            values = settings.entries(section[key], folder)
        else:
            parts = [section[key]] if key == "paths" else settings.split(section[key])
            values = [
                settings.typed(key, part, folder) for part in parts[: settings.MAX_POINTS + 1]
            ]
        if not 0 < len(values) <= settings.MAX_POINTS or None in values:
            raise ValueError(f"give from 1 to {settings.MAX_POINTS} values")
        if len(set(map(str, values))) < len(values):
            raise ValueError("one is given twice")
    except (ValueError, OSError) as error:
        raise section.error(key, f"{key}: {error}") from None
    return values


def _choices(section: Section, key: str, allowed: Sequence[str], default: Any) -> list[str]:
    names = [plain_name(str(name)) for name in settings.split(section.get(key, default))] or [""]
    for name in names:
        if name not in allowed:
            raise section.error(key, f"{key}: {name!r} is not a choice; {suggest(name, allowed)}")
    return names


def _count(section: Section, key: str) -> int:
    default, least, most = _COUNTS[key]
    count = section.typed(key, int, default)
    if not least <= count <= most:
        raise section.error(key, f"{key} is {count}; it must be from {least} to {most}")
    return count


def _build(section: Section, folders: dict[str, Path], modules: Sequence[str]) -> Sweep:
    section.setdefault("receivers", "engine")
    keys = [key for key in section if key == "receivers" or key not in _CONTROLS]
    values = {key: _values(section, key, folders.get(key, Path())) for key in keys}
    curves: list[Entry] = values.pop("receivers")
    owners = ["profile", *(plain_name(curve.name) for curve in curves)]
    for key in values.keys() - LINK_KEYS:
        if (owner := key.partition(".")[0]) not in owners:
            raise section.error(key, f"{owner!r} is not in this sweep; {suggest(owner, owners)}")
    if "snr_db" not in values and all(len(given) == 1 for given in values.values()):
        values["snr_db"] = settings.split(DEFAULT_SNR_DB)
    longest = max(values, key=lambda key: (len(values[key]), key == "snr_db"))
    parameter = _choices(section, "vary", list(values), longest)[0]
    points = values.pop(parameter)
    for key in [key for key in values if len(values[key]) > 1]:
        curves = _family(curves, key, values.pop(key))
        if len(curves) > MAX_CURVES:
            break
    if len(curves) > MAX_CURVES:
        raise section.error(None, f"the sweep has over the limit of {MAX_CURVES} curves")
    fixed = {key: given[0] for key, given in values.items()}
    digest = _check(section, curves, [fixed | {parameter: point} for point in points])
    stop = Stop(
        max_trials=_count(section, "max_trials"),
        min_trials=_count(section, "min_trials"),
        errors=_count(section, "errors"),
        metric=_choices(section, "stop_on", RATES, "per")[0],
    )
    fixed |= {"receivers": curves, "modules": list(modules), "digest": digest}
    name, seed = section.typed("name", str), _count(section, "seed")
    return Sweep(
        Experiment(name, link_trial, parameter, points, fixed, stop, seed),
        _choices(section, "metrics", METRICS, list(DEFAULT_METRICS)),
    )


def _family(curves: list[Entry], key: str, values: list[Any]) -> list[Entry]:
    """A curve for each value, of each receiver that the key bears on."""
    owner, _, option = key.partition(".")
    family = []
    for curve in curves:
        own = option if option and owner == plain_name(curve.name) else key
        if own in curve.settings or (own == key and option and owner != "profile"):
            family.append(curve)
        else:
            family += [settings.with_setting(curve, own, value) for value in values]
    return family


def _check(section: Section, curves: list[Entry], points: list[dict[str, Any]]) -> str:
    """Refuse a bad point before any runs. Gives a digest of the formats and channels, so that a
    resumed run does not keep the trials of a file that has been edited since."""
    digest = hashlib.sha256()
    for curve in curves:
        for point in points:
            try:
                link, receiver = curve.prepare(point)
                link.check(receiver.needs_truth)
            except ValueError as error:
                raise section.error("receivers", f"{curve}: {error}") from None
            digest.update(link.files_stamp().encode())
            if source := file_of(curve.name):
                digest.update(source.read_bytes())
            for value in (*link.format.as_dict().values(), *vars(link.draw_rays(0)).values()):
                digest.update(
                    value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
                )
    return digest.hexdigest()
