# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder under a prefix where this Python looks for packages, or else the usual one."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [
    Path(folder).resolve() for folder in (*site.getsitepackages(), site.getusersitepackages())
]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
under = (folder.relative_to(prefix) for folder in searched if prefix in folder.parents[2:3])
print(next(under, usual), end="")
