"""Where a pmf's formula breaks down, and whether mass may lie there."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...errors import DensityError, UndefinedDensity, warn
from ...options import TAIL_SHARE, Accuracy
from .doubts import Doubt, doubt_of_mass
from .fits import poisson_curve
from .survey import Survey

USE_LOGARITHMS = "use from_logpmf, with gammaln for the logarithm of a factorial"
_FACTORIAL_FAILS = (170, 172)  # (k + 1)! overflows at the one, and gamma(k) at the other
_POWERS_HIDE = 145  # if b**k overflows later than this, a Poisson hump at b has shown by then
_BINOMIALS_FAIL = 515  # a binomial coefficient that overflows at all has done so by this k
_TREND = 4  # values on each side of a comparison, so that a ragged pmf shows its trend too
_SLOWEST_FALL = 1e-6  # from one number to the next, of values that seem level
_SUM_ROUNDING = 1e-12
_CLEARLY = 100  # times that rounding: a mass that a sum would miss
_STRAIGHT = 1e-10  # levels that bend by less are those of a flat or a geometric law
_ROUND_DENOMINATOR = 1000  # of a weight as people write it


class Breakdown(NamedTuple):
    """The first values, on the way out of the mass, that cannot be trusted. Each is an index."""

    direction: int
    last: int  # the last value above 0 before them
    first: int
    failure: int | None  # the first NaN or infinity; any values from `first` up to it are zeros

    def follows(self, at: int) -> bool:
        """Whether the function overflows, and does not end, straight after this point."""
        return self.failure is not None and self.first == at + self.direction


def breakdown_in(survey: Survey, direction: int) -> Breakdown | None:
    """That of the lower (-1) or the upper (1) side."""
    order = survey.outward(direction)
    failures = np.flatnonzero(survey.failed[order])
    before = order[: failures[0]] if failures.size else order
    last = int(before[survey.levels[before] > -np.inf][-1])
    at = int(order[failures[0]]) if failures.size else None
    if last != before[-1] and _zero_may_be_false(survey, last, direction):
        return Breakdown(direction, last, last + direction, at)
    return None if at is None else Breakdown(direction, last, at, at)


def _zero_may_be_false(survey: Survey, last: int, direction: int) -> bool:
    """Whether the zero after the point `last` comes just where a factor leaves float64."""
    pmf = survey.pmf
    inner, outer = survey.j[[last, last + direction]]
    if abs(outer - inner) > 1 or pmf.is_support:
        return False
    if pmf.leaves_range(outer) and not pmf.leaves_range(inner):
        return True
    if pmf.overflows_on_the_way(inner, outer):
        return True
    points = pmf.point(inner), pmf.point(outer)
    if survey.heavy[last] and (
        pmf.function.starts_to_overflow(*points) or pmf.function.starts_to_underflow(*points)
    ):
        return True
    # A factorial under a root or a logarithm leaves no trace but its place, and a curve that bends.
    k = pmf.point(outer)
    is_due = _FACTORIAL_FAILS[0] <= k <= _FACTORIAL_FAILS[1] + pmf.spacing - 1
    if not (is_due and direction > 0 and last >= 2) or _is_complete(survey, last):
        return False
    return bool(abs(np.diff(survey.levels[last - 2 : last + 1], 2)[0]) > _STRAIGHT)


def _is_complete(survey: Survey, last: int) -> bool:
    """Whether the values sum to 1, as they would not if they went on past the point `last`."""
    return abs(survey.log_total) < _SUM_ROUNDING < share_beyond(survey, last, 1) / _CLEARLY


def _trend(survey: Survey, last: int, direction: int) -> float:
    """The change of level from one point to the next, on the way to the point `last`."""
    levels = survey.levels[last::-direction]
    count = min(_TREND, len(levels) // 2)
    if not count:
        return 0.0
    trend = (levels[:count].max() - levels[count : 2 * count].max()) / count
    # A hump that has only just come out from under a falling tail rises twice in a row.
    return float(max(trend, np.diff(levels[:3][::-1]).min()))


def share_beyond(survey: Survey, last: int, direction: int) -> float:
    """The mass beyond the point `last` if the values went on as they end. Infinite if they rise."""
    trend = _trend(survey, last, direction)
    if trend > 0:
        return math.inf
    steps = math.exp(trend) / max(-math.expm1(trend), _SLOWEST_FALL)
    return math.exp(survey.levels[last] - survey.log_total) * steps


def share_lost(survey: Survey, found: Breakdown) -> float:
    """`share_beyond`, if the breakdown cuts the values off."""
    is_cut = abs(survey.j[found.first] - survey.j[found.last]) == 1
    return share_beyond(survey, found.last, found.direction) if is_cut else 0.0


def lost_to_overflow(survey: Survey, found: Breakdown, accuracy: Accuracy) -> list[Doubt]:
    """The tail that the breakdown cuts off. Raises if that is much; warns if more may hide."""
    k = survey.pmf.point(survey.j[found.first])
    lost = share_lost(survey, found)
    if found.failure is None:  # nothing proves these zeros false, so they stand
        if lost > TAIL_SHARE * accuracy.smallest_tolerance:
            warn(
                f"the pmf drops to 0 at k = {k:.0f}, just where a factor overflows or underflows, "
                f"and the table ends there. If the law does too, say so in domain; if not, "
                f"{USE_LOGARITHMS}."
            )
        return []
    if not lost < TAIL_SHARE * accuracy.u_resolution:
        raise failure(survey, found.first)
    if _may_hide_mass(survey, found):
        warn(
            f"the pmf overflows or is NaN from k = {k:.0f} on, so any mass there is left out. If "
            f"it has none, end domain before that k; if it has, {USE_LOGARITHMS}."
        )
    cause = f"the pmf overflows or is NaN from k = {k:.0f} on; use from_logpmf to go further"
    return [doubt_of_mass(found.direction, lost, cause, accuracy)] if lost else []


def _may_hide_mass(survey: Survey, found: Breakdown) -> bool:
    """Whether the values that were seen fail to account for the breakdown.

    Most formulas overflow somewhere, far past their mass. But a term that overflows before its
    mass begins, as 700**k does, leaves no other trace.
    """
    pmf, direction = survey.pmf, found.direction
    k = abs(pmf.point(survey.j[found.first]))
    zeros = abs(found.first - found.last) - 1
    failures = survey.failed[found.failure :: direction]
    total = math.exp(min(survey.log_total, 1.0))
    if not failures[1:2].any() or zeros == 1:  # 0 / 0 at one number, or a root with NaN beyond
        return False
    if _is_round_share(total) or (not zeros and _trend(survey, found.last, direction) > 0):
        return True
    if k > _POWERS_HIDE:
        return _FACTORIAL_FAILS[1] < k <= _BINOMIALS_FAIL and total < 1 - _SUM_ROUNDING
    curve = poisson_curve(survey, found.last) if direction > 0 and not zeros else None
    if curve is not None:
        return not curve.overflows
    return abs(total - 1) > _SUM_ROUNDING or bool(zeros and survey.heavy[found.last])


def _is_round_share(total: float) -> bool:
    """Whether the sum looks like the weight of one part of a mixture."""
    nearest = Fraction(total).limit_denominator(_ROUND_DENOMINATOR)
    return 0 < nearest < 1 and abs(total - nearest) < _SUM_ROUNDING


def failure(survey: Survey, at: int) -> DensityError:
    """The error for a breakdown that the mass runs into."""
    what = "NaN" if np.isnan(survey.values[at]) else "infinite" if survey.failed[at] else "cut off"
    return (UndefinedDensity if what == "NaN" else DensityError)(
        f"the pmf is {what} at k = {survey.pmf.point(survey.j[at]):.0f}, where its mass has not "
        f"ended. If it overflows or underflows, {USE_LOGARITHMS}. Otherwise it is not summable, "
        "or domain must leave that k out."
    )
