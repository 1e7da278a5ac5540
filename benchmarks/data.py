"""Tabulated densities, beside `cumsum` and `interp`."""

import importlib.util
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pinv

from .tables import MILLION, rng
from .timing import Row, compare, peak_bytes


def _by_hand(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    cdf = np.cumsum(y)
    return np.interp(rng.random(MILLION), cdf / cdf[-1], x)


def files() -> Iterator[Row]:
    x = np.linspace(-5, 5, MILLION)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(path, np.c_[x, np.exp(-x * x / 2)], delimiter=",", header="x,y")
        yield compare(
            "a file of a million rows / `np.loadtxt` and `from_points`",
            partial(pinv.from_file, path),
            lambda: pinv.from_points(*np.loadtxt(path, delimiter=",", unpack=True)),
            1 / 1.3,
            5,
        )


def points() -> Iterator[Row]:
    builds = []
    for count in (MILLION // 10, MILLION):
        x = np.sort(rng.uniform(-5, 5, count))
        y = np.exp(-x * x / 2) * rng.uniform(0.5, 1.5, count)  # ragged, like measured data
        builds.append(partial(pinv.from_points, x, y))
    small, large = builds
    yield compare(
        "setup, a million points / ten times 100,000",
        large,
        lambda: [small() for _ in range(10)],
        rounds=3,
    )
    ours, peer = peak_bytes(large), 10 * peak_bytes(small)
    yield Row("its memory, likewise", ours, peer, peer / ours, unit="B")
    yield compare(
        "that setup / `cumsum` and `interp` of a million draws",
        large,
        partial(_by_hand, x, y),
        1 / 20,
        3,
    )

    pvlib = importlib.util.find_spec("pvlib")
    if pvlib is None or pvlib.origin is None:
        print("(pvlib is not installed, so the solar spectrum's row is left out)")
        return
    path = Path(pvlib.origin).parent / "data" / "ASTMG173.csv"
    dist = pinv.from_file(path, x="wavelength", y="global")
    x, y = np.loadtxt(path, delimiter=",", skiprows=2, usecols=(0, 2), unpack=True)
    draw = partial(dist.sample, MILLION, rng=rng)
    yield compare("a million draws, ASTM G173 / `interp`", draw, partial(_by_hand, x, y), 5)
