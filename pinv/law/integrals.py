"""The moments of many members at once, as integrals of their quantile functions.

Each half is integrated over the *depth* log(1 / 2p), on Lobatto panels that are halved until they
agree with a polynomial. Those include their ends, so a jump of the quantile cannot hide.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import warn
from ..options import TAIL_SHARE, Accuracy
from ..setup.integrate.lobatto import ERROR_WEIGHTS, NODES, WEIGHTS, chebyshev
from ..tools.floats import Floats, Indices, ulp

_FIRST_EDGES = np.array([0, 0.5, 2, 5, 11, 23, 47, 95, 191, 383])  # depths
_MEMBERS = 256  # that are refined together
_PANELS = 1 << 11  # that are evaluated together
_MAX_PANELS = 1 << 19  # in one round of refinement
_MAX_ROUNDS = 50  # by then a panel is a few floats wide
_AIM = 4  # a panel's error, in u-resolutions of the moment's size; the table's own is about 1
_ROUNDING = 1e-13
_NOTABLE = 1e-6  # a doubt, as a share of the moment's size, that is worth a warning
_BORDERLINE = 1e-6  # an integrand that grows this nearly like 1 / p has no integral
_STRIDE = math.log(100)  # in depth, between the points that tell how a tail goes on
_STEADY = 1e-3  # a relative change of its power from one stride to the next


class Members(Protocol):
    """What this needs of an engine."""

    accuracy: Accuracy
    floors: tuple[float, float]

    def quantiles(self, signed: Floats, parameters: Sequence[Floats], out: Floats) -> None: ...

    def ends(self, parameters: Sequence[Floats]) -> tuple[Floats, Floats]: ...


class _Integrand(NamedTuple):
    """p ((x - center) / unit)**power, on one side of some members."""

    engine: Members
    sign: float  # of that side's probabilities
    center: Floats
    power: int
    unit: Floats
    parameters: Sequence[Floats]

    def __call__(self, members: Indices, depths: Floats) -> Floats:
        """`depths` has a row for each of `members`."""
        p = 0.5 * np.exp(-depths)
        x = np.empty(p.shape)
        parameters = [values[members].repeat(p.shape[1]) for values in self.parameters]
        self.engine.quantiles(self.sign * p.ravel(), parameters, x.reshape(-1))
        scaled = (x - self.center[members, None]) / self.unit[members, None]
        return (scaled * p ** (1 / self.power)) ** self.power  # so that no power overflows


@np.errstate(all="ignore")
def moment_of_quantiles(
    engine: Members, center: Floats, power: int, unit: Floats, parameters: Sequence[Floats]
) -> Floats:
    """The mean of ((x - center) / unit)**power for each member. Warns if one is in doubt."""
    total, size, doubt = np.zeros((3, len(center)))
    for start in range(0, len(center), _MEMBERS):
        lot = slice(start, start + _MEMBERS)
        own = [values[lot] for values in parameters]
        for sign, floor, end in zip((1.0, -1.0), _floors(engine), engine.ends(own), strict=True):
            integrand = _Integrand(engine, sign, center[lot], power, unit[lot], own)
            deepest = math.log(0.5 / floor)
            body, body_doubt = _body(integrand, deepest)
            tail, tail_doubt = _tail(integrand, deepest, np.isinf(end))
            total[lot] += body + tail
            size[lot] += np.abs(body)
            doubt[lot] += body_doubt + tail_doubt
    if (doubtful := doubt > _NOTABLE * size).any():
        point = " and ".join(f"{values[doubtful.argmax()]:.12g}" for values in parameters)
        warn(
            f"at {point}, this moment depends on the tail below p = {max(_floors(engine)):.2g}, "
            "which is extrapolated, or the law is too rough to integrate. A lower tail_floor may "
            "settle it."
        )
    return total


def _floors(engine: Members) -> list[float]:
    accuracy = engine.accuracy
    unpromised = 0.0 if accuracy.tail_resolution else TAIL_SHARE * accuracy.u_resolution
    return [max(floor, unpromised) for floor in engine.floors]


def _rule(integrand: _Integrand, members: Indices, low: Floats, high: Floats) -> Floats:
    """Each panel's integral, and its error."""
    found = np.empty((2, len(members)))
    for start in range(0, len(members), _PANELS):
        lot = slice(start, start + _PANELS)
        width = (high[lot] - low[lot])[:, None]
        values = integrand(members[lot], low[lot, None] + width * NODES) * width
        found[0, lot] = values @ WEIGHTS
        found[1, lot] = np.abs(chebyshev(values)) @ ERROR_WEIGHTS
    return found


def _body(integrand: _Integrand, deepest: float) -> tuple[Floats, Floats]:
    """The integral down to that depth, and the error of the panels that did not settle."""
    count = len(integrand.center)
    edges = np.r_[_FIRST_EDGES[deepest > _FIRST_EDGES], deepest]
    members = np.arange(count).repeat(len(edges) - 1)
    low = np.tile(edges[:-1], count)
    high = np.tile(edges[1:], count)
    parts, errors = _rule(integrand, members, low, high)
    allowed = _allowance(integrand, np.bincount(members, np.abs(parts), count))
    total = np.zeros(count)
    for _ in range(_MAX_ROUNDS):
        rough = errors > allowed[members]
        if not 0 < 2 * rough.sum() <= _MAX_PANELS:
            break
        total += np.bincount(members[~rough], parts[~rough], count)
        middle = (low[rough] + high[rough]) / 2
        members = members[rough].repeat(2)
        low = np.c_[low[rough], middle].ravel()
        high = np.c_[middle, high[rough]].ravel()
        parts, errors = _rule(integrand, members, low, high)
    unsettled = np.where(errors > allowed[members], errors, 0.0)
    return total + np.bincount(members, parts, count), np.bincount(members, unsettled, count)


def _allowance(integrand: _Integrand, size: Floats) -> Floats:
    """The error that a panel may have, given the table's own and the floats of x."""
    spread = size ** (1 / integrand.power) * integrand.unit
    floats = integrand.power * ulp(integrand.center) / spread
    return size * (_AIM * (integrand.engine.accuracy.u_resolution + floats) + _ROUNDING)


def _tail(integrand: _Integrand, deepest: float, is_endless: Floats) -> tuple[Floats, Floats]:
    """The integral beyond that depth, if the power law there goes on; and how much is in doubt."""
    count = len(integrand.center)
    stride = min(_STRIDE, deepest / 3)
    depths = np.tile(deepest - stride * np.arange(3), (count, 1))
    values = integrand(np.arange(count), depths)
    outer, inner = np.diff(np.log(np.abs(values))).T / stride  # the rates at which it falls
    last = values[:, 0]
    diverges = (outer < _BORDERLINE) | np.isinf(last)
    rest = np.where(diverges, last * np.inf, last / np.fmin(outer, 1.0))
    is_steady = np.abs(outer - inner) < _STEADY * np.abs(1 - outer)
    doubt = np.where(diverges & is_steady & is_endless, 0.0, np.abs(rest))
    return np.where(diverges & ~is_endless, last, rest), doubt
