"""The moments of many members at once, as integrals of their quantile functions.

Each half is integrated over the *depth* log(1 / 2p), on Lobatto panels that are halved until they
agree with a polynomial. Those include their ends, so a jump of the quantile cannot hide. Below the
floor, the tail goes on as the T_c tangent through its last quantiles, as a table's does.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..errors import warn
from ..options import TAIL_SHARE, Accuracy
from ..setup.integrate.lobatto import ERROR_WEIGHTS, NODES, WEIGHTS, chebyshev
from ..table.beyond import BORDERLINE, MOST_DOUBT, is_notable, pareto_moment
from ..tools.floats import Flags, Floats, Indices, ulp

_FIRST_EDGES = np.array([0, 0.5, 2, 5, 11, 23, 47, 95, 191, 383])  # depths
_MEMBERS = 256  # that are refined together
_PANELS = 1 << 11  # that are evaluated together
_MAX_PANELS = 1 << 19  # in one round of refinement
_MAX_ROUNDS = 50  # by then a panel is a few floats wide
_AIM = 4  # a panel's error, in u-resolutions of the moment's size; the table's own is about 1
_ROUNDING = 1e-13
_STRIDE = math.log(100)  # in depth, between the points that tell how a tail goes on
_STEADY = 1e-5  # a tail whose shape changes by less in one stride is a power law
_LEAST_DOUBT = 0.01  # of a tail that fits well, for no scan says how far it goes on so
_LASTING = 0.9  # of the shape that diverges: a heavy tail has this much in every stride
_FLATTEST = 1e-9  # a shape nearer to 0 is an exponential's, and stands in for it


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
        root = (0.5 * np.exp(-depths)) ** (1 / self.power)  # taken in first, against an overflow
        return (self.scaled(members, depths) * root) ** self.power

    def scaled(self, members: Indices, depths: Floats) -> Floats:
        """(x - center) / unit, likewise."""
        p = 0.5 * np.exp(-depths)
        x = np.empty(p.shape)
        parameters = [values[members].repeat(p.shape[1]) for values in self.parameters]
        self.engine.quantiles(self.sign * p.ravel(), parameters, x.reshape(-1))
        return (x - self.center[members, None]) / self.unit[members, None]


class Integrals(NamedTuple):
    """Some members' moments, and which are in notable doubt."""

    total: Floats
    rests_on_tail: Flags
    roughness: Floats  # the error of the panels that did not settle; 0 unless it is notable


@np.errstate(all="ignore")
def integrals_of(
    engine: Members, center: Floats, power: int, unit: Floats, parameters: Sequence[Floats]
) -> Integrals:
    """The mean of ((x - center) / unit)**power for each member."""
    total, size, roughness, tail_doubt = np.zeros((4, len(center)))
    for start in range(0, len(center), _MEMBERS):
        lot = slice(start, start + _MEMBERS)
        own = [values[lot] for values in parameters]
        for sign, floor, end in zip((1.0, -1.0), _floors(engine), engine.ends(own), strict=True):
            integrand = _Integrand(engine, sign, center[lot], power, unit[lot], own)
            deepest = math.log(0.5 / floor)
            body, unsettled = _body(integrand, deepest)
            tail, doubt = _tail(integrand, deepest, np.isinf(end))
            total[lot] += body + tail
            size[lot] += np.abs(body) + np.abs(tail)
            roughness[lot] += unsettled
            tail_doubt[lot] += doubt
    roughness[~is_notable(engine.accuracy, roughness, size)] = 0
    return Integrals(total, is_notable(engine.accuracy, tail_doubt, size), roughness)


def moment_of_quantiles(
    engine: Members,
    center: Floats,
    power: int,
    unit: Floats,
    parameters: Sequence[Floats],
    names: Sequence[str] = (),
) -> Floats:
    """The same, with a warning if one is in doubt. `names` are those of keyword parameters."""
    total, doubtful, roughness = integrals_of(engine, center, power, unit, parameters)
    if doubtful.any():
        warn(
            f"{_subject(doubtful, parameters, names)} depends on the tail below p = "
            f"{max(_floors(engine)):.2g}, which is extrapolated, so it may be wrong, or not exist. "
            "A lower tail_floor may settle it."
        )
    elif (doubtful := roughness > 0).any():
        warn(
            f"{_subject(doubtful, parameters, names)} is in doubt by "
            f"{roughness[doubtful][0]:.2g}: the law has too many steps or gaps to integrate."
        )
    return total


