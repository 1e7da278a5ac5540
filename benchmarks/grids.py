"""Rows, grids and histograms, beside `lintsampler` and NumPy."""

from collections.abc import Iterator

import numpy as np

import pinv

from .tables import MILLION, rng
from .timing import Row, compare, peak_bytes

ROUNDS = 3  # a peer takes up to a second


def cloud(points: np.ndarray) -> np.ndarray:
    """A correlated normal density of three variables."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.exp((x * y - x * x - y * y - z * z) / 2)


def grids() -> Iterator[Row]:
    from lintsampler import LintSampler

    axes = (np.linspace(-3, 3, 64),) * 3

    def from_nodes() -> np.ndarray:
        values = cloud(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
        return pinv.family.from_grid(axes, values).sample(MILLION, rng=rng)

    yield compare(
        "a 64³ grid, setup included / `lintsampler`",
        from_nodes,
        lambda: LintSampler(axes, pdf=cloud, vectorizedpdf=True, seed=rng).sample(MILLION),
        5,
        ROUNDS,
    )
    counts = rng.random((50, 500, 500))
    edges = [np.linspace(0, 1, length + 1) for length in counts.shape]

    def from_bins() -> np.ndarray:
        return pinv.from_histogram(counts, edges).sample(MILLION, rng=rng)

    def by_choice() -> tuple[np.ndarray, ...]:
        cells = rng.choice(counts.size, MILLION, p=counts.ravel() / counts.sum())
        return np.unravel_index(cells, counts.shape)

    what = "a histogram of 50 by 500 by 500, setup included / `choice` and `unravel_index`"
    yield compare(what, from_bins, by_choice, 1, ROUNDS)
    peak = peak_bytes(from_bins)
    what = "its memory, with the draws / its cells as float64"
    yield Row(what, peak, counts.nbytes, counts.nbytes / peak, 1 / 3, "B")
    x, y = np.linspace(0, 3, 301), rng.random((20_000, 301))
    y /= np.trapezoid(y, x)[:, None]
    rows, numbers = pinv.family.from_rows(x, y), np.arange(len(y))
    yield compare(
        "the means of 20,000 rows of 301 / `np.trapezoid`",
        lambda: rows.mean(numbers),
        lambda: np.trapezoid(x * y, x),
        0.5,
    )
