"""Moments and the entropy, as integrals of the quantile function."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import warn
from ..tools.floats import Floats, ulp
from .arrays import Atoms, Half, Table
from .beyond import (
    BORDERLINE,
    Beyond,
    error_below_floor,
    is_notable,
    pareto_moment,
    tails_beyond,
    warn_of_tail,
)
from .cells import listed_if_short

_DEPTHS = np.arange(0, 720, 0.25)  # panels in -log(p / p0), for a tangent that meets a limit
_DEPTH_POINTS = 6  # of the rule on each of those
_LOG_POINTS = 12  # of the rule for the logarithm of a slope
_FEW_FLOATS = 1.5  # an interval that spans fewer floats has no slope to speak of


class _Share(NamedTuple):
    """What a part of the law adds to a moment."""

    value: float
    size: float  # the same, with no cancellation
    doubt: float


class _Power(NamedTuple):
    """The function ((y - center) / unit)**power."""

    center: float
    power: int
    unit: float

    def weighted(self, y: Floats, p: Floats | float) -> Floats:
        """Times p, which is taken in first, so that no power overflows."""
        return ((y - self.center) / self.unit * p ** (1 / self.power)) ** self.power


@np.errstate(all="ignore")
def about(table: Table, center: float, power: int, unit: float = 1.0) -> float:
    """The mean of ((x - center) / unit)**power. Warns if it rests on a tail that is in doubt."""
    table = listed_if_short(table)
    total = size = 0.0
    if table.atoms is not None and table.is_list:
        terms = _Power(center, power, unit).weighted(*table.atoms)
        total, size = float(terms.sum()), float(np.abs(terms).sum())
    doubts, is_settled = [], False
    for half, beyond, sign in zip(table.halves, tails_beyond(table), (1, -1), strict=True):
        function = _Power(sign * center, power, unit)
        shares = [_of_tail(beyond, function)]
        if not table.is_list:
            shares.append(_of_intervals(half, function, error_below_floor(table, half)))
        total += sign**power * sum(share.value for share in shares)
        size += sum(share.size for share in shares)
        doubts.append(sum(share.doubt for share in shares))
        is_settled |= shares[0].value == math.inf and not shares[0].doubt  # by this tail alone
    if not is_settled and is_notable(table.accuracy, sum(doubts), size):
        warn_of_tail("this moment", table, int(doubts[1] >= doubts[0]))
    return total


def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _of_intervals(half: Half, function: _Power, error: float) -> _Share:
    """`error` is the u-error below the floor."""
    t, weights = _gauss((half.coefficients.shape[1] - 1) * function.power // 2 + 1)
    y = half.coefficients[:, :1] - function.center + half.rise(t)
    terms = function._replace(center=0.0).weighted(y, np.diff(half.p)[:, None])
    below_floor = np.interp([half.p[0], half.floor], half.p[:-1], half.coefficients[:, 0])
    return _Share(
        value=float(terms.sum(axis=0) @ weights),
        size=float(np.abs(terms).sum(axis=0) @ weights),
        doubt=float(np.ptp(function.weighted(below_floor, error))),
    )


def _of_tail(beyond: Beyond, function: _Power) -> _Share:
    if not beyond.is_endless:
        return _of_bounded_tail(beyond, function)
    (scale, shape, _), (center, power, unit) = beyond.tail, function
    margin = shape * power - 1 + BORDERLINE
    if margin >= 0:
        is_sure = power * beyond.misfit <= margin
        return _Share((-math.inf) ** power, math.inf, 0.0 if is_sure else math.inf)
    # The excess over the first node is a generalized Pareto.
    root = beyond.p ** (1 / power) / unit
    offset = np.float64((beyond.first - center) * root)
    total = pareto_moment(offset, np.float64(-scale * root), shape, power)
    mean_depth = 1 / (1 - max(shape, 0) * power)
    return _Share(float(total), abs(total), float(abs(total) * beyond.doubt(mean_depth)))


def _of_bounded_tail(beyond: Beyond, function: _Power) -> _Share:
    if not beyond.tail.scale:
        value = float(function.weighted(np.array(beyond.first), beyond.p))
        return _Share(value, abs(value), abs(value) * float(beyond.doubt(0.0)))
    t, weights = _gauss(_DEPTH_POINTS)
    depth = _DEPTHS[:, None] + _DEPTHS[1] * t
    y = beyond.cut_at_limit(depth)
    terms = function.weighted(y, beyond.p * np.exp(-depth) * (weights * _DEPTHS[1]))
    sizes = np.abs(terms)
    return _Share(
        float(terms.sum()), float(sizes.sum()), float(np.vdot(sizes, beyond.doubt(depth)))
    )


@np.errstate(all="ignore")
def entropy(table: Table) -> float:
    """In nats: of the probabilities if the law is discrete, and else of the density."""
    table = listed_if_short(table)
    if table.atoms is None and table.has_atoms:
        if _may_be_a_pole(table):
            _warn_of_unresolved_mass()
        return -math.inf
    total = 0.0 if table.atoms is None else _of_masses(table.atoms.masses)
    if table.is_list:
        return total
    if table.atoms is not None:  # in a mixture, a listed value may have a part of the curve too
        total -= _of_masses(table.atoms.masses - _flat_masses(table, table.atoms))
    t, weights = _gauss(_LOG_POINTS)
    spacing = table.lattice.spacing if table.lattice else 1.0
    unresolved = 0.0
    for side, half in enumerate(table.halves):
        width, slopes = np.diff(half.p), half.slope(t)
        logs = np.log(slopes) - math.log(spacing) - np.log(width)[:, None]
        means = np.where(slopes > 0, logs, 0) @ weights
        total += float(width @ means + half.p[0] * means[0])
        if is_notable(table.accuracy, half.p[0] * (1 + abs(half.tail.shape)), 1.0):
            warn_of_tail("the entropy", table, side)
        unresolved += float(width[_is_unresolved(half) & ~half.flat].sum())
    if is_notable(table.accuracy, unresolved, 1.0):
        _warn_of_unresolved_mass()
    return total


def _of_masses(masses: Floats) -> float:
    masses = masses[masses > 0]
    return 0.0 - float(masses @ np.log(masses))


def _flat_masses(table: Table, atoms: Atoms) -> Floats:
    """The width of the flat intervals at each listed value."""
    masses = np.zeros(len(atoms.values) + 1)  # the last is for what lies above them all
    for half, sign in zip(table.halves, (1, -1), strict=True):
        assert table.lattice is not None
        at = atoms.values.searchsorted(sign * half.ends[half.flat] - table.lattice.spacing / 2)
        np.add.at(masses, at, np.diff(half.p)[half.flat])
    return masses[:-1]


def _is_unresolved(half: Half) -> np.ndarray:
    return half.ends - half.coefficients[:, 0] < _FEW_FLOATS * ulp(half.ends)


def _may_be_a_pole(table: Table) -> bool:
    """Whether the flat intervals lie among others of a float or so, as no true atom does."""
    return any((_is_unresolved(half) & ~half.flat).any() for half in table.halves)


def _warn_of_unresolved_mass() -> None:
    warn(
        "the entropy depends on mass that float64 cannot resolve, so it may be wrong. If that is "
        "in a pole away from 0, shift x so that the pole lies at 0."
    )