def _subject(doubtful: Flags, parameters: Sequence[Floats], names: Sequence[str]) -> str:
    shown = [f"{values[doubtful.argmax()]:.12g}" for values in parameters]
    point = " and ".join(map("{}={}".format, names, shown) if names else shown)
    return f"at {point}, this moment" if parameters else "this moment"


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
    allowed = _allowance(integrand, _sums(members, np.abs(parts), count))
    total: Floats = np.zeros(count)
    for _ in range(_MAX_ROUNDS):
        rough = errors > allowed[members]
        if not 0 < 2 * rough.sum() <= _MAX_PANELS:
            break
        total += _sums(members[~rough], parts[~rough], count)
        middle = (low[rough] + high[rough]) / 2
        members = members[rough].repeat(2)
        low = np.c_[low[rough], middle].ravel()
        high = np.c_[middle, high[rough]].ravel()
        parts, errors = _rule(integrand, members, low, high)
    unsettled = np.where(errors > allowed[members], errors, 0.0)
    return total + _sums(members, parts, count), _sums(members, unsettled, count)


def _sums(members: Indices, values: Floats, count: int) -> Floats:
    """Of each member's values."""
    return np.bincount(members, values, count).astype(float, copy=False)


def _allowance(integrand: _Integrand, size: Floats) -> Floats:
    """The error that a panel may have, given the table's own and the floats of x."""
    spread = size ** (1 / integrand.power) * integrand.unit
    floats = integrand.power * ulp(integrand.center) / spread
    return size * (_AIM * (integrand.engine.accuracy.u_resolution + floats) + _ROUNDING)


def _tail(integrand: _Integrand, deepest: float, is_endless: Flags) -> tuple[Floats, Floats]:
    """The integral beyond that depth, if the tangent there goes on; and how much is in doubt."""
    count, power = len(integrand.center), integrand.power
    stride = min(_STRIDE, deepest / 5)
    y = integrand.scaled(np.arange(count), np.tile(deepest - stride * np.arange(5), (count, 1)))
    rises = -np.diff(y)  # outward; their ratios know nothing of the center
    shapes = np.log(rises[:, :-1] / rises[:, 1:]).T / stride
    shape, inner_shape = shapes[:2]
    shape = np.where(np.abs(shape) < _FLATTEST, _FLATTEST, shape)
    drift = np.abs(shape - inner_shape)
    root = (0.5 * math.exp(-deepest)) ** (1 / power)
    level = (y[:, 0] * root) ** power  # the integral, if x went no further
    scale = rises[:, 0] * shape / -np.expm1(-shape * stride)
    rest = pareto_moment(y[:, 0] * root, scale * root, shape, power)
    # The shape is that of a stride further in, and drifts on to the depth of the rest's bulk.
    bulk = 1 / (1 - power * np.maximum(shape, 0))
    share = 2 * power * drift * bulk * (1 + bulk / stride)
    doubt = np.abs(rest) * share.clip(_LEAST_DOUBT, MOST_DOUBT)
    # Steps have no tangent, and one that diverges is of no use before a finite end.
    diverges = shape * power >= 1 - BORDERLINE
    has_none = ~np.isfinite(drift)
    is_steady = is_endless & (drift < _STEADY * shape)
    # Where one light tail hands over to a broader one, it looks heavy for a stride or two.
    is_heavy = is_endless & (shapes.min(axis=0) * power >= _LASTING)
    cases = [np.isinf(level), has_none, diverges & is_steady, diverges]
    rests = [level, level, level * np.inf, np.where(is_heavy, level * np.inf, level)]
    doubts: list[Any] = [
        0.0,
        np.where(rises[:, 0] != 0, MOST_DOUBT * np.abs(level), 0.0),
        0.0,
        np.inf,
    ]
    return np.select(cases, rests, rest), np.select(cases, doubts, doubt)
