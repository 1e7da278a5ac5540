"""The source of f(x), for the continuous mass of x."""

import math
from dataclasses import replace

import numpy as np

from ...errors import AccuracyError
from ...options import TAIL_SHARE, Accuracy
from ...table.arrays import Atoms
from ...tools.floats import EPSILON, TINY, Floats, beside, ulp
from ..atoms import merged
from ..doubt import Doubt
from ..part import REACH, union
from ..source import Source, ladder, source_of_atoms
from .calls import Calls
from .ground import Ground
from .inverse import Inverse
from .pieces import MAX_PIECES, SLIVERS, Pieces, pieces_of
from .survey import TooIntricate, surveyed

MAX_SURVEY = 1 << 24  # values of the function
_FIRST_TRY = 1 << 22  # values for a survey that goes to the floor
_NEGLIGIBLE = 1e-4  # of a tolerance
_MOST_POLES = 64
_POLE = 1e14  # times its usual size: a function that jumps from so high has no bound
_FAR = 1e150  # stands in for an infinite x, where a formula may give NaN
_MANY_FLOATS = 4096
_SPAN = 16.0  # the ratio of the values at which a tail that overflows is measured
_SETTLED = 1e-6  # of its range: a function that moves less than this beyond the survey has a limit


def cut_up(
    f: Calls, ground: Ground, asked: Accuracy, unpromised: float, turns: bool
) -> tuple[Pieces, Floats]:
    """The function's pieces, and the mass that they do not account for in each tail of x.

    NaN is passed over in a far tail of less mass than `unpromised`. A function that goes on
    turning or jumping in the far tails is followed only as far as the u-resolution needs.
    """
    shallow = _NEGLIGIBLE * asked.u_resolution
    for depth, most in ((_depth(asked), _FIRST_TRY), (shallow, MAX_SURVEY)):
        x, y, left_out = _first_grid(f, ground, depth, unpromised)
        if turns:
            y = f.level_plateaus(x, y)
        try:
            survey = surveyed(f, ground, x, y, depth, most)
            return pieces_of(f, ground, survey, depth, turns), left_out + SLIVERS * depth / 2
        except TooIntricate as error:
            (place,) = error.args
    raise AccuracyError(
        f"{f.name} turns or jumps too often, or is too noisy, near {f.place(place)}. The "
        f"limits are {MAX_PIECES:,} monotone pieces, and {MAX_SURVEY:,} values to find them. "
        "If it should be flat there, write that with np.clip or np.minimum. If it rounds, "
        "truncate the law, or give the masses to from_pmf."
    )


def _depth(asked: Accuracy) -> float:
    """A mass that matters to neither tail."""
    return max(_NEGLIGIBLE * asked.smallest_tolerance, TINY)


def _first_grid(
    f: Calls, ground: Ground, depth: float, unpromised: float
) -> tuple[Floats, Floats, Floats]:
    """Points inside the stretches, the values there, and the mass of each tail that gives NaN."""
    x, (starts, ends) = ground.grid(depth), ground.stretches
    inside = np.r_[beside(starts, 1), beside(ends, -1)]
    inside = inside[(x.min() <= np.r_[starts, ends]) & (np.r_[starts, ends] <= x.max())]
    inside = inside[np.abs(ground.signed(inside)) >= depth]
    x = np.union1d(np.setdiff1d(x, np.r_[starts, ends]), inside)
    x = x[ground.stretches.hold(x)]
    y, signed = f.or_nan(x), ground.signed(x)
    failed = np.flatnonzero(np.isnan(y))
    failed = failed[np.abs(signed[failed]).argsort()[::-1]]
    f.refuse(x[failed[np.abs(signed[failed]) > unpromised]])
    kept, left_out = np.ones(len(x), bool), np.zeros(2)
    for at, side in enumerate((~np.signbit(signed), np.signbit(signed))):
        if (reach := np.abs(signed[failed[side[failed]]])).size:
            kept &= ~side | (np.abs(signed) > reach.max())
            left_out[at] = np.abs(signed[side & kept]).min(initial=0.5)
    return x[kept], y[kept], left_out


def source_from(
    f: Calls, ground: Ground, pieces: Pieces, atoms: Atoms, lost: Doubt, asked: Accuracy
) -> Source:
    """With these further atoms, and the doubt from mass that was left out."""
    levels, masses = pieces.y[pieces.first], ground.mass(pieces.low, pieces.high)
    overflows = pieces.is_flat & (np.abs(levels) >= REACH)
    if (beyond := float(masses[overflows].sum())) > TAIL_SHARE * asked.u_resolution:
        at = pieces.first[overflows][masses[overflows].argmax()]
        raise AccuracyError(
            f"{f.name} is infinite, or leaves the range of float64, on {beyond:.2g} of the mass, "
            f"as near {f.place(pieces.x[at])}. Rescale it, or work with its logarithm."
        )
    flat = pieces.is_flat & ~overflows
    source = source_of_atoms(
        merged(np.r_[atoms.values, levels[flat]], np.r_[atoms.masses, masses[flat]], 0.0)
    )
    unheld = ~np.isin(ground.stretches.starts, pieces.low)  # too few floats wide, or too far out
    missed = float(ground.mass(*(ends[unheld] for ends in ground.stretches)).sum())
    lower, upper = (float(masses[overflows & (sign * levels > 0)].sum()) for sign in (-1, 1))
    doubt = lost.plus(Doubt(missed + beyond, 0.0, (missed + lower, missed + upper)))
    y = np.r_[pieces.y, atoms.values]
    source = replace(source, support=_range_of(pieces, y), doubt=doubt)
    if pieces.is_flat.all():
        return source
    inverse = Inverse(f, ground, pieces.take(~pieces.is_flat), _depth(asked))
    knots = np.unique(np.r_[inverse.least, inverse.most])
    poles = knots[np.abs(knots) < REACH]
    return replace(
        source,
        stretches=union(inverse.least, inverse.most),
        tail=inverse.tail,
        probes=lambda depth: np.r_[_probes(ground, pieces, depth), source.probes(depth)],
        knots=np.r_[knots, pieces.kinks],
        poles=poles if len(poles) <= _MOST_POLES else np.empty(0),
        shapes=(_shape(inverse, lower, False, asked), _shape(inverse, upper, True, asked)),
    )


