"""Any law given low <= x <= high, with bounds that may differ for each value."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import AccuracyError, warn
from ..kernels import bounded, vector
from ..kernels.quantities import DENSITY, SIGNED
from ..options import COARSEST
from ..tools.arrays import plain
from ..tools.floats import EPSILON, Flags, Floats
from .arguments import at_index, chunk_of
from .engine import Engine, Parameters

_DOUBT = 1e-3  # the law's error, as a share of a range's mass, above which that range is examined
_MOST_OF_A_TAIL = 0.1  # a range that holds this share of its tail is never in doubt
_THIN = 0.5  # a range's mean density, as a share of that around it
_ROUNDING = 8 * EPSILON  # the relative error of a probability that has been moved into a range


class Bounds(NamedTuple):
    """As the user gave them, in any shape."""

    low: Floats
    high: Floats


def bounds_of(low: Any, high: Any) -> Bounds | None:
    """None if neither is given."""
    if low is None and high is None:
        return None
    return Bounds(_bound("low", low, -math.inf), _bound("high", high, math.inf))


def _bound(name: str, value: Any, default: float) -> Floats:
    try:
        return plain(name, default if value is None else value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}") from None


def check_range(
    engine: Engine, low: float, high: float, parameters: Parameters = (), where: str = ""
) -> None:
    """Refuse one member's bounds if they are in the wrong order, or have no mass between them."""
    what = f"low={low!r} and high={high!r}{where}"
    if not (low < high or (low == high and engine.has_atoms)):
        raise ValueError(f"low must be below high, but {what}")
    if engine.is_empty(low, high, parameters):
        raise ValueError(f"there is no mass between {what}")


class Ranges:
    """The checked bounds for one chunk of a result. If all of it shares them, there is one pair."""

    def __init__(
        self,
        engine: Engine,
        bounds: Bounds,
        parameters: Parameters,
        shape: tuple[int, ...],
        place: slice,
    ) -> None:
        self._engine = engine
        given = [*bounds, *parameters]
        if all(values.size == 1 for values in given):
            self.low, self.high, *self._members = (values.flatten() for values in given)
        else:
            self.low, self.high, *self._members = (chunk_of(v, shape, place) for v in given)
        before = np.nextafter(self.low, -np.inf) if engine.has_atoms else self.low
        self._starts = engine.values_at(before, self._members, SIGNED)
        self._ends = engine.values_at(self.high, self._members, SIGNED)
        if engine.has_empty_members:  # any range will do for those
            is_empty = np.isnan(self._starts) & (self.low < self.high)
            self._starts[is_empty] = 0.0
            self._ends[is_empty] = -0.0
        reach = _reach(engine)
        bad, doubtful = bounded.check_ranges(self._starts, self._ends, reach)
        if bad >= 0:
            raise self._refusal(bad, at_index(place.start + bad, shape))
        if doubtful and (thin := self._thin(reach)).any():
            first = int(thin.argmax())
            warn(
                f"so little mass lies between {self._named(first)} that the law's own error may be "
                f"over {_DOUBT:g} of it. Build the law again with that range as domain."
            )

    def _named(self, at: int) -> str:
        return f"low={float(self.low[at])!r} and high={float(self.high[at])!r}"

    def _refusal(self, at: int, where: str) -> Exception:
        member = [values[at : at + 1] for values in self._members]
        check_range(self._engine, float(self.low[at]), float(self.high[at]), member, where)
        return AccuracyError(
            f"too little mass lies between {self._named(at)}{where} for this table to resolve. "
            "Rebuild it with a lower tail_floor, or with that range as domain."
        )

    @np.errstate(all="ignore")
    def _thin(self, reach: bounded.Reach) -> Flags:
        """Which ranges are light for lack of density. One that is only narrow is nearly flat."""
        starts, ends = self._starts, self._ends
        mass = ends - starts + (np.signbit(ends) > np.signbit(starts))
        needed = np.fmin(reach.mass, reach.share * np.maximum(np.abs(starts), np.abs(ends)))
        step = np.minimum(needed, np.abs(starts) / 2)
        before, after = np.empty((2, len(starts)))
        self._engine.quantiles(_folded(starts - step), self._members, before)
        self._engine.quantiles(_folded(starts + needed), self._members, after)
        is_thin = mass * (after - before) < _THIN * (step + needed) * (self.high - self.low)
        return (mass < needed) & (self.low < self.high) & is_thin

    def draws(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        """The quantiles for these signed halves, which are overwritten."""
        bounded.move_between(signed, self._starts, self._ends)
        self._engine.far_quantiles(signed, parameters, out)
        bounded.keep_between(out, self.low, self.high)

    def ppf(self, u: Floats, upper: bool, parameters: Parameters, out: Floats) -> None:
        """`ppf`, or `isf` if `upper`."""
        halves = np.empty(len(u))
        vector.to_signed(u, upper, halves)
        if self._engine.has_atoms:
            self._least(halves, np.spacing(u) / 2, parameters, out)
        else:
            self.draws(halves.copy(), parameters, out)
        if (halves == 0).any():
            self._put_ends(halves, out)

    def _least(self, halves: Floats, slack: Floats, parameters: Parameters, out: Floats) -> None:
        """Where u is the probability up to an atom but for rounding, that atom is the answer."""
        lowest = np.zeros(len(halves))
        inside = np.where(halves > 0, np.maximum(halves - slack, 0), halves - slack * (halves != 0))
        for signed in (inside, lowest):
            bounded.move_between(signed, self._starts, self._ends)
        inside -= _ROUNDING * np.abs(inside)
        is_before = (np.signbit(inside) == np.signbit(lowest)) & (inside < lowest)
        is_before |= np.signbit(lowest) & (inside < -0.5)
        inside = _folded(np.where(is_before, lowest, inside))
        for upper in (False, True):
            own = np.signbit(inside) == upper
            found = np.empty(own.sum())
            self._engine.ppf(np.abs(inside[own]), upper, [p[own] for p in parameters], found)
            out[own] = found
        bounded.keep_between(out, self.low, self.high)

    def _put_ends(self, halves: Floats, out: Floats) -> None:
        """At 0 and 1 the answer is exact: the bound, or the support's end if that lies inside."""
        ends = self._engine.ends(self._members)
        for upper, bound, end in zip((False, True), (self.low, self.high), ends, strict=True):
            is_end = (halves == 0) & (np.signbit(halves) == upper)
            has_mass = self._engine.values_at(bound, self._members, DENSITY) > 0
            np.copyto(out, bound, where=is_end & has_mass)
            np.copyto(out, end, where=is_end & (end <= bound if upper else end >= bound))


def _folded(signed: Floats) -> Floats:
    """A signed probability that has passed the median, as seen from the other tail."""
    return np.where(np.abs(signed) > 0.5, signed - np.sign(signed), signed)


def _reach(engine: Engine) -> bounded.Reach:
    if engine.is_exact:
        return bounded.Reach(0.0, 0.0, 1.0, _ROUNDING / _DOUBT)
    # As for `truncate`: a tail is resolved while its floor is a small share of its mass.
    lower, upper = (min(floor / COARSEST, 0.5) for floor in engine.floors)
    relative = engine.accuracy.tail_resolution
    share = math.inf if relative is None else min(relative / _DOUBT, _MOST_OF_A_TAIL)
    return bounded.Reach(lower, upper, engine.accuracy.u_resolution / _DOUBT, share)
