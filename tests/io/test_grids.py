# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from frame_streams import random_complex
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

GRID = random_complex(0, 5, 8).astype(complex)
SLOTS = np.fft.ifft(GRID, axis=0, norm="ortho")


@pytest.mark.parametrize(
    ("suffix", "norm"),
    [("npy", "ortho"), ("npy", "backward"), ("npy", "forward"), ("MAT", "forward")],
)
def test_other_layouts_stand_for_the_same_samples(tmp_path, suffix, norm):
    path, options = tmp_path / f"a.{suffix}", {"layout": "MxN", "norm": norm, "centered": True}
    otfs.save_grid(path, GRID, **options)
    stored = np.load(path) if suffix == "npy" else loadmat(str(path), appendmat=False)["grid"]
    np.testing.assert_allclose(np.fft.ifft(np.fft.ifftshift(stored, 1), norm=norm).T, SLOTS)
    np.testing.assert_allclose(otfs.load_grid(path, **(options if suffix == "npy" else {})), GRID)


def test_a_matlab_workspace(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"M": 8, "note": "text", "X": np.fft.fft(SLOTS.T)}, do_compression=True)
    np.testing.assert_allclose(otfs.load_grid(path, layout="mxn", norm="backward"), GRID)
    savemat(path, {"tx": GRID, "rx": GRID})
    with pytest.raises(ValueError, match="name one"):
        otfs.load_grid(path)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[{}]]), "pickled"),
        (np.ones(4), "rows and columns"),
        (np.full((2, 2), np.nan), "NaN"),
        (np.array([["a"]]), "holds numbers"),
    ],
)
def test_what_is_no_grid_is_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        otfs.load_grid(tmp_path / "a.npy")


def test_a_mat_file_that_crashes_scipy_is_refused(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"grid": GRID})
    data = bytearray(path.read_bytes())
    data[data.index(b"grid") + 4] = 200  # the type of the values, an index that SciPy trusts
    path.write_bytes(data)
    with pytest.raises(ValueError, match="a.mat is damaged"):
        otfs.load_grid(path)


@settings(max_examples=100)
@given(place=st.integers(0, 140), value=st.integers(0, 255), length=st.none() | st.integers(0, 700))
def test_a_damaged_npy_file_is_read_or_refused(tmp_path, place, value, length):
    path = tmp_path / "a.npy"
    np.save(path, GRID)
    data = bytearray(path.read_bytes())
    data[place] = value
    path.write_bytes(data[:length])
    try:
        assert np.isfinite(otfs.load_grid(path)).all()
    except ValueError as error:
        assert "a.npy" in str(error)
