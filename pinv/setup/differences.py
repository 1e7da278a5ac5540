"""Stages 1 to 3 for a distribution function: panels come from its differences."""

import functools
from dataclasses import dataclass

import numpy as np

from ..errors import DensityError
from ..options import Accuracy, Floats
from ..sources.density import Cumulative
from .grid import anchors_of, first_grid, ulp
from .lobatto import ERROR_WEIGHTS, NODES, TO_SLOPES, chebyshev, cumulative_powers
from .panels import Panels, Side
from .refine import Goal, Measured, judge, refine

_EPSILON = float(np.finfo(float).eps)
_MARGIN = 1e-3  # the mass outside the panels, as a share of the smallest tolerance
_SETTLED = 1e-9  # a CDF may fall, or fail, only where it has come this near its limit
_VARIATION = 1.5  # of log p, across one of the first panels


@dataclass(frozen=True)
class _Tails:
    """The mass below x on the left of `middle`, and minus the mass above x on its right."""

    source: Cumulative
    middle: float
    offsets: tuple[float, float]
    noise: tuple[float, float]  # of each, where it is a difference of larger numbers

    def __call__(self, x: Floats, upper: np.ndarray) -> Floats:
        values = np.empty(x.shape)
        if (~upper).any():
            lower = x[~upper]
            values[~upper] = self.source.cdf(lower.ravel()).reshape(lower.shape) - self.offsets[0]
        if upper.any():
            values[upper] = _rising_part(self.source, x[upper]) - self.offsets[1]
        return values


def _rising_part(source: Cumulative, x: Floats) -> Floats:
    """-sf, or else cdf: either rises by the same amounts."""
    return (-source.sf(x.ravel()) if source.sf else source.cdf(x.ravel())).reshape(x.shape)


def panels_from_cdf(source: Cumulative, accuracy: Accuracy) -> Panels:
    """Panels whose polynomials follow the CDF to a small share of the tolerance."""
    region, anchors = source.region, anchors_of(source.region)
    x = np.union1d(first_grid(region, anchors), anchors)
    x, cdf, rising = _usable(source, x, source.cdf(x))
    total = cdf[-1] - cdf[0]
    below, above = np.maximum.accumulate(cdf - cdf[0]), rising[-1] - rising
    above = np.maximum.accumulate(above[::-1])[::-1]
    offsets = [float(cdf[0]), float(rising[-1])]
    # A tail that is still falling at the end of float64 goes on to 0, or to 1.
    unreached = [0.0, 0.0]
    if np.isinf(region.low) and 0 < cdf[0] < cdf[1]:
        unreached[0], offsets[0] = float(cdf[0]), 0.0
    if np.isinf(region.high) and rising[-2] < rising[-1] < (0.0 if source.sf else 1.0):
        offsets[1] = 0.0 if source.sf else 1.0
        unreached[1] = offsets[1] - float(rising[-1])
    below, above, total = below + unreached[0], above + unreached[1], total + sum(unreached)
    noise = _noise(below, offsets[0], total), _noise(above, offsets[1], total)

    least = [max(_MARGIN * accuracy.smallest_tolerance * total, n) for n in noise]
    first = max(int(below.searchsorted(least[0], "right")) - 1, 0)
    last = min(len(x) - int(above[::-1].searchsorted(least[1], "right")), len(x) - 1)
    middle = min(max(int(below.searchsorted(total / 2)), first), last)
    p = np.maximum(np.minimum(below, above), min(least))[first : last + 1] / total
    progress = (
        np.abs(np.diff(np.log(p))).cumsum() / _VARIATION + 10 * below[first:last] / total
    ) // 1
    inner = x[first + 1 : last][progress[1:] != progress[:-1]]
    knots = np.unique(np.r_[x[[first, middle, last]], inner, anchors.clip(x[first], x[last])])

    tails = _Tails(source, float(x[middle]), (offsets[0], offsets[1]), noise)
    measure = functools.partial(_measure, tails, total)
    beyond = float(below[first]) / total, float(above[last]) / total
    goal = Goal(accuracy, beyond, anchors, errors_add=False)
    panels, breaks = refine(measure(knots[:-1], knots[1:]), measure, goal)
    breaks |= np.isin(panels.right[:-1], region.breakpoints)
    holds = panels.mass > 0
    breaks, panels = np.r_[breaks, False][holds][:-1], panels.take(holds)

    sides = []
    for k, (end, outer, mass) in enumerate(
        ((region.low, panels.left[0], below), (region.high, panels.right[-1], above))
    ):
        side = _side(end, float(outer), x[:: 1 - 2 * k], mass[:: 1 - 2 * k], noise[k] / total)
        side = side._replace(beyond=beyond[k])
        if unreached[k]:
            side = side._replace(floor=unreached[k] / total, cause="x leaves the range of float64")
        sides.append(side)
    doubts = [
        (float(panels.left[0]), noise[0] / total),
        (float(panels.right[-1]), noise[1] / total),
    ]
    low, high = judge(panels, goal, doubts, (sides[0], sides[1]))
    if high.floor and not source.sf and not unreached[1]:
        high = high._replace(cause="1 - cdf has lost its digits (pass sf to go further)")
    powers = cumulative_powers(panels.values)
    return Panels(panels.left, panels.right, panels.mass, *powers, breaks, (low, high), 0, total, 0)


