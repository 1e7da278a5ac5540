"""Stage 3 for a distribution function: panels come from its differences."""

import contextlib
import functools
from dataclasses import replace

import numpy as np

from ...errors import DensityError
from ...options import Accuracy
from ...sources.density import Cumulative
from ...tools.floats import EPSILON, Floats, beside, ulp
from ..locate.cdf import CdfScan, lost_to_overflow, not_a_number, scan_cdf
from ..locate.grid import anchors_of
from ..panels import Panels, Side
from .atoms import with_atoms
from .breaks import find_breaks
from .budget import Budget
from .estimate import FEW_FLOATS, Estimates
from .left_out import warn_of_mass_left_out
from .lobatto import ERROR_WEIGHTS, NODES, TO_SLOPES, chebyshev, cumulative_powers
from .refine import Integrand, keep_only, refine

_MARGIN = 1e-3  # the mass outside the panels, as a share of the smallest tolerance
_VARIATION = 1.5  # of log p, across one of the first panels
_PANELS_BY_MASS = 10
_FALL = 1e-5  # a smaller fall inside a panel is noise, and counts as its error
_STEP = 1e-13  # a smaller rise from one float to the next is left to refinement
_NOISE_SHARE = 0.1  # of the tolerance; the rest is for interpolation
_WIGGLE = 1 / 16  # of the mean slope: a polynomial that falls so fast follows no smooth CDF
_STAIR = 8  # times the noise: a rise beside a flat stretch that rounding does not explain
_PAST_LEAP = 2  # times the mass of a false last step: the values from there inward are sound
_KINK = 16  # at a kink of the CDF, the Chebyshev terms left out sum to this many times the last


def panels_from_cdf(source: Cumulative, accuracy: Accuracy) -> Panels:
    """Panels whose polynomials follow the CDF to a small share of the tolerance."""
    source = _with_lowest_atom(source)
    region, anchors = source.region, anchors_of(source.region)
    least = _MARGIN * accuracy.smallest_tolerance
    scan = scan_cdf(source, least)
    lost = [lost_to_overflow(source, scan, upper, accuracy) for upper in (False, True)]
    warn_of_mass_left_out(source, scan, accuracy)
    x, below, above, noise = scan.x, scan.below, scan.above, (scan.noise(False), scan.noise(True))
    first = max(int(below.searchsorted(max(least, noise[0]), "right")) - 1, 0)
    last = min(len(x) - int(above[::-1].searchsorted(max(least, noise[1]), "right")), len(x) - 1)
    middle = min(max(int(below.searchsorted(0.5)), first), last)
    p = np.maximum(np.minimum(below, above), least)[first : last + 1]
    progress = np.abs(np.diff(np.log(p))).cumsum() / _VARIATION
    progress = (progress + _PANELS_BY_MASS * below[first:last]) // 1
    inner = x[first + 1 : last][progress[1:] != progress[:-1]]
    knots = np.unique(np.r_[x[[first, middle, last]], inner, anchors.clip(x[first], x[last])])
    knots = np.union1d(knots, _steps_at(anchors, scan).clip(x[first], x[last]))

    estimator = functools.partial(
        by_differences, source, scan.limits, scan.total, float(x[middle]), noise
    )
    budget = Budget(accuracy, (float(below[first]), float(above[last])), errors_add=False)
    finder = functools.partial(_find_breaks, source, float(x[middle]))
    integrand = Integrand(estimator, finder, anchors, patient=True)
    panels, breaks, _ = refine(estimator(knots[:-1], knots[1:]), integrand, budget)
    breaks |= np.isin(panels.right[:-1], region.breakpoints)
    panels = never_falling(panels, float(x[middle]))
    panels = _without_wiggles(panels, budget)
    panels, breaks = keep_only(panels, breaks, panels.mass > 0)

    low = scan.side(False, region.low)._replace(beyond=budget.beyond[0])
    high = scan.side(True, region.high)._replace(beyond=budget.beyond[1])
    if not (source.sf or high.cause):
        high = high._replace(cause="1 - cdf has lost its digits; pass sf to go further")
    doubts = [(float(panels.left[0]), noise[0]), (float(panels.right[-1]), noise[1])]
    low, high = budget.settle(panels, doubts, (low, high))
    low = _with_overflow(low, region.low, lost[0])
    high = _with_overflow(high, region.high, lost[1])
    low = low._replace(faint=scan.faint_cells(False, accuracy.tail_floor))
    high = high._replace(faint=scan.faint_cells(True, accuracy.tail_floor))
    sides = (
        _with_noise_in_gaps(low, panels, noise[0], 1, accuracy),
        _with_noise_in_gaps(high, panels, noise[1], -1, accuracy),
    )
    powers = cumulative_powers(panels.values)
    found = Panels(panels.left, panels.right, panels.mass, *powers, breaks, sides, 0, scan.total, 0)
    return with_atoms(found, max(noise))


