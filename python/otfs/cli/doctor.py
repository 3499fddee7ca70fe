# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_otfs doctor: what is wrong with the installation, and the fix.

The command runs this file by its path, under any Python. So it imports nothing of GNU Radio or of
its own package: child processes try those imports, where a crash does no harm.
"""

from __future__ import annotations

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

# Not resolved: a build tree links to the sources, and keeps the extension beside the links.
PACKAGE = Path(os.path.abspath(__file__)).parent.parent
SITE = PACKAGE.parent.parent
BLOCK_FILE = "otfs_format.block.yml"
SETTING = f'eval "$({shlex.quote(os.path.abspath(sys.argv[0]))} doctor --env)"'
REBUILD = "build and install gr-otfs again, from an empty build folder"
PATIENCE_S = 120
OLDEST_PYTHON = (3, 10)
OLDEST_GNURADIO = (3, 10, 5)
# The interpreter behind a venv, and otherwise this one.
BASE_PYTHON = (
    sys.executable
    if sys.prefix == sys.base_prefix
    else f"{sys.base_prefix}/bin/python{sys.version_info.major}.{sys.version_info.minor}"
)
IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()

# For each module: its package in Debian, in pip and conda, and what needs it (None: everything).
LIBRARIES = {
    "yaml": ("python3-yaml", "PyYAML", None),
    "scipy": ("python3-scipy", "scipy", None),
    "matplotlib": ("python3-matplotlib", "matplotlib", None),
    "threadpoolctl": ("python3-threadpoolctl", "threadpoolctl", None),
    "tqdm": ("python3-tqdm", "tqdm", None),
    "zmq": ("python3-zmq", "pyzmq", "the virtual radio"),
    "pyqtgraph": ("python3-pyqtgraph", "pyqtgraph", "the delay-Doppler display"),
    "skyfield": ("python3-skyfield", "skyfield", "a satellite pass from a TLE"),
    "distributed": ("python3-distributed", "distributed", "sweep --scheduler"),
}
# Importing a driver looks for no device; only creating one of its blocks does.
DRIVERS = {
    "uhd": "a USRP",
    "iio": "a PlutoSDR",
    "soapy": "a SoapySDR radio",
    "qtgui": "the displays",
}


class Finding(NamedTuple):
    verdict: str  # ok; note, if only some uses suffer; or FAIL
    subject: str
    text: str
    fix: str = ""


class Answer(NamedTuple):
    ok: bool
    text: str  # the last line that was printed, or that of the error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env",
        action="store_true",
        help="print only the shell settings that Python and GRC lack to find this installation",
    )


def run(args: argparse.Namespace) -> int:
    if args.env:
        for name, folder in missing_settings().items():
            print(f"export {name}={shlex.quote(str(folder))}${{{name}:+:${name}}}")
        return 0
    failed = False
    for verdict, subject, text, fix in examine():
        print(
            f"{verdict:5}{subject:10}{text}" + (f"\n{'':15}Fix: {fix}" if fix else ""), flush=True
        )
        failed |= verdict == "FAIL"
    return int(failed)


def examine() -> Iterator[Finding]:
    """Each of the first checks needs those before it, so a failure there is the last finding."""
    for check in (check_python, check_numpy, check_pybind11, check_module):
        finding = check()
        yield finding
        if finding.verdict == "FAIL":
            return
    yield check_simd()
    yield from check_libraries()
    yield from check_paths()
    yield from check_drivers()


def ask(code: str, python: str = sys.executable, path: str | None = None) -> Answer:
    """Run `code` in a child. `path` replaces PYTHONPATH."""
    environment = {**os.environ, **({} if path is None else {"PYTHONPATH": path})}
    try:
        child = subprocess.run(
            [python, "-c", code], env=environment, capture_output=True, timeout=PATIENCE_S
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, str(error))
    if child.returncode < 0:
        return Answer(False, f"Python crashed with signal {-child.returncode}")
    lines = (child.stderr if child.returncode else child.stdout).decode(errors="replace").strip()
    return Answer(child.returncode == 0, lines.rpartition("\n")[2])


def ask_module(expression: str) -> Answer:
    path = os.pathsep.join(filter(None, [str(SITE), os.getenv("PYTHONPATH")]))
    return ask(f"from gnuradio import otfs; print({expression})", path=path)


def companion_python() -> str:
    """The interpreter that GRC runs under, which is the one that GNU Radio was built for."""
    if IN_CONDA and Path(sys.base_prefix, "bin/gnuradio-config-info").exists():
        return BASE_PYTHON  # and never the system's, even if this environment has no GRC
    command = shutil.which("gnuradio-companion")
    found = command and re.match(rb"#! *(?:\S*/env +)?(\S*python\S*)", Path(command).read_bytes())
    return os.fsdecode(found[1]) if found else "/usr/bin/python3"


def version(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)[:3]))


def check_python() -> Finding:
    code = "from gnuradio import gr; print(gr.version())"
    here, other = ask(code), companion_python()
    if here.ok:
        if version(here.text) < OLDEST_GNURADIO or sys.version_info < OLDEST_PYTHON:
            text = f"GNU Radio is {here.text}, on Python {sys.version.split()[0]}"
            fix = "use GNU Radio 3.10.5 and Python 3.10 or later, as environment.yml gives"
            return Finding("FAIL", "Python", text, fix)
        return Finding("ok", "Python", f"{sys.executable}, with GNU Radio {here.text}")
    if (numpy := check_numpy()).verdict == "FAIL":
        return numpy
    if not ask(code, other).ok:
        manager = "conda" if IN_CONDA else "apt"
        fix = f"{manager} install gnuradio; if it has a prefix of its own, add that to PYTHONPATH"
    elif sys.prefix != sys.base_prefix:
        fix = f"make the venv again with `{other} -m venv --system-site-packages`"
    else:
        fix = f"use {other}, which GNU Radio was built for"
    return Finding("FAIL", "Python", f"{sys.executable} has no GNU Radio ({here.text})", fix)


def check_numpy() -> Finding:
    """GNU Radio imports under a NumPy that is too new for it, and then mangles arrays."""
    code = "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])"
    # GNU Radio came with the NumPy that this same Python has in the folders that pip leaves alone.
    not_from_pip = "[p for p in sys.path if '/.local/' not in p and '/usr/local/' not in p]"
    here = ask(code)
    system = ask(f"import sys; sys.path = {not_from_pip}; {code}", BASE_PYTHON, path="")
    if here.ok and system.ok and version(here.text)[0] > version(system.text)[0]:
        text = f"{here.text} hides GNU Radio's, {system.text}"
        return Finding("FAIL", "NumPy", text, f"{sys.executable} -m pip uninstall numpy")
    return Finding("ok", "NumPy", here.text)


def extension() -> Path | None:
    candidates = (PACKAGE / f"otfs_python{suffix}" for suffix in EXTENSION_SUFFIXES)
    return next((path for path in candidates if path.is_file()), None)


def pybind11_abi(library: Path) -> str:
    """Extensions share their types only if this name, of pybind11's registry, is the same."""
    found = re.search(rb"__pybind11_internals_(v\w+?)__", library.read_bytes())
    return found[1].decode() if found else "unknown"