def _side(end: float, outer: float, x: Floats, mass: Floats, noise: float) -> Side:
    """The support ends where the CDF stops, unless it merely runs out of digits there."""
    last_zero = int(mass.searchsorted(0.0, "right")) - 1
    if last_zero < 0:
        return Side(end, end)
    zero, faintest = float(x[last_zero]), mass[last_zero + 1] / mass[-1]
    if abs(zero) < 1e-30 and abs(zero - outer) < abs(end - outer):
        zero = 0.0 if abs(x[last_zero + 1]) < 1e-30 else zero
    if zero == 0 or zero == end:
        return Side(zero, zero)
    if faintest < max(1e-100, 1e4 * noise):
        return Side(end, end if noise else zero)
    sharp = abs(outer - zero) < abs(x[last_zero + 1] - zero)
    return Side(outer, outer) if sharp else Side(zero, zero)


def _usable(source: Cumulative, x: Floats, cdf: Floats) -> tuple[Floats, Floats, Floats]:
    """The points where the functions work, once checked that they describe a distribution."""
    rising = _rising_part(source, x) if source.sf else cdf
    works = np.isfinite(cdf) & np.isfinite(rising)
    if np.count_nonzero(works) < 2:
        raise DensityError(
            "the CDF is NaN or infinite at all points tried. Check it, or its domain."
        )
    failed, x, cdf, rising = x[~works], x[works], cdf[works], rising[works]
    peak = int(cdf.argmax())
    if (
        abs(x[peak]) > 1e30
        and peak + 1 < len(x)
        and cdf[peak] - cdf[peak // 2 : peak + 1].min() >= 0
    ):
        keep = slice(0, max(peak + 1, int(x.searchsorted(1e100))))  # x / hypot overflows out there
        x, cdf, rising = x[keep], cdf[keep], rising[keep]
    total = cdf.max() - cdf.min()
    for name, values, verb in (("cdf", cdf, "falls"), ("sf", rising, "rises")):
        drop = np.maximum.accumulate(values) - values
        if drop.max() > _SETTLED * total:
            raise DensityError(
                f"{name} {verb} near x = {x[(drop > _SETTLED * total).argmax()]:.6g}, so the "
                "density is negative there. Restrict domain to where the formula holds."
            )
    if not total > 0:
        raise DensityError(f"the CDF is {cdf[0]:g} everywhere, so the density is zero.")
    mismatch = np.abs((cdf - cdf[0]) - (rising - rising[0]))
    if mismatch.max() > _SETTLED * total:
        raise DensityError(
            f"cdf + sf is not constant: it is off near x = {x[mismatch.argmax()]:.6g}."
        )
    for end, at, step in ((source.region.low, 0, 1), (source.region.high, -1, -1)):
        further_in = np.abs(x - x[at] / 1e10).argmin()
        moving = abs(cdf[at] - cdf[further_in]) > _SETTLED * total
        if (
            np.isinf(end)
            and moving
            and not -_SETTLED <= cdf[at] <= 1 + _SETTLED
            and abs(x[at]) > 1e30
        ):
            raise DensityError(
                f"the CDF has no limit toward x = {end}, so the density is not integrable. "
                "Give a finite domain."
            )
        lost = failed[(step * (x[at] - failed) > 0) & (failed != end)]
        if lost.size and abs(cdf[at] - cdf[at + step]) > _SETTLED * total and 0 < cdf[at] < 1:
            raise _not_a_number(float(lost[np.abs(lost - x[at]).argmin()]))
    return x, cdf, rising


def _not_a_number(x: float) -> DensityError:
    return DensityError(
        f"the CDF is NaN or infinite at x = {x:.6g}, beside real mass. Restrict domain to where "
        "it is defined."
    )


def _noise(mass: Floats, offset: float, total: float) -> float:
    """The rounding in a tail that is computed as a difference, by us or inside the formula."""
    faint = mass[(mass > 0) & (mass < 1e-6 * total)]
    stepped = faint.size > 4 and not (faint * 2.0**57 % 1).any()
    return _EPSILON / 2 * max(abs(offset), float(stepped))


def _measure(tails: _Tails, total: float, left: Floats, right: Floats) -> Measured:
    width, upper = (right - left)[:, None], left >= tails.middle
    x = left[:, None] + width * NODES
    x[:, -1] = right
    raw = tails(x, upper) / total
    if not np.isfinite(raw).all():
        raise _not_a_number(float(x[~np.isfinite(raw)][0]))
    rise = raw - raw[:, :1]
    mass = np.maximum(rise[:, -1], 0)
    if (np.diff(rise) < -1e-5).any():
        where = x[:, 1:][np.diff(rise) < -1e-5][0]
        raise DensityError(f"the CDF falls near x = {where:.6g}, so the density is negative there.")
    step = ulp(np.maximum(-left, right)) / width[:, 0]
    moved, narrow = (x - left[:, None]) / width - NODES, step > 1 / 256
    rise = np.where(narrow[:, None], rise, rise - (rise @ TO_SLOPES) * moved)
    values = np.where(narrow[:, None], mass[:, None], rise @ TO_SLOPES)
    off_line = np.abs(rise - mass[:, None] * (NODES + moved)).max(axis=1)
    error = np.where(narrow, off_line, 2 * np.abs(chebyshev(rise)) @ ERROR_WEIGHTS)
    noise = np.where(upper, tails.noise[1], tails.noise[0]) / total
    partly_flat = (
        (np.diff(rise) == 0).any(axis=1)
        & ~narrow
        & (mass > 1e3 * noise + 1e-14 * np.abs(raw[:, 0]))
    )
    error = np.where(partly_flat, np.maximum(error, mass), error)
    rounding = 4 * (noise + _EPSILON * np.abs(raw).max(axis=1)) + step * np.minimum(
        values.max(axis=1), 2 * mass
    )
    error = np.where(step >= 0.5, 0, np.maximum(error - rounding, 0))
    return Measured(
        left, right, values, mass, error, np.zeros(len(left)), np.zeros(len(left), bool)
    )
