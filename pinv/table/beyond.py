"""The tail beyond a table's first node or a list's last value, and how far a summary may trust it.

The tail goes on as a T_c tangent. Carried back over values that are known, the tangent misses them
by some share, and that misfit grows with the depth, -log(p / p0), to which it is carried out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import warn
from ..options import Accuracy
from ..tools.floats import LARGEST, TINY, Floats, Indices
from .arrays import Atoms, Half, Table, Tail

BORDERLINE = 1e-6  # a tail whose shape is this near 1 / k has no k-th moment
MOST_DOUBT = 10.0  # times its own mass, where nothing is known of a tail

_BASELINE = math.log(100)  # the depth of each of the two stretches that a tangent is held against
_MISFIT_DEPTH = 1.5 * _BASELINE  # the middle of the second
_LEAST_NOTABLE = 1e-8  # the default tail resolution: no summary warns of a smaller share
_U_RESOLUTIONS = 100  # as the default tail resolution follows the u-resolution
_OVERFLOW = 1e100  # a function that turns zero this far out has overflowed
_UNDERFLOW = math.log(1e-250)  # and one that turns zero from this level has underflowed
_BY_ZERO = 1e10 * TINY  # an interval that ends here has reached the last normal floats
_BEFORE_LIMIT = 0.8  # of its depth: a cut-off has set in well before the function turns zero
_REACHED = 100  # a mixture's floor may lie so far above that of its parts
_APART = 100  # a gap this many times the next one lies between two runs of values
_LIST_STRETCH = 8  # a list's tangent is fitted to one part in this many of its tail's values


class Beyond(NamedTuple):
    """The probability p below `first`, in the y of its own side."""

    p: float
    first: float
    tail: Tail
    misfit: float  # infinite if there is no tangent
    is_endless: bool  # whether the law goes on past the tangent's limit
    end: float = math.inf  # the depth by which the law is known to have left the tangent

    def doubt(self, depth: Any) -> Any:
        """The share by which the mass at this depth may be wrong."""
        # A misfit in y is a larger one in p, the more slowly y changes.
        leverage = (1 + depth) / np.maximum(self.tail.shape * (1 + depth), 1)
        # An error in the shape grows with the depth, and a drift of the shape with its square.
        reach = (1 + depth) / _MISFIT_DEPTH
        share = np.minimum(self.misfit * (reach + reach**2) * leverage, MOST_DOUBT)
        # A cut-off's effect grows exponentially with the depth, until it is whole.
        return np.maximum(
            share, share ** np.maximum(1 - depth / self.end, 0) * (self.end < math.inf)
        )

    def at(self, depth: Floats) -> Floats:
        """The tangent's y, whatever its limit."""
        scale, shape, _ = self.tail
        return self.first - scale * (np.expm1(shape * depth) / shape if shape else depth)

    def probability(self, y: Floats) -> Floats:
        """That which the tangent leaves beyond each y, outside the first node."""
        (scale, shape, limit), room = self.tail, np.maximum(self.first - y, 0)
        depth = np.log1p(shape * room / scale) / shape if shape else room / scale
        return np.where((y > limit) & (depth >= 0), self.p * np.exp(-depth), 0.0)

    def cut_at_limit(self, depth: Floats) -> Floats:
        """Its y, given that it stays within the limit. A power law would pile up mass there."""
        if self.tail.shape > 0:
            beyond = math.exp(-_depth_of_limit(self.first, self.tail))
            depth = -np.log(beyond + (1 - beyond) * np.exp(-depth))
        return np.fmax(self.at(depth), self.tail.limit)

    @property
    def deepest(self) -> float:
        """The depth at which an endless tangent stops, at its limit or at the end of float64."""
        return _depth_of_limit(self.first, self.tail) if self.is_endless else math.inf


def tails_beyond(table: Table) -> tuple[Beyond, Beyond]:
    """The lower and the upper one."""
    if table.atoms is None or not table.is_list:
        return _of_half(table.left, table.log_area), _of_half(table.right, table.log_area)
    values, masses = table.atoms
    mirrored = Atoms(-values[::-1], masses[::-1])
    return _of_list(table.left, table.atoms), _of_list(table.right, mirrored)