def _without_wiggles(panels: Estimates, budget: Budget) -> Estimates:
    """Far out on a staircase, refinement gives up on panels of several steps. Those become lines.

    Their polynomials would fall in places, and could not be inverted.
    """
    given_up = panels.error > budget.allowance(panels).each
    wiggles = given_up & (panels.values.min(axis=1) < -_WIGGLE * panels.mass)
    values = np.where(wiggles[:, None], panels.mass[:, None], panels.values)
    error = np.where(wiggles, np.maximum(panels.error, panels.mass), panels.error)
    return panels._replace(values=values, error=error)


def _with_noise_in_gaps(
    side: Side, panels: Estimates, noise: float, inward: int, accuracy: Accuracy
) -> Side:
    """At a step, moving x by a float excuses the CDF's rounding. Between steps nothing does."""
    if not (noise and accuracy.tail_resolution):
        return side
    floor = min(noise / (_NOISE_SHARE * accuracy.tail_resolution), 0.5)
    outside = side.beyond + panels.mass[::inward].cumsum()[:-1]
    gaps = (panels.right[:-1] != panels.left[1:])[::inward]
    if floor <= side.floor or not (gaps & (outside < floor)).any():
        return side
    return side._replace(floor=floor, cause=side.cause or "the function has too few digits there")


def _with_overflow(side: Side, end: float, lost: float) -> Side:
    """So much of the tail has been put on the last x at which the formula works."""
    if not lost:
        return side
    cause = "a factor of the function leaves float64; rewrite it with logarithms to go further"
    return side._replace(edge=end, floor=max(side.floor, _PAST_LEAP * lost), cause=cause)


def _with_lowest_atom(source: Cumulative) -> Cumulative:
    """A step at the domain's lower end belongs to the domain."""
    low = np.array([source.region.low])
    if np.isfinite(low[0]) and (value := source.cdf(low)[0]) > 0:
        below = beside(low, -1)
        with contextlib.suppress(Exception):  # the function need not be defined there
            if 0 <= source.cdf(below)[0] < value * (1 - _FALL) and source.rising(below)[0] < np.inf:
                return replace(source, region=replace(source.region, low=float(below[0])))
    return source


def _steps_at(anchors: Floats, scan: CdfScan) -> Floats:
    """The float on each side of an anchor, where the CDF steps between the two."""
    at = scan.x.searchsorted(anchors).clip(1, len(scan.x) - 2)
    steps = np.diff(scan.cdf)
    ends = np.r_[at - 1, at + 1]
    return scan.x[ends[steps[np.r_[at - 1, at]] > _STEP * scan.total]]


def _find_breaks(
    source: Cumulative, middle: float, left: Floats, right: Floats
) -> tuple[Floats, Floats]:
    upper, found = left >= middle, np.empty((2, len(left)))
    for rows, function in ((~upper, source.cdf), (upper, source.rising)):
        found[:, rows] = find_breaks(function, left[rows], right[rows], with_ends=True)
    return found[0], found[1]


