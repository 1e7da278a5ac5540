"""Direct families, beside the other ways to draw from a law whose parameters differ each time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.special import beta

import pinv

from .tables import MILLION, rng
from .timing import Row, compare, peak_bytes, seconds

DRAWS = 100_000
_FOR_SCIPY = 5000  # draws, since all would take it a minute
_RANGES = (-5, 5), (0.2, 3), (2, 30), (-0.9, 0.9)
_GRID = np.sinh(np.linspace(-7, 7, 2000))  # in scales from the mean
_ROWS = 8  # of that grid at a time, so that they stay in the cache


def skewed_student(x: Any, mean: Any, scale: Any, n: Any, skew: Any) -> Any:
    z = (x - mean) / scale
    return (1 + z * z / n) ** (-(n + 1) / 2) * (1 + skew * z / np.sqrt(1 + z * z))


class _ForScipy:
    """SciPy needs the density normalised. The skewing factor leaves Student's area."""

    __make_distribution_version__ = "1.16.0"
    parameters = dict(zip(("center", "scale", "n", "skew"), _RANGES, strict=True))  # noqa: RUF012
    support = (-np.inf, np.inf)

    def pdf(self, x: Any, center: Any, scale: Any, n: Any, skew: Any) -> Any:
        return skewed_student(x, center, scale, n, skew) / (scale * np.sqrt(n) * beta(0.5, n / 2))


def _parameters(count: int) -> np.ndarray:
    return np.array([rng.uniform(low, high, count) for low, high in _RANGES])


def _ours(parameters: np.ndarray) -> np.ndarray:
    return pinv.family.from_pdf(skewed_student).sample(*parameters, rng=rng)


def _by_cumsum(u: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The trapezoid rule on a grid that follows each law, and a straight line within a step."""
    found, steps = np.empty(len(u)), np.diff(_GRID)
    for start in range(0, len(u), _ROWS):
        lot = slice(start, start + _ROWS)
        mean, scale, *shapes = parameters[:, lot, None]
        y = skewed_student(mean + scale * _GRID, mean, scale, *shapes)
        masses = (y[:, 1:] + y[:, :-1]) * steps
        sums = masses.cumsum(axis=1)
        target = u[lot] * sums[:, -1]
        rows, k = np.arange(len(y)), (sums < target[:, None]).sum(axis=1)
        z = _GRID[k + 1] - steps[k] * (sums[rows, k] - target) / masses[rows, k]
        found[lot] = mean[:, 0] + scale[:, 0] * z
    return found


def _u_error(u: np.ndarray, x: np.ndarray, parameters: np.ndarray) -> float:
    """By adaptive quadrature."""
    errors = []
    for share, point, own in zip(u, x, parameters.T, strict=True):
        mass = partial(quad, skewed_student, args=tuple(own), epsabs=0, epsrel=1e-13, limit=200)
        below, above = mass(-np.inf, point)[0], mass(point, np.inf)[0]
        errors.append(abs(below / (below + above) - share))
    return float(max(errors))


def direct() -> Iterator[Row]:
    parameters = _parameters(DRAWS)
    _ours(parameters[:, :100])  # compiles
    mine = seconds(partial(_ours, parameters)) / DRAWS
    law = stats.make_distribution(_ForScipy())
    some = dict(zip(_ForScipy.parameters, parameters[:, :_FOR_SCIPY], strict=True))
    theirs = seconds(lambda: law(**some).sample(rng=rng)) / _FOR_SCIPY
    what = "a direct draw, of 100,000 with four parameters / SciPy's `make_distribution`"
    yield Row(what, mine, theirs, theirs / mine, 15)

    u = rng.random(DRAWS)
    theirs = seconds(partial(_by_cumsum, u, parameters)) / DRAWS
    yield Row("the same / `cumsum` on a grid of 2,000", mine, theirs, theirs / mine, 2)
    u, few = u[:200], parameters[:, :200]
    mine = _u_error(u, pinv.family.from_pdf(skewed_student).ppf(u, *few), few)
    theirs = _u_error(u, _by_cumsum(u, few), few)
    yield Row("their u-errors", mine, theirs, theirs / mine, 1, "")

    ten = _parameters(10)

    def ten_tables() -> None:
        for own in ten.T:
            pinv.from_pdf(skewed_student, args=tuple(own)).sample(MILLION // 10, rng=rng)

    shared = partial(_ours, ten[:, rng.integers(10, size=MILLION)])
    yield compare("a million draws of ten members / ten tables", shared, ten_tables, 0.1, 5)

    for count in (DRAWS // 10, DRAWS):
        extra = peak_bytes(partial(_ours, parameters[:, :count])) - 8 * count
        yield Row(f"memory for {count:,} members / 200 MB", extra, 200e6, 200e6 / extra, 1, "B")
