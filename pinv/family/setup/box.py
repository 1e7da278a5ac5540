"""A box of parameters, and polynomials across it."""

import itertools

import numpy as np
from numpy.polynomial import chebyshev

from ...tools.floats import Floats, ulp
from ..kernels.layout import middle_and_radius
from ..tiles import ORDER, powers

NODES = chebyshev.chebpts1(ORDER + 1)  # none lies on an end, where a family may degenerate
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, ORDER - k)) for k, row in enumerate(np.eye(ORDER + 1))]
)
_SLOPE_DIGITS = 13
_GEOMETRIC = 1.2  # ends in a larger ratio are cut in equal ratios


class Box:
    """`ends` has a row (low, high) for each parameter. Values come one for each of `nodes`."""

    def __init__(self, ends: Floats) -> None:
        self.ends, self.powers = ends, np.array(powers(len(ends)))
        self._middle, self._radius = middle_and_radius(ends)
        self.nodes = self.points([NODES] * len(ends))
        scaled = np.c_[(self.nodes - self._middle) / self._radius, np.zeros(len(self.nodes))]
        first, second = (chebyshev.chebvander(scaled[:, axis], ORDER) for axis in (0, 1))
        i, j = self.powers.T
        self._basis = first[:, i] * second[:, j]
        self._to_terms = (_TO_POWERS[i][:, i] * _TO_POWERS[j][:, j]).T
        self._solver = np.linalg.pinv(self._basis, 1e-8)

    def points(self, scaled: list[Floats]) -> Floats:
        """The grid of parameters with these scaled values along each axis."""
        grid = np.array(list(itertools.product(*scaled)))
        inside = (self._middle + self._radius * grid).clip(*self.ends.T)
        return np.where(np.abs(grid) == 1, np.where(grid < 0, *self.ends.T), inside)

    def fit(self, values: Floats) -> Floats:
        """The terms, along the first axis. What all values share does not lose a digit."""
        shared = values[len(values) // 2]
        if np.isinf(shared).any():
            return np.r_[np.zeros(len(self.powers) - 1), shared]
        changes = (values - shared).reshape(len(values), -1)
        terms = (self._to_terms @ (self._solver @ changes)).reshape(-1, *values.shape[1:])
        terms[-1] += shared
        return terms

    def smoothed(self, values: Floats, order: int) -> Floats:
        """The values of the nearest polynomial of a lower order."""
        basis = self._basis[:, self.powers.sum(axis=1) <= order]
        return basis @ np.linalg.lstsq(basis, values)[0]

    def fit_with_slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """A multiple of each parameter, if round ones explain the values, and the rest's terms."""
        if np.isfinite(values).all() and np.ptp(values):
            design = np.c_[(self.nodes - self._middle) / self._radius, np.ones(len(values))]
            found = np.linalg.lstsq(design, values - values[0])[0][:-1] / self._radius
            for digits in (3, 8, _SLOPE_DIGITS):
                unit = 10.0 ** (np.floor(np.log10(np.abs(found).max() or 1.0)) - digits)
                slopes = np.array([float(f"{s:.15g}") for s in (found / unit).round() * unit])
                rest, noise = values - self.nodes @ slopes, 2 * ulp(np.abs(values).max())
                if np.ptp(rest) <= 2 * noise:
                    offset = float(f"{np.median(rest):.{_SLOPE_DIGITS}g}") * (
                        np.abs(rest).max() > noise
                    )
                    offset = offset if np.abs(rest - offset).max() <= noise else np.median(rest)
                    return np.r_[slopes, 0][:2], self.fit(np.full(len(values), offset))
        return np.zeros(2), self.fit(values)

    def divided(self, counts: list[int]) -> list["Box"]:
        """Into so many parts along each axis."""
        parts = []
        for (low, high), count in zip(self.ends, counts, strict=True):
            cuts = np.unique(
                (np.geomspace if is_geometric(low, high) else np.linspace)(low, high, count + 1)
            )
            parts.append(list(itertools.pairwise(cuts)))
        return [Box(np.array(ends)) for ends in itertools.product(*parts)]


def is_geometric(low: float, high: float) -> bool:
    """Whether a range is better measured in ratios."""
    return bool(low * np.sign(high) > 0 and max(low / high, high / low) > _GEOMETRIC)
