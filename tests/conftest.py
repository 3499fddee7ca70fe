# SPDX-License-Identifier: GPL-3.0-or-later
import os
import tempfile
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

GUARD = Path(__file__).parent / "radio_guard"
_spec = spec_from_file_location("radio_guard", GUARD / "sitecustomize.py")
_spec.loader.exec_module(module_from_spec(_spec))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(GUARD), os.getenv("PYTHONPATH")]))

# The same examples in every run, and no limit on time for a loaded machine to break.
settings.register_profile(
    "otfs", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("otfs")


@pytest.fixture
def address():
    """For a ZeroMQ socket."""
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        yield f"ipc://{folder}/air"
