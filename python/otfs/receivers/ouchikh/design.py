# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot design problem: Section 3.1 of Ouchikh et al."""

import numpy as np
from scipy import fft
from scipy.linalg import blas

from ...patterns.superimposed import place
from ..common.cyclic import CyclicModel

MAX_SENSING_VALUES = 1 << 19
MAX_CELL_ATOMS = 1 << 22


class DesignProblem:
    """Minimise the average coherence (22) over pilots [columns, rows] on a grid [N, M].

    As printed, (23) bounds only the peak, and one impulse solves it. Here the mean power is fixed
    at 1, and no pilot may be more than `peak_db` above that.
    """

    def __init__(
        self,
        grid: tuple[int, int],
        shape: tuple[int, int],
        max_delay: int,
        max_doppler: int,
        peak_db: float = 3.0,
    ) -> None:
        (columns, rows), atoms = shape, (max_delay + 1) * (2 * max_doppler + 1)
        if not (max_delay < rows <= grid[1] and max_doppler < columns <= grid[0]):
            raise ValueError(
                f"a pilot of {rows} rows and {columns} columns cannot work: it must fit the grid "
                f"and see every path, so give {max_delay + 1} to {grid[1]} rows and "
                f"{max_doppler + 1} to {grid[0]} columns"
            )
        if atoms * columns * rows > MAX_SENSING_VALUES or atoms * np.prod(grid) > MAX_CELL_ATOMS:
            raise ValueError(
                f"{atoms} possible paths are past the limits of {MAX_SENSING_VALUES} paths times "
                f"pilots and {MAX_CELL_ATOMS} paths times cells; use a smaller pilot or grid"
            )
        if not peak_db >= 0:
            raise ValueError(f"the peak is {peak_db} dB above the mean; it must be at least 0")
        self.grid, self.shape, self.size = grid, shape, columns * rows
        self.peak = 10 ** (min(peak_db, 10 * np.log10(self.size)) / 20)
        model = CyclicModel(grid, max_delay, max_doppler)
        numbers = place(np.arange(1, self.size + 1).reshape(shape), grid).real.astype(int).ravel()
        sources = numbers[model.source[:, numbers > 0]]
        self._pilot = np.maximum(sources - 1, 0)
        self._phase = (model.phase[:, numbers > 0] * (sources > 0)).astype(np.complex64)

    def _products(self, pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """|A^H A| [K, K] under its diagonal, for A of (20); and one over each column's norm."""
        atoms = self._phase * pilots.astype(np.complex64).take(self._pilot)
        gram = blas.cherk(1, atoms.T, trans=2, lower=True)
        products = np.sqrt(gram.real**2 + gram.imag**2)  # twice as quick as abs
        scale = (products.diagonal() + np.float32(1e-20)) ** -0.5
        np.fill_diagonal(products, 0)
        return products, scale

    def coherences(self, pilots: np.ndarray) -> np.ndarray:
        """[K, K]: the normalised inner products of the columns of A; a zero diagonal."""
        products, scale = self._products(pilots)
        return (products + products.T) * scale * scale[:, None]

    def average_coherence(self, pilots: np.ndarray) -> float:
        """(22)."""
        products, scale = self._products(pilots)
        return 2 * float(scale @ products @ scale) / max(len(scale) * (len(scale) - 1), 1)

    def constrain(self, pilots: np.ndarray) -> np.ndarray:
        """The nearest allowed pilots: scaled so that, once clipped, their mean power is 1."""
        powers = abs(pilots) ** 2 + 1e-30
        rising = np.sort(powers, axis=None)
        clipped = np.arange(self.size)[::-1]
        gain = np.max((self.size - clipped * self.peak**2) / np.cumsum(rising))
        return pilots * np.minimum(np.sqrt(gain), self.peak / np.sqrt(powers))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Random allowed pilots, flat."""
        return self.constrain(rng.normal(size=2 * self.size).view(complex))

    def frame_papr_db(self, pilots: np.ndarray, power_share: float) -> float:
        """The median peak-to-average power of 200 frames of QPSK, at one sample a symbol."""
        known = place(pilots.reshape(self.shape), self.grid)
        known *= np.sqrt(power_share / np.mean(abs(known) ** 2))
        rng = np.random.default_rng(0)
        data = (np.exp(0.5j * np.pi * (rng.integers(4, size=self.grid) + 0.5)) for _ in range(200))
        powers = (abs(fft.ifft(known + np.sqrt(1 - power_share) * x, axis=0)) ** 2 for x in data)
        return float(10 * np.log10(np.median([power.max() / power.mean() for power in powers])))


def pilot_peak_db(pilots: np.ndarray) -> float:
    """The strongest pilot's power over the mean."""
    return float(10 * np.log10(np.max(abs(pilots) ** 2) / np.mean(abs(pilots) ** 2)))