def check_pybind11() -> Finding:
    ours = extension()
    if not ours:
        others = ", ".join(path.name for path in PACKAGE.glob("otfs_python*.so"))
        if others:
            return Finding("FAIL", "module", f"{others} is for another Python", REBUILD)
        return Finding(
            "FAIL", "module", f"{PACKAGE} is not built", "use tools/run, which builds it"
        )
    theirs = ask("from gnuradio.gr import gr_python; print(gr_python.__file__)")
    built, needed = pybind11_abi(ours), pybind11_abi(Path(theirs.text)) if theirs.ok else "unknown"
    if built == needed or "unknown" in (built, needed):
        return Finding("ok", "pybind11", built)
    fix = f"{REBUILD}, with GNU Radio's compiler and pybind11 (gnuradio-config-info --cxx --pybind)"
    return Finding("FAIL", "pybind11", f"gr-otfs has {built} and GNU Radio has {needed}", fix)


def check_module() -> Finding:
    answer = ask_module("otfs.__path__[0]")
    if answer.ok and Path(answer.text).samefile(PACKAGE):
        return Finding("ok", "module", str(PACKAGE))
    if answer.ok:
        return Finding("FAIL", "module", f"{answer.text} hides {PACKAGE}", "remove one of the two")
    return Finding("FAIL", "module", answer.text, fix_for_import(answer.text))


def fix_for_import(error: str) -> str:
    missing = re.search(r"No module named '(\w+)", error)
    if missing and missing[1] in LIBRARIES:
        return fix_for_library(missing[1])
    if "libgnuradio-otfs" in error and "undefined symbol" not in error:
        return "install gr-otfs again, or add the library's folder to LD_LIBRARY_PATH"
    if "undefined symbol" in error:
        return f"remove any older libgnuradio-otfs (see `ldd {extension()}`), or {REBUILD}"
    if "libgnuradio-" in error or "unknown base type" in error:
        return f"it was built for another GNU Radio than this Python's; {REBUILD}"
    if lost := re.search(r"(lib[\w.+-]+): cannot open shared object", error):
        return f"install {lost[1]}, or {REBUILD}"
    return f"GNU Radio may have changed since the build; {REBUILD}"


