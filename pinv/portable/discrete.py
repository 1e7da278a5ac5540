"""Discrete laws: a list of atoms, or a table whose quantiles are rounded to a lattice."""

from typing import Any

import numpy as np

from ..kernels.quantities import CDF, MASS, SF
from ..law.tabled import TableEngine
from . import tables
from .tools import Array, Arrays, TailProbability, clip, smaller_tail

_CANCELS = 1e-3  # a mass below this share of its tail is taken from the slope
_TIE = 8  # roundings, by which the CDF here may differ from that in NumPy


@np.errstate(divide="ignore")
def arrays_of(engine: TableEngine, dtype: Any) -> Arrays:
    table = engine.table
    values = np.array(table.point_masses.values)
    if not values.size:  # any value will do, as an empty array cannot be indexed
        values = np.empty(1)
        engine.quantiles(np.array([0.5]), (), values)
    listed = {"values": values, "log_mass": np.log(engine.values_at(values, (), MASS))}
    if table.lattice is not None:
        return listed | tables.arrays_of(engine, dtype) | {"lattice": np.array(table.lattice)}
    below = np.r_[0, engine.values_at(values, (), CDF)]
    above = np.r_[1, engine.values_at(values, (), SF)]
    return listed | {"below": below, "minus_above": -above}


def _nearest(xp: Any, table: Arrays, x: Array) -> Array:
    return xp.round((x - table["lattice"][0]) / table["lattice"][1])


def _point(table: Arrays, index: Array) -> Array:
    return table["lattice"][0] + table["lattice"][1] * index


def _listed(xp: Any, table: Arrays, u: Array, upper: bool | Array) -> Array:
    from_above = xp.searchsorted(table["minus_above"], -u)
    found = xp.where((u >= 0) == upper, from_above, xp.searchsorted(table["below"], u))
    return table["values"][clip(xp, found - 1, 0, table["values"].shape[0] - 1)]


def quantile(xp: Any, table: Arrays, tail: TailProbability) -> Array:
    if "lattice" not in table:
        return _listed(xp, table, *tail)
    return _point(table, _nearest(xp, table, tables.quantile(xp, table, tail)))


def least(xp: Any, table: Arrays, u: Array, upper: bool, tail: TailProbability) -> Array:
    """The least value with `cdf >= u`, or with `sf <= u` if `upper`. `tail` says the same."""
    if "lattice" not in table:
        return _listed(xp, table, u, upper)
    x = tables.least(xp, table, u, upper, tail)
    index = _nearest(xp, table, x)
    # Near the end of a cell, the CDF itself decides, with the benefit of its rounding.
    before = xp.where(x < _point(table, index), index - 1, index)
    end = tables.probability(xp, table, _point(table, before + 0.5))[0]
    benefit = _TIE * xp.finfo(u.dtype).eps * end.p
    reached = end._replace(p=end.p + xp.where(end.upper, -benefit, benefit)).cumulative(xp, upper)
    decided = xp.where(reached > u if upper else reached < u, before + 1, before)
    return _point(table, xp.where(x == _point(table, index), index, decided))


def probability(xp: Any, table: Arrays, x: Array) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the mass."""
    count = xp.searchsorted(table["values"], x, side="right")
    at = xp.where(count > 0, count - 1, 0)
    is_listed = table["values"][at] == x
    if "lattice" not in table:
        below, above = table["below"][count], -table["minus_above"][count]
        tail = smaller_tail(xp, below, above)
        return tail, xp.where(is_listed, table["log_mass"][at], -xp.inf)
    index = _nearest(xp, table, x)
    index = xp.where(_point(table, index) > x, index - 1, index)
    (start, _), (_, level), (end, _) = (
        tables.probability(xp, table, _point(table, index + k)) for k in (-0.5, 0.0, 0.5)
    )
    rise = xp.where(start.upper == end.upper, xp.abs(end.p - start.p), 1 - start.p - end.p)
    smooth = xp.where(
        rise > _CANCELS * end.p,
        xp.log(xp.where(rise > 0, rise, 1.0)),
        level + xp.log(table["lattice"][1]),
    )
    return end, xp.where(
        is_listed, table["log_mass"][at], xp.where(_point(table, index) == x, smooth, -xp.inf)
    )
