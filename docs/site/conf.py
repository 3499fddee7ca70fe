# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for `tools/manual`.

The source folder is the whole repository, so that a link means the same on the site as in the
Markdown file.
"""

import re
import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))

project = "gr-otfs"
(release,) = re.findall(r"gr-otfs VERSION (\S+)", (HERE / "../../CMakeLists.txt").read_text())
extensions = ["myst_parser", "sphinx.ext.autodoc", "breathe", "navigation", "reference"]

root_doc = "docs/index"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = ["build*", ".*", "docs/site"]

myst_heading_anchors = 4  # the anchors that GitHub gives
highlight_language = "text"
smartquotes = False  # or --flag would get a dash

add_module_names = False
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autoclass_content = "both"
default_role = "py:obj"  # a `name` in a docstring is a link if it is documented, and else code
maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
breathe_default_project = project
breathe_default_members = ("members", "undoc-members")

html_theme = "furo"
html_title = f"gr-otfs {release}"
html_show_copyright = False
html_copy_source = False