def fix_for_library(module: str) -> str:
    debian, name, _ = LIBRARIES[module]
    if IN_CONDA:
        return f"conda install {name.lower()}"
    return f"apt install {debian}, or pip install {name} numpy=={check_numpy().text.split()[0]}"


def check_simd() -> Finding:
    """The target that the kernels are really sent to, which the CPU's flags alone do not show."""
    target = ask_module("otfs._core.simd_target()").text
    if target.startswith(("AVX", "NEON")):
        return Finding("ok", "SIMD", target)
    fix = "use a CPU with AVX2 or NEON, or let the virtual machine show it; else lower symbol_rate"
    return Finding("note", "SIMD", f"{target}: the receiver may not keep up with a radio", fix)


def check_libraries() -> Iterator[Finding]:
    missing = [name for name in LIBRARIES if not find_spec(name)]
    for name in missing:
        use = LIBRARIES[name][2]
        text = f"{name} is missing" + (f"; only {use} needs it" if use else "")
        yield Finding("note" if use else "FAIL", "libraries", text, fix_for_library(name))
    if not missing:
        yield Finding("ok", "libraries", "all are there")


def own_blocks() -> Path | None:
    checkout = Path(__file__).resolve().parents[3] / "grc"
    folders = [checkout, *(parent / "share/gnuradio/grc/blocks" for parent in PACKAGE.parents)]
    return next((folder for folder in folders if (folder / BLOCK_FILE).is_file()), None)


def searched_blocks() -> list[Path]:
    """The folders in which GRC finds OTFS blocks, by GRC's own rules."""
    code = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
try:
    config = Config("3.10", prefs=gr.prefs())
except TypeError:  # conda-forge's GRC must be told the prefix
    config = Config("3.10", prefs=gr.prefs(), install_prefix=gr.prefix())
print(*config.block_paths, sep=":")
"""
    folders = ask(code, companion_python()).text.split(":")
    return [Path(folder) for folder in folders if os.path.isfile(os.path.join(folder, BLOCK_FILE))]


def missing_settings() -> dict[str, Path]:
    """Environment variables, each with the folder that it lacks."""
    settings, blocks = {}, own_blocks()
    code = "from importlib.util import find_spec; print(find_spec('gnuradio.otfs').origin)"
    if ask(code, companion_python()).text != str(PACKAGE / "__init__.py"):
        settings["PYTHONPATH"] = SITE
    if blocks and not any(map(blocks.samefile, searched_blocks())):
        settings["GRC_BLOCKS_PATH"] = blocks
    return settings


def check_paths() -> Iterator[Finding]:
    settings, searched = missing_settings(), searched_blocks()
    for name, folder in settings.items():
        who = "GRC" if name == "GRC_BLOCKS_PATH" else f"{companion_python()}, which GRC uses,"
        fix = f"add it to {name}; or put in ~/.profile: {SETTING}"
        yield Finding("note", "paths", f"{who} does not look in {folder}", fix)
    if len(searched) > 1:
        text = f"GRC finds OTFS blocks in {' and '.join(map(str, searched))}"
        yield Finding("note", "paths", text, "remove the older ones")
    elif not searched and not own_blocks():
        yield Finding("note", "paths", f"no {BLOCK_FILE} is installed", "install gr-otfs again")
    elif not settings:
        yield Finding("ok", "paths", f"GRC finds the blocks in {searched[0]}")


def mixes_qt_versions() -> bool:
    """conda-forge lets a Qwt for Qt 6 meet a GNU Radio for Qt 5."""
    code = """
import ctypes, os, gnuradio.qtgui
for major in (5, 6):
    ctypes.CDLL(f"libQt{major}Core.so.{major}", os.RTLD_NOLOAD)  # fails unless it is loaded
"""
    return IN_CONDA and ask(code).ok


def check_drivers() -> Iterator[Finding]:
    for name, use in DRIVERS.items():
        answer = ask(f"import gnuradio.{name}")
        if answer.ok and name == "qtgui" and mixes_qt_versions():
            text = "gr-qtgui loads both Qt 5 and Qt 6, so its plots abort"
            yield Finding("note", "drivers", text, "install the qwt that environment.yml names")
        elif answer.ok:
            yield Finding("ok", "drivers", f"gr-{name}, for {use}")
        else:
            text = f"gr-{name}, for {use}, does not load ({answer.text})"
            yield Finding("note", "drivers", text, f"install a GNU Radio built with gr-{name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("gr_otfs doctor", description="diagnose the installation")
    add_arguments(parser)
    sys.exit(run(parser.parse_args()))
