"""A box of parameters: its nodes, the polynomials through values there, and its parts."""

import functools
import itertools
import math

import numpy as np
from numpy.polynomial import chebyshev

from ...tools.floats import Flags, Floats, ulp
from ..boxes import ORDER, powers, scaled, terms_at, unscaled
from ..frame import NO_AXIS

NODES = chebyshev.chebpts1(ORDER + 1)  # none lies on an end, where a family may degenerate
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, ORDER - k)) for k, row in enumerate(np.eye(ORDER + 1))]
)
_SLOPE_DIGITS = 13
_GEOMETRIC = 1.2  # ends in a larger ratio are cut in equal ratios
_RANK = 1e-8  # of the largest singular value; in a box of few floats, nodes coincide


class Box:
    """`ends` has a row (low, high) for each axis. Values come one for each of `nodes`."""

    def __init__(self, ends: Floats, is_log: Flags) -> None:
        self.ends = ends
        self.is_log = is_log
        self.powers = np.array(powers(len(ends)))

    @functools.cached_property
    def nodes(self) -> Floats:
        return self.points([NODES] * len(self.ends))

    @property
    def corners(self) -> list[int]:
        """The outermost nodes."""
        return [0, ORDER, -1 - ORDER, -1] if len(self.ends) == 2 else [0, ORDER]

    @functools.cached_property
    def _basis(self) -> Floats:
        """Chebyshev's, at the nodes as they were rounded."""
        places = scaled(self.nodes, self.ends, self.is_log)
        i, j = self.powers.T
        values = np.cos(np.arccos(places.clip(-1, 1))[..., None] * np.arange(ORDER + 1))
        return values[:, 0, i] * values[:, -1, j]

    @functools.cached_property
    def _solver(self) -> Floats:
        return np.asarray(np.linalg.pinv(self._basis, _RANK), float)

    def points(self, places: list[Floats]) -> Floats:
        """The grid of parameters with these scaled values along each axis."""
        return unscaled(np.array(list(itertools.product(*places))), self.ends, self.is_log)

    def fit(self, values: Floats) -> Floats:
        """The terms, along the first axis. What all values share does not lose a digit."""
        shared = values[len(values) // 2]
        terms = np.zeros((len(self.powers), *values.shape[1:]))
        if not (values == shared).all():
            i, j = self.powers.T
            to_terms = (_TO_POWERS[i][:, i] * _TO_POWERS[j][:, j]).T
            changes = (values - shared).reshape(len(values), -1)
            terms = (to_terms @ (self._solver @ changes)).reshape(terms.shape)
        terms[-1] += shared
        return terms

    def values(self, terms: Floats, points: Floats) -> Floats:
        """Those of a fit, with a row for each point."""
        return terms_at(scaled(points, self.ends, self.is_log)) @ terms

    def smoothed(self, values: Floats, order: int) -> Floats:
        """The values of the nearest polynomial of a lower order."""
        basis = self._basis[:, self.powers.sum(axis=1) <= order]
        return basis @ np.linalg.lstsq(basis, values)[0]

    def fit_with_slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """A multiple of each parameter, if round ones explain the values, and the rest's terms."""
        if np.isfinite(values).all() and np.ptp(values):
            radius = self.ends[:, 1] / 2 - self.ends[:, 0] / 2
            design = np.c_[(self.nodes - self.ends[:, 0]) / radius - 1, np.ones(len(values))]
            found = np.linalg.lstsq(design, values - values[0])[0][:-1] / radius
            noise = 2 * ulp(np.abs(values).max())
            for digits in (3, 8, _SLOPE_DIGITS):
                unit = 10.0 ** (np.floor(np.log10(np.abs(found).max() or 1.0)) - digits)
                slopes = np.array([float(f"{s:.15g}") for s in (found / unit).round() * unit])
                rest = values - self.nodes @ slopes
                if np.ptp(rest) <= 2 * noise:
                    offset = _round_offset(rest, noise)
                    return np.r_[slopes, 0][:2], self.fit(np.full(len(values), offset))
        return np.zeros(2), self.fit(values)

    def divided(self, counts: list[int]) -> list["Box"]:
        """Into so many parts along each axis."""
        parts = []
        for (low, high), count in zip(self.ends, counts, strict=True):
            spacing = np.geomspace if is_geometric(low, high) else np.linspace
            parts.append(list(itertools.pairwise(np.unique(spacing(low, high, count + 1)))))
        return [Box(np.array(ends), self.is_log) for ends in itertools.product(*parts)]

    def shares_of(self, ranges: Floats) -> list[float]:
        """How much of each range it spans, or of the range's logarithm if that is more."""
        shares = []
        for (low, high), (first, last), is_log in zip(self.ends, ranges, self.is_log, strict=True):
            half_width = high / 2 - low / 2
            if is_log:  # where its scaled places lie the widest apart
                half_width = max(-low, high) / 2 * abs(_log_ratio(high, low))
            share = half_width / (last / 2 - first / 2)
            if is_geometric(first, last):
                share = max(share, _log_ratio(high, low) / _log_ratio(last, first))
            shares.append(share)
        return shares


class OneMember(Box):
    """The box of a family that has no shapes. Its polynomials are constants."""

    def __init__(self) -> None:
        super().__init__(NO_AXIS, np.zeros(1, bool))

    @property
    def corners(self) -> list[int]:
        return [0]

    def points(self, places: list[Floats]) -> Floats:
        return np.zeros((1, 1))


def _round_offset(values: Floats, noise: Floats) -> float:
    """The plainest number that is within the noise of them all."""
    middle = float(np.median(values))
    for offset in (0.0, float(f"{middle:.{_SLOPE_DIGITS}g}")):
        if np.abs(values - offset).max() <= noise:
            return offset
    return middle


def _log_ratio(above: float, below: float) -> float:
    return math.log(abs(above)) - math.log(abs(below))


def is_geometric(low: float, high: float) -> bool:
    """Whether a range is better measured in ratios."""
    return bool(low * np.sign(high) > 0 and max(low / high, high / low) > _GEOMETRIC)
