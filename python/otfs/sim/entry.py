# SPDX-License-Identifier: GPL-3.0-or-later
"""One curve of a sweep: a receiver, and the settings that set it apart."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from .. import receivers
from ..io.text import plain_name
from ..otfs_python import frame_format
from .link import Link

LINK_KEYS = tuple(key for key in Link.__dataclass_fields__ if key != "overrides")


@dataclass(frozen=True)
class Entry:
    """A registered receiver with its settings, which come before those of the sweep.

    A setting is a field of `Link`, `profile.KEY`, or else an option of the receiver.
    """

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""

    def __str__(self) -> str:
        settings = (f"{key}={value_text(value)}" for key, value in self.settings.items())
        return self.label or ":".join([self.name, *settings])

    def prepare(self, parameters: Mapping[str, Any]) -> tuple[Link, receivers.Receiver]:
        """The link and the receiver at one point. Bad settings raise ValueError.

        `parameters` holds fields of `Link`, `profile.KEY` and `RECEIVER.OPTION`.
        """
        fields: dict[str, Any] = {}
        overrides, options = {}, {}
        for layer in (parameters, self.settings):
            if "doppler_hz" in layer or "speed_kmh" in layer:
                fields.update(doppler_hz=None, speed_kmh=None)
            for key, value in layer.items():
                owner, _, rest = key.partition(".")
                if key in LINK_KEYS:
                    fields[key] = _hashable(value)
                elif owner == "profile":
                    overrides[rest] = _hashable(value)
                elif rest and plain_name(owner) == plain_name(self.name):
                    options[rest] = _hashable(value)
                elif not rest and layer is self.settings:
                    options[key] = _hashable(value)
        link = Link(**fields, overrides=tuple(overrides.items()))
        options["rx_antennas"] = link.receive_antennas
        return link, _create(self.name, link.format, tuple(options.items()), threading.get_ident())


def value_text(value: Any) -> str:
    """A setting's value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value


@lru_cache(maxsize=32)
def _create(name: str, format: frame_format, options: tuple, thread: int) -> receivers.Receiver:
    """A Dask worker runs trials in several threads, and a receiver holds state."""
    return receivers.create(name, format, **dict(options))
