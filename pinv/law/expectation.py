"""The mean of a user's function under a law.

A list is summed. Otherwise f(quantile(p)) is integrated over each half, on panels whose nodes are a
scan of f. The error has two sources: roughness in f, and the tail that is extrapolated.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import DensityError, warn
from ..options import Region
from ..setup.integrate.lobatto import ERROR_WEIGHTS, NODES, WEIGHTS, chebyshev
from ..setup.locate.grid import anchors_of, first_grid
from ..sources.function import Function, quietly
from ..table.arrays import Atoms, Half, Lattice, Table
from ..table.beyond import (
    Beyond,
    error_below_floor,
    is_notable,
    last_stretches,
    tails_beyond,
    warn_of_tail,
)
from ..table.cells import listed_if_short, probability_below
from ..tools.floats import Floats

MAX_SPLITS = 1 << 18

# The scan, which docs/accuracy.md states. No two nodes are further apart than a tenth of a panel.
_PANEL = 3e-4  # of the whole mass
_TAIL_PANEL = 0.03  # of the tail's probability, down to _TAIL_END
_TAIL_END = 1e-10
_GRID_STRIDE = 8  # cells of a density's scan in one panel

_MAX_ROUNDS = 60
_DEEPEST = 1e-300  # probability
_FAINT = 1e-12  # in a tail of less probability, f may leave the range of float64
_INSET = 1e-13  # keeps the nodes off an interval's ends, where the quantile may jump
_AIM = 1e-12  # each panel's error, as a share of the mean of |f|
_FEWEST_FLOATS = 64  # of p, in a panel that is split
_STRETCH = 2.0**8  # the ratio of p across each of the three stretches that show a tail's trend
_STEADY = 1e-6  # a tail whose stretches fall by less than this share has no finite sum
_SLOWER = 10  # a sum that falls like a power may exceed its geometric estimate this many times
_LOT = 1 << 15

Quantile = Callable[[Floats], Floats]


class _Sum(NamedTuple):
    """A part of the mean."""

    value: float
    size: float  # that of |f|
    roughness: float  # the doubt that comes from f
    tail_doubt: float


def expect(table: Table, f: Callable[..., Any], quantiles: tuple[Quantile, Quantile]) -> float:
    """`quantiles` go from each tail's probability to x, before any rounding to a lattice."""
    table = listed_if_short(table)
    function = Function("f", _also_on_ints(f) if table.is_list and callable(f) else f)
    with quietly():
        if table.atoms is not None and table.is_list:
            lower, upper = _summed(table, table.atoms, function)
        else:
            lower, upper = _integrated(table, function, quantiles)
    size = lower.size + upper.size
    roughness = lower.roughness + upper.roughness
    if is_notable(table.accuracy, lower.tail_doubt + upper.tail_doubt, size):
        warn_of_tail("this mean", table, int(upper.tail_doubt >= lower.tail_doubt))
    elif is_notable(table.accuracy, roughness, size):
        warn(
            f"this mean is in doubt by {roughness:.2g} or more, and may not exist: f has a pole, "
            "or is too rough."
        )
    return lower.value + upper.value


def _also_on_ints(f: Callable[..., Any]) -> Callable[..., Any]:
    """A whole value that f refuses as a float, as `math.comb` or an index does, goes as an int."""

    def call(x: Any) -> Any:
        try:
            return f(x)
        except (TypeError, IndexError):
            if not (isinstance(x, float) and x.is_integer()):
                raise
        return f(int(x))

    return call


def _refuse_nan(x: Floats, values: Floats) -> None:
    if np.isnan(values).any():
        at = x[np.isnan(values)][0]
        raise DensityError(f"f is NaN or complex at x = {at:.6g}, where the law has mass")


def _remainder(outer: float, inner: float) -> float:
    """What may follow two stretches of a tail, in which |f| has these sums."""
    if not outer:
        return 0.0
    return _SLOWER * outer * outer / (inner - outer) if outer < inner else math.inf


def _summed(table: Table, atoms: Atoms, function: Function) -> tuple[_Sum, _Sum]:
    """The sum over a list, and the doubt from each tail that it drops. f is called on it alone."""
    values = function(atoms.values)
    kept = atoms.masses > 0
    doubts = []
    for half, sign in zip(table.halves, (1, -1), strict=True):
        y, masses, outward = sign * atoms.values[::sign], atoms.masses[::sign], values[::sign]
        lost = ~np.isfinite(outward) & (masses.cumsum() < _FAINT) & (half.edge < y[0])
        first = int(np.flatnonzero(lost).max(initial=-1)) + 1
        kept[::sign][:first] = False
        seen = half if not first else replace(half, floor=_FAINT)
        at = last_stretches(seen, Atoms(y[first:], masses[first:]))
        sizes = np.abs(outward * masses)[first:]
        doubts.append(0.0 if at is None else _remainder(*np.add.reduceat(sizes, at)[:2]))
    _refuse_nan(atoms.values[kept], values[kept])
    terms = values[kept] * atoms.masses[kept]
    whole = _Sum(float(terms.sum()), float(np.abs(terms).sum()), 0.0, doubts[0])
    return whole, _Sum(0.0, 0.0, 0.0, doubts[1])