def pareto_moment(offset: Any, scale: Any, shape: Any, power: int) -> Any:
    """The mean of (offset + scale * z)**power, for a generalized Pareto z that has one."""
    term = 1.0
    total = offset**power
    for k in range(1, power + 1):
        term = term * scale * (power - k + 1) / (1 - k * shape)
        total = total + term * offset ** (power - k)
    return total


def error_below_floor(table: Table, half: Half) -> float:
    """The u-error of the intervals that lie between the first node and the floor."""
    if half.edge == 0 and half.ends[0] < _BY_ZERO:  # float64 has no x for that mass
        return float(half.floor)
    return float(table.accuracy.tolerance(0.0, half.floor))


def is_notable(accuracy: Accuracy, doubt: Any, size: Any) -> Any:
    """Whether a summary of this size is in more doubt than the resolutions explain."""
    tail_resolution = accuracy.tail_resolution or 0.0
    share = max(_LEAST_NOTABLE, _U_RESOLUTIONS * accuracy.u_resolution, tail_resolution)
    return (doubt == math.inf) | (doubt > share * size)


def warn_of_tail(what: str, table: Table, side: int) -> None:
    """Say that a summary rests on the lower (0) or the upper (1) tail."""
    warn(
        f"{what} depends on the {('lower', 'upper')[side]} tail below p = "
        f"{table.halves[side].floor:.2g}, which is extrapolated, so it may be wrong, or not exist. "
        + _advice(table.accuracy, table.halves[side].floor)
    )


def _advice(accuracy: Accuracy, floor: float) -> str:
    """A lower floor helps only a table that has reached the one it was given."""
    if accuracy.tail_resolution is None:
        return (
            "A table with a tail_resolution and a lower tail_floor may settle it; in place of "
            "truncate, give that table a domain."
        )
    if floor > _REACHED * accuracy.tail_floor:
        return (
            "What the law was made from ends there: give a CDF its sf, a density or a "
            "pmf as a logarithm, or the parts of a law a lower tail_floor."
        )
    return "A lower tail_floor may settle it."


def _depth_of_limit(first: float, tail: Tail) -> float:
    scale, shape, limit = tail
    if not scale or shape < 0:
        return math.inf
    room = min(first - limit, LARGEST / 2)
    if not shape:
        return room / scale
    with np.errstate(divide="ignore"):
        return float(np.logaddexp(0, np.log(shape) + np.log(room) - np.log(scale)) / shape)


def _of_half(half: Half, log_area: float) -> Beyond:
    p, first, tail = float(half.p[0]), float(half.coefficients[0, 0]), half.tail
    is_open = math.isinf(half.edge)
    if not tail.scale and is_open and tail.shape > 0:  # an atom, and a power law past it
        tail = Tail(tail.shape * float(half.ends[-1] - first), tail.shape, -math.inf)
        return Beyond(p, first, tail, _misfit_of_atoms(half), True)
    if not tail.scale:
        return Beyond(p, first, tail, math.inf, False)
    is_cut = _is_cut(p, first, tail, log_area) or (tail.shape > 0 and not is_open)
    end = _end_before_limit(first, tail) if is_cut else math.inf
    return Beyond(p, first, tail, _misfit(half), is_open and not is_cut, end)


def _end_before_limit(first: float, tail: Tail) -> float:
    return max(_BEFORE_LIMIT * _depth_of_limit(first, tail), TINY)


def _is_cut(p: float, first: float, tail: Tail, log_area: float) -> bool:
    """Whether the function turns zero where the tangent has values that float64 would hold."""
    if tail.shape < 0 or first - tail.limit > _OVERFLOW:
        return False
    level = log_area + math.log(p) - math.log(tail.scale)
    return level - (1 + tail.shape) * _depth_of_limit(first, tail) > _UNDERFLOW


