# SPDX-License-Identifier: GPL-3.0-or-later
"""Delay-Doppler grids as NumPy and MATLAB files. No file is ever unpickled."""

import io
import json
import math
import os
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .atomic import atomic_open
from .text import convert, suggest

VERSION = 1
MAX_VALUES = 1 << 24
Layout = Literal["NxM", "MxN"]
Norm = Literal["ortho", "backward", "forward"]
# The power of N by which a grid under each of NumPy's FFT scalings exceeds the unitary one.
_EXPONENT = {"ortho": 0.0, "backward": 0.5, "forward": -0.5}
_NUMERIC = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}


def load_grid(
    path: str | Path,
    *,
    layout: Layout | None = None,
    norm: Norm | None = None,
    centered: bool | None = None,
    variable: str | None = None,
) -> np.ndarray:
    """Read a .npy or .mat file as a complex grid [..., N, M] for the unitary transform.

    layout: the file's last two axes; "NxM" has a row for each Doppler bin, "MxN" for each delay.
    norm: the file's slots are `ifft(grid, norm=norm)` along Doppler; MATLAB's is "backward".
    centered: the file has zero Doppler in the middle, as after `fftshift`.
    variable: which array of a .mat file to take, if it has several.

    The defaults are "NxM", "ortho" and False, or what `save_grid` noted in a .mat file.
    """
    notes: dict[str, Any] = {}
    if _suffix(path) == ".npy":
        grid = _read_npy(path)
    else:
        grid, notes = _read_mat(path, variable)
    if grid.ndim < 2 or grid.size == 0:
        raise ValueError(f"{path} has the shape {grid.shape}; a grid has rows and columns")
    with np.errstate(all="ignore"):
        grid = np.array(grid, complex)
    if not np.isfinite(grid).all():
        raise ValueError(f"{path} holds NaN or infinity")
    if convert(layout or notes.get("layout", "NxM"), Layout) == "MxN":
        grid = np.swapaxes(grid, -1, -2)
    if notes.get("centered", False) if centered is None else centered:
        grid = np.fft.ifftshift(grid, axes=-2)
    exponent = _EXPONENT[convert(norm or notes.get("norm", "ortho"), Norm)]
    return np.ascontiguousarray(grid / grid.shape[-2] ** exponent)


def save_grid(
    path: str | Path,
    grid: np.ndarray,
    *,
    layout: Layout = "NxM",
    norm: Norm = "ortho",
    centered: bool = False,
    variable: str = "grid",
) -> None:
    """Write a grid [..., N, M] as .npy or .mat. The options are those of `load_grid`."""
    suffix, layout, norm = _suffix(path), convert(layout, Layout), convert(norm, Norm)
    grid = np.asarray(grid)
    if grid.ndim < 2 or grid.dtype.kind not in "iufc":
        raise ValueError(f"a grid has numbers in rows and columns, and this is {grid.shape}")
    grid = grid * grid.shape[-2] ** _EXPONENT[norm]
    if centered:
        grid = np.fft.fftshift(grid, axes=-2)
    if layout == "MxN":
        grid = np.swapaxes(grid, -1, -2)
    with atomic_open(path) as file:
        if suffix == ".npy":
            np.save(file, np.ascontiguousarray(grid), allow_pickle=False)
            return
        from scipy.io import savemat

        if not (variable.isidentifier() and variable[0].isalpha()) or variable == "otfs":
            raise ValueError(f"{variable!r} cannot name the grid in a .mat file")
        notes = {"version": VERSION, "layout": layout, "norm": norm, "centered": int(centered)}
        savemat(file, {variable: grid, "otfs": notes})


def _suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".npy", ".mat"):
        raise ValueError(f"{path}: a grid's file name ends in .npy or .mat")
    return suffix


def _check_size(path: str | Path, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(f"{path} has the shape {shape}, over the limit of {MAX_VALUES} values")


def _read_npy(path: str | Path) -> np.ndarray:
    with open(path, "rb") as file:
        if file.read(6) != np.lib.format.MAGIC_PREFIX:
            raise ValueError(f"{path} is not a .npy file; write it with numpy.save")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Mapping checks the header's shape against the file's size, and allocates nothing.
            grid = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy lets its header parser's own errors through
        if "Python objects" in str(error):
            raise ValueError(
                f"{path} holds pickled Python objects, which could run code and are never "
                "loaded; save a plain array of numbers"
            ) from None
        raise ValueError(f"{path} is damaged or cut short: {error}") from None
    if grid.dtype.kind not in "iufc":
        raise ValueError(f"{path} holds {grid.dtype}; a grid holds numbers")
    _check_size(path, grid.shape)
    return grid


def _read_mat(path: str | Path, variable: str | None) -> tuple[np.ndarray, dict[str, Any]]:
    """In a child process, because one wrong byte can make SciPy's reader crash."""
    os.stat(path)
    command = [sys.executable, "-m", __name__, str(path), *([variable] if variable else [])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    child = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, env=environment)
    if child.returncode:
        lines = child.stderr.decode(errors="replace").splitlines() * (child.returncode > 0)
        raise ValueError(lines[-1] if lines else f"{path} is damaged, or is not a .mat file")
    notes, _, array = child.stdout.partition(b"\n")
    return np.load(io.BytesIO(array), allow_pickle=False), json.loads(notes)


def _print_mat(path: str, variable: str | None = None) -> None:
    """The child's part: a line of JSON with the notes, and then the array as .npy."""
    try:
        grid, notes = _parse_mat(path, variable)
        array = io.BytesIO()
        np.save(array, grid, allow_pickle=False)
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    sys.stdout.buffer.write(json.dumps(notes, default=str).encode() + b"\n" + array.getvalue())


def _parse_mat(path: str | Path, variable: str | None) -> tuple[np.ndarray, dict[str, Any]]:
    from scipy.io import loadmat, whosmat

    def parse(function: Any, **options: Any) -> Any:
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return function(file, **options)
            except NotImplementedError:
                raise ValueError(f"{path} is a version 7.3 file; save it with '-v7'") from None
            except Exception as error:  # SciPy raises a dozen kinds for a damaged file
                raise ValueError(f"{path} is damaged, or is not a .mat file: {error}") from None

    listing = parse(whosmat)
    arrays = {name: shape for name, shape, kind in listing if kind in _NUMERIC}
    if variable is None:
        grids = [name for name, shape in arrays.items() if math.prod(shape) > 1]
        if len(grids) != 1:
            raise ValueError(f"{path} holds the arrays {grids}; name one with `variable`")
        variable = grids[0]
    if variable not in arrays:
        raise ValueError(f"{path} has no array {variable!r}; {suggest(variable, arrays)}")
    _check_size(path, arrays[variable])
    notes = {}
    if ("otfs", (1, 1), "struct") in listing:
        notes = parse(loadmat, variable_names=["otfs"], simplify_cells=True)["otfs"]
        if not isinstance(notes, dict) or str(notes.get("version")) not in ("1", "1.0"):
            raise ValueError(f"{path}: this release reads grid files of version {VERSION}")
    return parse(loadmat, variable_names=[variable])[variable], notes


if __name__ == "__main__":
    _print_mat(*sys.argv[1:])
