"""Bound the error of a table's polynomials, as float64 evaluates them, against an enclosed CDF.

On a stretch of an interval that one cell holds, F(x(t)) - p(t) is a polynomial with ball
coefficients. It is sampled, and its second derivative bounds what lies between the samples.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly

from ..errors import AccuracyError
from ..kernels.layout import CENTER
from ..options import Accuracy
from ..table.arrays import Half
from ..tools.floats import EPSILON, TINY, Floats
from .enclosure import EnclosedTail
from .intervals import ONE, ZERO
from .rounding import rounding

_DEGREE, _SAMPLES = 40, 512
_T = np.linspace(-1, 1, _SAMPLES + 1)
_POWERS = np.vander(_T, _DEGREE + 1, increasing=True)
_K = np.arange(_DEGREE + 1)
# For each coefficient: the bend between two samples, and the rounding of this sampling.
_PADS = _K * (_K - 1) * (2 / _SAMPLES) ** 2 / 8 + 256 * EPSILON
_UP = 1 + 2.0**-40  # covers the rounding of the last few steps, which are in floats
_RATIO = 8.0  # of the probabilities at the ends of a stretch
FLOATS_OF_SLACK = 4
SUBNORMAL_SLACK = FLOATS_OF_SLACK * TINY  # the promise counts the subnormals as one float
_SMALL = 1e-3  # of the tolerance: a bound, or a stretch, this small is not worth refining
_MAX_DEPTH, _BISECTIONS = 12, 48


class Bound(NamedTuple):
    """On the u-error, and on that error relative to a p from the floor up."""

    absolute: float
    relative: float
    skips_subnormals: bool = False  # whether it holds only with SUBNORMAL_SLACK


def worst(bounds: Iterable[Bound]) -> Bound:
    absolute, relative, skips = np.max(list(bounds), axis=0).tolist()
    return Bound(absolute, relative, bool(skips))


def _float_above(value: Any) -> float:
    if not value.is_finite():
        return math.inf
    return max(math.nextafter(float(value.upper()), math.inf), 0.0) if value.upper() > 0 else 0.0


def _spread(polynomial: Any) -> Any:
    """A bound on its distance from its constant term, on [-1, 1]."""
    return sum((c.abs_upper() for c in polynomial.coeffs()[1:]), ZERO)


class _Stretch(NamedTuple):
    """y and p as polynomials on [-1, 1]."""

    y: Any
    p: Any

    def part(self, first: Any, last: Any) -> "_Stretch":
        change = arb_poly([(first + last) / 2, (last - first) / 2])
        return _Stretch(self.y(change), self.p(change))

    def span(self) -> tuple[Any, Any, bool]:
        """The lowest and the highest y, and whether y was shown to rise."""
        slope = self.y.derivative()
        if slope[0] >= _spread(slope):
            return self.y(-ONE).lower(), self.y(ONE).upper(), True
        return (self.y[0] - _spread(self.y)).lower(), (self.y[0] + _spread(self.y)).upper(), False


class _Side:
    """Bounds `sign * (F(y) - p)` from above."""

    def __init__(self, tail: EnclosedTail, sign: int, floor: float, accuracy: Accuracy) -> None:
        self.tail, self.sign, self.floor, self.accuracy = tail, sign, floor, accuracy

    def bounds(self, stretch: _Stretch, depth: int = 0) -> Iterator[Bound]:
        (low, high, rises), least = stretch.span(), max(float(stretch.p(-ONE)), self.floor)
        first, last = self.tail.cell_at(low), self.tail.cell_at(high)
        if first == last:
            yield self._on_cell(first, stretch)
            return
        if self.sign > 0:
            crude = _float_above(self.tail.at(high) - stretch.p(-ONE))
        else:
            crude = _float_above(stretch.p(ONE) - self.tail.at(low))
        if (
            min(crude, 2 * float(stretch.p[1])) <= _SMALL * self.accuracy.tolerance(least)
            or depth >= _MAX_DEPTH
        ):
            yield Bound(crude, crude / least * _UP if stretch.p(ONE) > self.floor else 0.0)
            return
        cuts = self._crossing(stretch, (first + last + 1) // 2) if rises else [ZERO]
        for ends in itertools.pairwise([-ONE, *cuts, ONE]):
            if ends[0] < ends[1]:
                yield from self.bounds(
                    stretch.part(*ends), depth + (not rises or last - first == 1)
                )

    def _crossing(self, stretch: _Stretch, cell: int) -> list[Any]:
        """Two points close around where y enters that cell."""
        before, after, edge = -ONE, ONE, self.tail.starts[cell]
        for _ in range(_BISECTIONS):
            middle = (before + after) / 2
            before, after = (middle, after) if stretch.y(middle) < edge else (before, middle)
        return [before, min(after + (after - before), ONE)]

    def _on_cell(self, cell: int, stretch: _Stretch) -> Bound:
        value, rest = self.tail.on_cell(cell, stretch.y)
        unit = stretch.p(ONE).upper()
        terms = ((value + rest - stretch.p) * (self.sign / unit)).coeffs() or [ZERO]
        kept = np.array([float(c.mid()) for c in terms[: _DEGREE + 1]])
        lost = sum((c.abs_upper() if k > _DEGREE else c.rad() for k, c in enumerate(terms)), ZERO)
        if not (np.isfinite(kept).all() and lost.is_finite()):
            return Bound(math.inf, math.inf)
        pad = np.abs(kept) @ _PADS[: len(kept)] + _float_above(lost) + TINY
        errors = np.maximum(_POWERS[:, : len(kept)] @ kept + pad, 0) * _UP
        shares = float(stretch.p[0] / unit) + float(stretch.p[1] / unit) * _T
        promised = np.r_[shares[1:], shares[-1]] * float(unit) * _UP >= self.floor
        relative = (errors / shares).max(where=promised, initial=0.0) * _UP
        return Bound(_float_above(unit * float(errors.max())), float(relative))


def _stretches(half: Half, c: Floats, i: int) -> Iterator[tuple[_Stretch, Any]]:
    """Parts of interval i, each with a bound on how far the kernels' y lies from the exact one."""
    start, stop = half.p[i : i + 2].tolist()
    width = arb(stop) - start
    inner = arb_poly(c[1:].tolist())(arb_poly([-CENTER if half.nodes.size else 0, 1]))
    whole = _Stretch(inner * arb_poly([0, 1]) + c[0].item(), arb_poly([start, width]))
    count = math.ceil((math.log(stop) - math.log(start)) / math.log(_RATIO)) or 1
    between = np.geomspace(start, stop, count + 1)[1:-1].tolist()
    cuts = [ZERO, *(((arb(p) - start) / width).mid() for p in between), ONE]
    for first, last in itertools.pairwise(cuts):
        part = whole.part(first, last)
        low, high, _ = part.span()
        moved = rounding(c, last, max(abs(low), abs(high)))
        if last == ONE:  # the kernels may return the interval's end, which is worst for the last p
            moved += abs(whole.y(ONE) - half.ends[i].item())
        yield part, moved.upper()


