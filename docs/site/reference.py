# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds the API reference: runs Doxygen, and fits the project's docstrings to autodoc."""

import inspect
import re
import subprocess
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.pycode import parser
from sphinx.util import logging

DOXYFILE = """
INPUT = "{root}/include/gnuradio/otfs"
STRIP_FROM_PATH = "{root}/include"
STRIP_FROM_INC_PATH = "{root}/include"
XML_OUTPUT = "{output}"
GENERATE_XML = YES
GENERATE_HTML = NO
GENERATE_LATEX = NO
MACRO_EXPANSION = YES
PREDEFINED = OTFS_API=
EXTRACT_ALL = YES
QUIET = YES
WARN_IF_INCOMPLETE_DOC = NO
WARN_AS_ERROR = YES
"""
SCHEDULER_HOOKS = {"forecast", "general_work", "work", "start", "stop"}


def run_doxygen(app: Sphinx, config: Config) -> None:
    output = Path(app.outdir, ".doxygen")
    output.mkdir(parents=True, exist_ok=True)
    settings = DOXYFILE.format(root=app.srcdir, output=output)
    subprocess.run(["doxygen", "-"], input=settings, text=True, check=True)
    config.breathe_projects = {config.project: str(output)}


def list_public_names() -> None:
    """gnuradio.otfs has no `__all__`, since a star import would then load Qt and SciPy."""
    from gnuradio import otfs

    names = [name for name in dir(otfs.otfs_python) + list(otfs._MODULE_OF) if name[0] != "_"]
    otfs.__all__ = sorted(names)
    for name in names:
        setattr(otfs, name, getattr(otfs, name))


def plain_signature(signature: str | None) -> str | None:
    """Without pybind11's `self` and the paths of modules."""
    signature = signature and re.sub(r"(?<=\()self: [\w.]+(, )?", "", signature)
    signature = signature and re.sub(r"<(\w+\.\w+): \d+>", r"\1", signature)
    return signature and re.sub(r"\bgnuradio\.otfs\.[\w.]*\.|\bnumpy\.", "", signature)


def fit_signature(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, given: str, returned: str
) -> tuple[str | None, str | None]:
    return plain_signature(given), plain_signature(returned)


def fit_paragraph(text: str) -> str:
    """Plain text as reStructuredText: an indented example, `name: meaning` lines, or prose."""
    if text.startswith(" "):
        return "::\n\n" + text
    text = re.sub(r"`[^`]*`|[*|\\]|_\b", lambda found: "\\" * (len(found[0]) == 1) + found[0], text)
    parts = re.split(r"(?<=\.)\n(?=\w+(?:, \w+)*: )|(?<=\.) (?=Out: )", text)
    flowed = (" ".join(part.split()) for part in parts)
    return "\n\n".join(
        re.sub(r"^(In|Out|[a-z]\w*(, \w+)*): ", r"* **\1**: ", part) for part in flowed
    )


def fit_docstring(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    text = "\n\n".join(map(fit_paragraph, re.split(r"\n{2,}", "\n".join(lines).strip("\n"))))
    lines[:] = [*re.sub(r"\bdocs/([\w/-]+)\.md\b", r":doc:`/docs/\1`", text).splitlines(), ""]
    if kind in ("class", "function") and not inspect.getdoc(thing):
        logging.getLogger(__name__).warning(f"{name} is public and has no docstring")


def skip_hooks(app: Sphinx, kind: str, name: str, thing: Any, skip: bool, options: Any) -> bool:
    return skip or (kind == "class" and name in SCHEDULER_HOOKS)


def setup(app: Sphinx) -> None:
    # A field's shape and unit stand in an ordinary comment beside it. Sphinx reads only `#:`.
    parser.comment_re = re.compile(r"^\s*#:? (?!noqa|type:)(.*)\r?\n?$")
    list_public_names()
    app.connect("config-inited", run_doxygen)
    app.connect("autodoc-process-signature", fit_signature)
    app.connect("autodoc-process-docstring", fit_docstring)
    app.connect("autodoc-skip-member", skip_hooks)