def never_falling(panels: Estimates, middle: float) -> Estimates:
    """Where noise makes the CDF fall, take that from the next panels, so it cannot add up."""
    mass, values, split = panels.mass.copy(), panels.values.copy(), panels.left.searchsorted(middle)
    for part in (mass[:split], mass[split:][::-1]):
        sums = np.r_[0, part.cumsum()]
        owed = np.maximum.accumulate(sums) - sums
        part[:] = np.where(owed[1:] > 0, 0, part - owed[:-1])
    changed, keeps_shape = mass != panels.mass, (mass > 0) & (mass >= panels.mass / 2)
    scaled = values * (mass / np.where(keeps_shape, panels.mass, 1))[:, None]
    values[changed] = np.where(keeps_shape[:, None], scaled, mass[:, None])[changed]
    return panels._replace(mass=mass, values=values)


def by_differences(
    source: Cumulative,
    limits: tuple[float, float],
    total: float,
    middle: float,
    noises: tuple[float, float],
    left: Floats,
    right: Floats,
) -> Estimates:
    """Estimates for these panels. `limits` are the values of cdf and `rising` at the two ends."""
    width, upper = (right - left)[:, None], left >= middle
    x = left[:, None] + width * NODES
    x[:, -1] = right
    raw = np.empty(x.shape)  # the probability below x; past `middle`, minus that above
    for side, rows in enumerate((~upper, upper)):
        if rows.any():
            found = source.rising(x[rows].ravel()) if side else source.cdf(x[rows].ravel())
            raw[rows] = (found.reshape(-1, len(NODES)) - limits[side]) / total
    if not np.isfinite(raw).all():
        raise not_a_number(float(x[~np.isfinite(raw)][0]))
    rise, steps = raw - raw[:, :1], np.diff(raw)
    change, mass = rise[:, -1].copy(), np.maximum(rise[:, -1], 0)
    if (steps < -_FALL).any():
        where = x[:, 1:][steps < -_FALL][0]
        raise DensityError(f"the CDF falls near x = {where:.6g}, so the density is negative there.")

    # The nodes were rounded to floats. Move the values to where the nodes should be.
    step = ulp(np.maximum(-left, right)) / width[:, 0]
    moved, narrow = (x - left[:, None]) / width - NODES, step > FEW_FLOATS
    off_line = np.abs(rise - mass[:, None] * (NODES + moved)).max(axis=1)
    rise -= (rise @ TO_SLOPES) * moved
    terms = np.abs(chebyshev(rise))  # with a kink near an end, the last few may all be small
    error = np.maximum(2 * terms @ ERROR_WEIGHTS, terms[:, -7:-3].mean(axis=1))
    straight = narrow | (off_line < _KINK * error) & (off_line < mass / 16)  # the rest is noise
    values = np.where(straight[:, None], mass[:, None], rise @ TO_SLOPES)
    error = np.where(narrow, off_line, np.where(straight, np.maximum(error, off_line), error))
    noise = np.where(upper, noises[1], noises[0]) + EPSILON * np.abs(raw).max(axis=1)
    partly_flat = (steps == 0).any(axis=1) & ~narrow & (mass > 1e3 * noise)
    middle_steps = steps[:, len(NODES) // 4 : -(len(NODES) // 4)]  # where the nodes lie far apart
    stairs = (middle_steps == 0).any(axis=1) & (steps.max(axis=1) > _STAIR * noise)
    partly_flat |= stairs & ~narrow & (steps.min(axis=1) >= 0)
    error = np.where(partly_flat, np.maximum(error, mass), error)
    rounding = 4 * noise + step * np.clip(2 * values.min(axis=1), 0, values.max(axis=1))
    error = np.where(step >= 0.5, 0, np.maximum(error - rounding, 0))
    error = np.where(narrow, error, np.minimum(_KINK * error, np.maximum(error, mass)))
    return Estimates.with_error(left, right, values, change, error)
