# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds flowgraphs with GNU Radio Companion's own core, as its window would."""

import inspect
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core import platform as grc
from gnuradio.grc.core.platform import Cache, Platform

ROOT = Path(__file__).parent.parent
DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))
STOCK = ["options.block.yml", "variable.block.yml", "stream.domain.yml", "message.domain.yml"]


@cache
def platform():
    """With our blocks and the few of GNU Radio's that they need: all would take seconds."""
    versions = (gr.major_version(), gr.api_version(), gr.minor_version())
    options = {"prefs": gr.prefs(), "version": gr.version(), "version_parts": versions}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # conda-forge's
        options["install_prefix"] = gr.prefix()
    result = Platform(**options)
    folders = [Path(folder) for folder in result.config.block_paths]
    stock = [next(f / name for f in folders if (f / name).exists()) for name in STOCK]
    result._docstring_extractor = mock.Mock()
    with (
        tempfile.TemporaryDirectory() as folder,
        # To leave the user's own cache alone.
        mock.patch.object(grc, "Cache", lambda _, **rest: Cache(f"{folder}/cache.json", **rest)),
    ):
        result.build_library([str(path) for path in stock + DEFINITIONS])
    return result


class Canvas:
    """A flowgraph with an OTFS Format block, to which `add` drags others."""

    def __init__(self, **format_parameters):
        self.graph = platform().make_flow_graph()
        self.graph.options_block.params["id"].set_value("canvas")
        self.format = self.add("otfs_format", **format_parameters)

    def add(self, key, name=None, **parameters):
        block = self.graph.new_block(key)
        for parameter, value in {"id": name or f"{key}_0", **parameters}.items():
            block.params[parameter].set_value(value)
        self.graph.rewrite()
        return block

    def errors(self):
        """All that GRC would show, but for open ports."""
        self.graph.rewrite()
        self.graph.validate()
        messages = [message for _, message in self.graph.iter_error_messages()]
        return [message for message in messages if message != "Port is not connected."]

    def create(self):
        """Generate the flowgraph's Python, and make its top block."""
        assert not self.errors()
        with tempfile.TemporaryDirectory() as folder:
            generator = platform().Generator(self.graph, folder)
            generator.write()
            code = Path(generator.file_path).read_text()
        names = {"__name__": "canvas"}
        exec(code, names)
        return names["canvas"]()