def _shape(inverse: Inverse, overflows: float, upper: bool, asked: Accuracy) -> float:
    """1, if a tail leaves float64 with this mass while it falls no faster than 1 / y; else 0."""
    if not overflows:
        return 0.0
    before = inverse.tail(np.array([(1 if upper else -1) * REACH / _SPAN]), upper, asked).mass[0]
    return float(before + overflows <= _SPAN * overflows)


def _range_of(pieces: Pieces, y: Floats) -> tuple[float, float]:
    """Of the values y. It is open on a side where the function has a pole."""
    inner_ends = pieces.y[np.r_[pieces.first[1:], pieces.last[:-1]]]
    pole = _POLE * (pieces.scale or math.inf)
    low, high = float(y.min()), float(y.max())
    moving = np.r_[~pieces.is_flat[1:], ~pieces.is_flat[:-1]]
    if low <= -REACH or inner_ends[moving].min(initial=0.0) < -pole:
        low = -math.inf
    if high >= REACH or inner_ends[moving].max(initial=0.0) > pole:
        high = math.inf
    return low, high


def _probes(ground: Ground, pieces: Pieces, depth: float) -> Floats:
    """Rough quantiles: each surveyed point stands for the mass between it and the next."""
    order = pieces.y[:-1].argsort()
    stretch = ground.stretches.starts.searchsorted(pieces.x, "right")
    masses = np.where(stretch[:-1] == stretch[1:], ground.mass(pieces.x[:-1], pieces.x[1:]), 0.0)
    y, masses, p = pieces.y[order], masses[order], ladder(depth / 10) * masses.sum()
    lower, upper = (each.cumsum().searchsorted(p) - 1 for each in (masses, masses[::-1]))
    ends = pieces.y.min(), pieces.y.max()
    return np.r_[
        np.where(lower < 0, ends[0], y[lower]), np.where(upper < 0, ends[1], y[::-1][upper])
    ]


def with_limits(
    source: Source, f: Calls, edges: tuple[float, float], y: Floats, scale: float
) -> Source:
    """With a support that holds f's limits at the edges of x.

    `y` is in the order of x, and `scale` is its usual size.
    """
    low, high = source.support
    width = edges[1] - edges[0]
    grain = EPSILON * (width if 0 < width < math.inf else 1.0)
    for edge, inward, values in zip(edges, (1, -1), (y, y[::-1]), strict=True):
        others = values[values != values[0]]
        if not others.size:
            continue
        direction = math.copysign(1, values[0] - others[0])
        is_extreme = values[0] == (high if direction > 0 else low)
        growth = direction if is_extreme else math.nan
        limit = _limit(f, edge, inward * grain, values, growth, scale)
        limit = math.copysign(math.inf, limit) if abs(limit) >= REACH else limit
        if direction > 0 and limit > high:
            high = limit
        if direction < 0 and limit < low:
            low = limit
    return replace(source, support=(float(low), float(high)))


def _limit(f: Calls, edge: float, grain: float, y: Floats, direction: float, scale: float) -> float:
    """That of f at an edge, or NaN. `y` starts there, and may grow without end in `direction`.

    `grain` points inward. It is the step to which f may round x, as `x - 0.5` does near 0.
    """
    limit = f.at_edge(edge)
    if math.isinf(edge):
        near, further = f.at_edge(math.copysign(_FAR, edge)), float(y[0])
        if math.isnan(limit) and y[0] == y[1] and (near - further) * direction < 0:
            return further  # a plateau, whose terms have cancelled to nothing so far out
    else:
        step = math.copysign(float(ulp(np.array(edge))), grain)
        near, further = (f.at_edge(edge + floats * step) for floats in (1, _MANY_FLOATS))
        size = abs(near if math.isnan(limit) else limit)
        inside = abs(f.at_edge(edge + _MANY_FLOATS * max(step, grain, key=abs)))
        if _POLE * scale < size < REACH and size > 2 * inside > size / _POLE:
            return direction * math.inf  # a pole such as tan's, which no float hits
        if near == y[0] == y[1]:  # a step, which the edge itself need not be on
            return near
    known = near if math.isnan(limit) else limit
    moved = abs(known - further) / abs(known - np.median(y))
    return direction * math.inf if math.isnan(limit) and moved > _SETTLED else known
