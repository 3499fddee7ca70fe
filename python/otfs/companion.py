# SPDX-License-Identifier: GPL-3.0-or-later
"""Evaluates the OTFS Format block while a flowgraph is edited in GNU Radio Companion.

GRC needs the format to count ports and to show why one is refused. Generated code does not come
here: it calls `load_profile`.
"""

from typing import Any

from .otfs_python import frame_format
from .profile import load_profile


def _grc_format(parameters: dict[str, Any]) -> frame_format:
    try:
        return _load(parameters)
    except ValueError as error:
        # GRC shows any error on the block. For all but this kind it prints a traceback as well.
        raise TypeError(str(error)) from None


def _load(parameters: dict[str, Any]) -> frame_format:
    """The block's custom_KEY is a profile's KEY, and its PATTERN_KEY an option of that pattern."""
    if parameters["source"] == "file" and not parameters["file"]:
        raise ValueError("choose a profile file")
    if parameters["source"] != "custom":
        return load_profile(parameters[parameters["source"]])

    def group(prefix: str) -> dict[str, Any]:
        found = {key: value for key, value in parameters.items() if key.startswith(prefix)}
        return {key.removeprefix(prefix): None if v == "" else v for key, v in found.items()}

    pilot = {"type": str(parameters["pilot"])} | group(f"{parameters['pilot']}_")
    return load_profile(name="custom", pilot=pilot, **group("custom_"))
