# SPDX-License-Identifier: GPL-3.0-or-later
"""The wheel's version and dependencies, for scikit-build-core.

GNU Radio's bindings break under a NumPy newer than the one they were built for, and pip installs
one whenever the latest SciPy asks for it. So the wheel requires the NumPy that GNU Radio has here.
"""

import re
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "version": re.findall(r"gr-otfs VERSION (\S+)", Path("CMakeLists.txt").read_text())[0],
        "dependencies": [f"numpy=={_numpy_version()}", *settings["dependencies"]],
    }


def _numpy_version() -> str:
    # pip hides the system's packages from a build by environment variables, which -I ignores.
    base = getattr(sys, "_base_executable", sys.executable)
    with_gnuradio = "gnuradio.gr, numpy"
    # The last is for a GNU Radio that only PYTHONPATH finds.
    for python, modules in (
        (base, with_gnuradio),
        ("/usr/bin/python3", with_gnuradio),
        (base, "numpy"),
    ):
        command = [python, "-I", "-c", f"import {modules}; print(numpy.__version__)"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    raise SystemExit("gr-otfs needs GNU Radio 3.10: install the packages of tools/packages.txt")
