# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the site's menu from docs/index.md, which thus stays plain Markdown.

Each section of that page is a group of the menu, and holds the pages that its tables link to.
Sphinx warns of a page that is in no group.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    listed = set()
    for caption, text in re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", source[0], re.M):
        rows = "\n".join(line for line in text.splitlines() if line.startswith("|"))
        links = re.findall(r"\[([^\]]+)\]\(([^)#]+)\.(?:md|rst)\)", rows)
        entries = "".join(f"{title} <{path}>\n" for title, path in links if path not in listed)
        listed |= {path for _, path in links}
        if entries:
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    redirect = f'<meta http-equiv="refresh" content="0; url={app.config.root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text("<!doctype html>" + redirect)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_front_door)