def _integrated(
    table: Table, function: Function, quantiles: tuple[Quantile, Quantile]
) -> list[_Sum]:
    smooth = function if table.lattice is None else _between_points(function, table.lattice)
    region = Region(*table.support, None, ())
    grid = np.r_[first_grid(region, anchors_of(region))[::_GRID_STRIDE], 0.0]
    sums = []
    for half, beyond, quantile, sign in zip(
        table.halves, tails_beyond(table), quantiles, (1, -1), strict=True
    ):
        atoms = sign * half.ends[half.flat] if table.has_atoms else np.empty(0)
        rule = _Rule(smooth, quantile, atoms, sign)
        knots = _knots(half, beyond, sign * grid)
        sums.append(_over_half(rule, knots, half, beyond, error_below_floor(table, half)))
    return sums


def _between_points(function: Function, lattice: Lattice) -> Quantile:
    """The function, called on the lattice alone, and joined by straight lines."""

    def joined(x: Floats) -> Floats:
        index = lattice.nearest(x)
        share = np.nan_to_num((x - lattice.point(index)) / lattice.spacing)
        near = function(lattice.point(index))
        far = function(lattice.point(index + np.sign(share) * (np.abs(share) > 1e-9)))
        return near + np.abs(share).clip(0, 0.5) * np.nan_to_num(far - near)

    return joined


def _knots(half: Half, beyond: Beyond, grid: Floats) -> Floats:
    """The first panels' ends: the table's knots, the powers of 2, and the scan in p and in y."""
    deepest = min(max(beyond.p * math.exp(-beyond.deepest), _DEEPEST), half.p[0])
    octaves = 0.5 ** np.arange(1, -math.log2(deepest))
    even = np.arange(_PANEL, 0.5, _PANEL)
    tail = np.exp(np.arange(math.log(_TAIL_END), math.log(_PANEL / _TAIL_PANEL), _TAIL_PANEL))
    scanned = probability_below(
        half, grid[(half.coefficients[0, 0] < grid) & (grid < half.ends[-1])]
    )
    knots = np.unique(np.concatenate([half.p, octaves, even, tail, scanned]))
    return knots[knots >= deepest]


class _Panels(NamedTuple):
    """Stretches of p, and what the rule found on each."""

    low: Floats
    high: Floats
    parts: Floats  # the integrals
    sizes: Floats  # and those of |f|
    errors: Floats
    holes: Floats  # the mass at a single x at which f has no finite value
    outliers: Floats  # the p of the node whose value stands out most

    def take(self, index: Any) -> "_Panels":
        return _Panels._make(column[index] for column in self)


class _Rule(NamedTuple):
    """The Lobatto rule for f(quantile(p))."""

    function: Quantile
    quantile: Quantile
    atoms: Floats
    sign: int  # x is y times this

    def on(self, low: Floats, high: Floats) -> _Panels:
        lots = [self._lot(low[i : i + _LOT], high[i : i + _LOT]) for i in range(0, len(low), _LOT)]
        return _Panels._make(np.concatenate(column) for column in zip(*lots, strict=True))

    def _lot(self, low: Floats, high: Floats) -> _Panels:
        width = high - low
        p = low[:, None] + width[:, None] * (_INSET + NODES * (1 - 2 * _INSET))
        p = p.clip(None, np.nextafter(high[:, None], 0))
        x = self.quantile(p.ravel()).reshape(p.shape)
        values = self.function(x.ravel()).reshape(p.shape)
        holes = np.zeros(len(low))
        if not np.isfinite(values).all():
            hole = self._holes(x, values)
            values[hole] = 0.0
            holes = (hole @ WEIGHTS) * width
            weighty = high > _FAINT
            _refuse_nan(x[weighty], values[weighty])
        values *= width[:, None]
        parts = values @ WEIGHTS
        errors = np.abs(chebyshev(values)) @ ERROR_WEIGHTS
        outliers = p[np.arange(len(p)), np.abs(values - parts[:, None]).argmax(axis=1)]
        return _Panels(low, high, parts, np.abs(values) @ WEIGHTS, errors, holes, outliers)

    def _holes(self, x: Floats, values: Floats) -> Any:
        """Where x has rounded onto a pole or a 0 / 0, which has no mass unless it is an atom."""
        failed = ~np.isfinite(values)
        lowest = x.min(axis=1, where=failed, initial=np.inf)
        highest = x.max(axis=1, where=failed, initial=-np.inf)
        return failed & ((lowest == highest) & ~np.isin(lowest, self.atoms))[:, None]