def _slack(nearest: float) -> float:
    """What the floats of slack span at least, for an x no nearer to 0 than this."""
    return FLOATS_OF_SLACK * math.ulp(max(nearest, 0.0) * (1 - 2 * FLOATS_OF_SLACK * EPSILON))


def _with_slack(bound_with: Callable[[float], Bound], slacks: list[float], allowed: Bound) -> Bound:
    """The promise lets x move. Of these rising slacks, no more is claimed than is needed."""
    for slack in slacks:
        bound = bound_with(slack)
        if bound.absolute <= allowed.absolute and bound.relative <= allowed.relative:
            return bound
    if slacks[-1] < SUBNORMAL_SLACK:
        looser = bound_with(SUBNORMAL_SLACK)
        if looser.absolute * _UP < bound.absolute or looser.relative * _UP < bound.relative:
            return looser._replace(skips_subnormals=True)
    return bound


def _allowed(accuracy: Accuracy, p: float, floor: float) -> Bound:
    return Bound(float(accuracy.tolerance(p, floor)), accuracy.tail_resolution or math.inf)


def _bound_stretch(stretch: _Stretch, moved: Any, side: _Side) -> Bound:
    def bound_with(slack: float) -> Bound:
        return worst(side.bounds(stretch._replace(y=stretch.y + side.sign * (moved - slack))))

    if not moved.is_finite():
        return Bound(math.inf, math.inf)
    low, high, _ = stretch.span()
    slack = _slack(float(max(low, -high) - moved))
    least, most = (_allowed(side.accuracy, float(stretch.p(t)), side.floor) for t in (-ONE, ONE))
    is_fine = 2 * stretch.p[1] * slack < _SMALL / 10 * least.absolute * (high - low)
    return _with_slack(bound_with, [0.0, slack] if is_fine else [slack], most)


def _bound_below(y: float, p: float, tail: EnclosedTail, allowed: Bound) -> Bound:
    """On F(x) - q, for any x up to y and any q from p up. The relative one needs a p above 0."""

    def bound_with(slack: float) -> Bound:
        excess = _float_above(tail.at((arb(y) - slack).upper()) - p)
        return Bound(excess, excess / p * _UP if p else 0.0)

    return _with_slack(bound_with, [_slack(abs(y))], allowed)


def bound_half(
    half: Half, tail: EnclosedTail, accuracy: Accuracy, advance: Callable[[float], object]
) -> Bound:
    """For every p up to 1/2."""
    c = half.powers(CENTER) if half.nodes.size else half.coefficients
    p0, floor = half.p[0].item(), half.floor
    allowed = _allowed(accuracy, floor, floor)
    # Below p0 the quantile lies anywhere beyond the first node, so F may be 0 there.
    found = [
        Bound(p0, 1.0 if floor < p0 else 0.0),
        _bound_below(c[0, 0].item(), 0.0, tail, allowed),
    ]
    # The kernels may return an interval's start, which is worst for its first promised p.
    at_floor = int(half.p.searchsorted(floor, "right").clip(1, len(c))) - 1
    found.append(_bound_below(c[at_floor, 0].item(), floor, tail, allowed))
    sides = [_Side(tail, sign, floor, accuracy) for sign in (1, -1)]
    for i in range(len(c)):
        stretches = _stretches(half, c[i], i)
        found.append(worst(_bound_stretch(*each, side) for each in stretches for side in sides))
        if not found[-1].absolute < math.inf:
            raise AccuracyError(f"the proof does not close near x = {tail.sign * c[i, 0]:.9g}")
        advance(1 / len(c))
    return worst(found)
