# SPDX-License-Identifier: GPL-3.0-or-later
"""`cmake --install` of the tree under test, and what doctor says when that is then broken.

tools/check-install covers the packages too, but builds everything three times.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import PATIENCE_S, ROOT
from gnuradio import otfs

BUILD = Path(otfs.__path__[0]).parents[2]


def run(*command, **settings):
    """Away from the checkout. Of the tests' own paths, only the guard against radios stays."""
    environment = os.environ | {
        "PYTHONPATH": str(ROOT / "tests/radio_guard"),
        "GRC_BLOCKS_PATH": "",
    }
    done = subprocess.run(
        command, env=environment | settings, cwd="/", timeout=PATIENCE_S,
        text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )  # fmt: skip
    return done.returncode, done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    if not (BUILD / "cmake_install.cmake").exists():
        pytest.skip("the module under test is not in a build tree")
    prefix = tmp_path_factory.mktemp("install") / "a prefix"
    status, log = run("cmake", "--install", BUILD, "--prefix", prefix)
    assert status == 0 and "doctor --env" in log, log
    return prefix


@pytest.fixture
def prefix(installed, tmp_path):
    """A copy to break. That it works at all shows that an installation can be moved."""
    return shutil.copytree(installed, tmp_path / "moved", symlinks=True)


def extension(prefix):
    return next(prefix.rglob("otfs_python*.so"))


def doctor(prefix, *python, **settings):
    status, report = run(*python, prefix / "bin/gr_otfs", "doctor", **settings)
    assert "Traceback" not in report, report
    return status, report


def test_the_command_needs_no_setting_and_grc_needs_one(installed):
    command = installed / "bin/gr_otfs"
    assert run(command, "info", "--profile", "ouchikh")[0] == 0
    status, report = doctor(installed)
    assert status == 0 and "GRC does not look in" in report and otfs._core.simd_target() in report
    status, report = run("sh", "-c", 'eval "$("$0" doctor --env)" && "$0" doctor', command)
    assert status == 0 and f"GRC finds the blocks in {installed}" in report
    assert "does not look" not in report


def test_a_venv_that_hides_gnuradio(installed, tmp_path):
    assert run(sys.executable, "-m", "venv", "--without-pip", tmp_path)[0] == 0
    status, report = doctor(installed, tmp_path / "bin/python")
    assert status == 1 and "--system-site-packages" in report
    status, report = run(tmp_path / "bin/python", installed / "bin/gr_otfs", "demo")
    assert status == 2 and "gr_otfs doctor" in report and "Traceback" not in report


def test_another_pybind11(prefix):
    library = extension(prefix)
    built = library.read_bytes()
    version = built[built.index(b"__pybind11_internals_v") :][:23]
    library.write_bytes(built.replace(version, version[:-1] + b"0"))
    assert "unknown base type" in run(prefix / "bin/gr_otfs", "info")[1]
    status, report = doctor(prefix)
    assert status == 1 and "FAIL pybind11  gr-otfs has v0" in report


def test_an_extension_for_another_python(prefix):
    extension(prefix).rename(extension(prefix).with_name("otfs_python.cpython-36m.so"))
    status, report = doctor(prefix)
    assert status == 1 and "cpython-36m.so is for another Python" in report


def test_a_lost_library(prefix):
    for library in list(prefix.rglob("libgnuradio-otfs.so*")):
        library.unlink()
    status, report = doctor(prefix)
    assert status == 1 and "LD_LIBRARY_PATH" in report


@pytest.mark.parametrize(
    ("library", "advice"),
    [(b"libgnuradio-runtime.", "built for another GNU Radio"), (b"libhwy.", "install libhwyX")],
)
def test_a_library_that_it_was_built_for_is_gone(prefix, library, advice):
    ours = next(prefix.rglob("libgnuradio-otfs.so")).resolve()
    ours.write_bytes(ours.read_bytes().replace(library + b"so", library[:-1] + b"Xso"))
    status, report = doctor(prefix)
    assert status == 1 and advice in report and "pip uninstall" not in report


def test_an_import_that_crashes(prefix):
    extension(prefix).with_name("__init__.py").write_text("import os; os.kill(os.getpid(), 9)")
    status, report = doctor(prefix)
    assert status == 1 and "crashed with signal 9" in report


def test_a_numpy_from_pip_and_a_missing_driver(installed, tmp_path):
    def doctor_after(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        return doctor(installed, PYTHONPATH=str(tmp_path))

    status, report = doctor_after("import numpy; numpy.__version__ = '9.0'")
    assert status == 1 and "pip uninstall numpy" in report
    status, report = doctor_after("import sys; sys.modules['gnuradio.uhd'] = None")
    assert status == 0 and "install a GNU Radio built with gr-uhd" in report


@pytest.mark.parametrize(("found", "status"), [("3.10.1.1", 1), ("3.10.5.1", 0), ("3.10.12", 0)])
def test_cmake_refuses_an_older_version(found, status, tmp_path):
    script = tmp_path / "check.cmake"
    script.write_text(
        f'include("{ROOT}/cmake/require_version.cmake")\nrequire_version(Radio {found} 3.10.5)'
    )
    result, log = run("cmake", "-P", script)
    assert result == status and ("needs Radio 3.10.5 or later" in log) == bool(status)