def _over_half(rule: _Rule, knots: Floats, half: Half, beyond: Beyond, error: float) -> _Sum:
    """`error` is the u-error below the floor."""
    panels = rule.on(knots[:-1], knots[1:])
    # Far out, f may leave the range of float64. The sum then starts at the next power of 2.
    lost = ~np.isfinite(panels.sizes) & (panels.high <= _FAINT)
    start = 2.0 ** math.ceil(math.log2(panels.high[lost].max(initial=knots[0])))
    panels = panels.take(panels.low >= start)
    if not np.isfinite(panels.sizes).all():
        return _Sum(float(panels.parts.sum()), math.inf, 0.0, 0.0)
    stretches = panels.low.searchsorted(start * _STRETCH ** np.arange(4))
    outer, middle, inner = (panels.sizes[a:b].sum() for a, b in pairwise(stretches))
    if outer >= (1 - _STEADY) * middle and middle >= (1 - _STEADY) * inner > 0:
        last = panels.parts[: stretches[1]]
        signs = math.inf * np.sign(last[last != 0])  # NaN in all, if both signs occur
        return _Sum(float(signs.sum()), math.inf, 0.0, 0.0 if beyond.misfit < _STEADY else math.inf)
    panels = _refined(rule, panels)
    extrapolated = panels.take(panels.high <= half.p[0])
    unpromised = panels.take((panels.low >= half.p[0]) & (panels.low < half.floor))
    tail_doubt = _remainder(outer, middle) + _past_limit(rule.function, half, beyond, rule.sign)
    tail_doubt += extrapolated.sizes @ beyond.doubt(np.log(half.p[0] / extrapolated.high))
    if unpromised.low.size:
        tail_doubt += error * np.ptp(unpromised.parts / (unpromised.high - unpromised.low))
    roughness = np.nansum(panels.errors) + _lost_in_holes(panels)
    return _Sum(float(panels.parts.sum()), float(panels.sizes.sum()), roughness, float(tail_doubt))


def _past_limit(function: Quantile, half: Half, beyond: Beyond, sign: int) -> float:
    """Roughly, the sum of |f| on the tangent past a limit at which the law does not end."""
    if beyond.is_endless or math.isfinite(half.edge) or not beyond.tail.scale:
        return 0.0
    depth = np.arange(math.log(beyond.p / _DEEPEST))
    y = beyond.at(depth)
    is_past = (y < beyond.tail.limit) & np.isfinite(y)
    if not is_past.any():
        return 0.0
    terms = np.abs(function(sign * y[is_past])) * beyond.p * np.exp(-depth[is_past])
    return float(terms[np.isfinite(terms)].sum())


def _refined(rule: _Rule, panels: _Panels) -> _Panels:
    """Split the rough panels while the budget lasts. Those that stay rough keep their errors."""
    done = []
    spare = MAX_SPLITS
    size = float(panels.sizes.sum())
    for _ in range(_MAX_ROUNDS):
        is_wide = panels.high - panels.low > _FEWEST_FLOATS * np.spacing(panels.high)
        is_rough = is_wide & (panels.errors > _AIM * size)
        if not 0 < is_rough.sum() <= spare:
            break
        spare -= int(is_rough.sum())
        done.append(panels.take(~is_rough))
        rough = panels.take(is_rough)
        # A cut at the outlier keeps a node on a feature that only one node has met.
        cuts = np.sort(
            [rough.low, (rough.low + rough.high) / 2, rough.outliers, rough.high], axis=0
        )
        is_real = cuts[:-1] < cuts[1:]
        panels = rule.on(cuts[:-1][is_real], cuts[1:][is_real])
        size = max(size, float(panels.sizes.sum()))
    return _Panels._make(np.concatenate(column) for column in zip(*done, panels, strict=True))


def _lost_in_holes(panels: _Panels) -> float:
    """The mass of each hole, times the mean of |f| on the nearest panel before or after it."""
    if not panels.holes.any():
        return 0.0
    panels = panels.take(panels.low.argsort())
    sound, holed = panels.take(panels.holes == 0), panels.take(panels.holes > 0)
    if not sound.low.size:
        return math.inf
    heights = np.r_[0, sound.sizes / (sound.high - sound.low), 0]
    at = sound.low.searchsorted(holed.low)
    return float(holed.holes @ np.maximum(heights[at], heights[at + 1]))