def _stretches(half: Half) -> tuple[Floats, Floats]:
    """The depths, which are negative, and the y of three knots from the first node inward."""
    at = half.p[:-1].searchsorted(half.p[0] * np.exp(_BASELINE * np.arange(3)))
    at = at.clip(None, len(half.ends) - 1)
    return np.log(half.p[0] / half.p[at]), half.coefficients[at, 0]


@np.errstate(all="ignore")
def _misfit(half: Half) -> float:
    (scale, shape, _), (depths, y) = half.tail, _stretches(half)
    steps = np.diff(depths)
    rises = (
        -scale * np.exp(shape * depths[:-1]) * (np.expm1(shape * steps) / shape if shape else steps)
    )
    return _worst(np.log(np.diff(y) / rises))


@np.errstate(all="ignore")
def _misfit_of_atoms(half: Half) -> float:
    """Of the shape alone, since steps have no slope."""
    depths, y = _stretches(half)
    reach = half.ends[-1] - y
    return _worst(np.log(reach[1] / reach[0]) - half.tail.shape * depths[1])


def _worst(misfits: Any) -> float:
    return float(np.max(np.where(np.isnan(misfits), np.inf, np.abs(misfits))))


@np.errstate(all="ignore")
def _of_list(half: Half, atoms: Atoms) -> Beyond:
    """The tangent through the list's last masses, in the y of `half`."""
    y, masses = atoms
    shape, is_open = half.tail.shape, math.isinf(half.edge)
    nothing = Beyond(0.0, float(y[0]), Tail(0.0, shape, float(y[0])), math.inf, is_open)
    at = last_stretches(half, atoms)
    if at is None:
        return nothing
    inward, step = y[at] - y[at[0]], at[1] - at[0]
    spacing = float(inward[1] / step)
    # This measure of the masses is a straight line in y, for a power law or an exponential.
    rises = np.log(masses[at] / masses[at[0]])
    straight = -np.expm1(-rises * shape / (1 + shape)) / shape if shape else rises
    scale, further_in = (inward[1:] / straight[1:]).tolist()
    # The stretches are far shorter than a table's, so the same drift shows as a smaller misfit.
    misfit = _worst(np.log(further_in / scale)) * max(_BASELINE / rises[1], 1) ** 2
    misfit += _raggedness(y[at[0] : at[2] + 1], masses[at[0] : at[2] + 1])
    if not 0 < scale < math.inf:
        scale, misfit = float(inward[2]), math.inf
    first = float(y[at[0]]) - spacing / 2
    depth = _depth_of_limit(spacing / 2, Tail(scale, shape, 0.0))
    p = float(masses[at[0]] * scale / spacing) * math.exp(-depth)
    tail = Tail(scale + shape * spacing / 2, shape, half.edge)
    end = math.inf if is_open else _end_before_limit(first, tail)
    return Beyond(p, first, tail, float(misfit), is_open, end)


def _raggedness(y: Floats, masses: Floats) -> float:
    """How far the values are from even steps, and their masses from a smooth curve."""
    gaps = np.diff(y)
    return float(np.ptp(gaps) / (y[-1] - y[0])) + _worst(np.diff(np.log(masses), 2))


def last_stretches(half: Half, atoms: Atoms) -> Indices | None:
    """Three places, from where the list drops its tail inward. None if it drops none.

    `atoms` are in the y of `half`. In a mixture, other values may lie beyond that place.
    """
    y, masses = atoms
    if half.edge >= y[0] or len(y) < 3:
        return None
    gaps = np.diff(y)
    is_close = gaps[:-1] <= _APART * gaps[1:]  # to the next value, beside the gap after that
    starts_a_run = is_close & ~np.r_[False, is_close[:-1]]
    faint = np.where(starts_a_run & (masses[:-2] <= half.floor), masses[:-2], 0)
    end = int(faint.argmax())
    step = max(int(masses[end:].argmax()) // _LIST_STRETCH, 1)
    return end + step * np.arange(3) if faint[end] and end + 2 * step < len(y) else None
