"""Discrete laws: a list of atoms, or a table whose quantiles are rounded to a lattice."""

from typing import Any

import numpy as np

from ..discrete import Discrete
from . import tables
from .tools import Array, Arrays, Tail, clip, smaller_tail

_CANCELS = 1e-3  # a mass below this share of its tail is taken from the slope


def arrays_of(law: Discrete, dtype: Any) -> Arrays:
    table, values = law._table, law._atoms.values
    if not values.size:
        values = np.array([law.median()])
    listed = {"values": values, "log_mass": law.logpmf(values)}
    if table.lattice is not None:
        return listed | tables.arrays_of(table, dtype) | {"lattice": np.array(table.lattice)}
    return listed | {"below": np.r_[0, law.cdf(values)], "minus_above": -np.r_[1, law.sf(values)]}


def _nearest(xp: Any, table: Arrays, x: Array) -> Array:
    return xp.round((x - table["lattice"][0]) / table["lattice"][1])


def _point(table: Arrays, index: Array) -> Array:
    return table["lattice"][0] + table["lattice"][1] * index


def least(xp: Any, table: Arrays, u: Array, upper: Array, tail: Tail) -> Array:
    """The least value with `cdf >= u`, or with `sf <= u` where `upper`. `tail` says the same."""
    if "lattice" not in table:
        found = xp.where(
            upper, xp.searchsorted(table["minus_above"], -u), xp.searchsorted(table["below"], u)
        )
        return table["values"][clip(xp, found - 1, 0, table["values"].shape[0] - 1)]
    x = tables.quantile(xp, table, tail)
    index = _nearest(xp, table, x)
    # Near the end of a cell, the CDF itself decides.
    before = xp.where(x < _point(table, index), index - 1, index)
    end = tables.probability(xp, table, _point(table, before + 0.5))[0]
    reached = xp.where(end.upper == upper, end.p, 1 - end.p)
    is_short = xp.where(upper, reached > u, reached < u)
    return xp.where(
        x == _point(table, index), x, _point(table, xp.where(is_short, before + 1, before))
    )


def probability(xp: Any, table: Arrays, x: Array) -> tuple[Tail, Array]:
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
