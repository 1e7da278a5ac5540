"""What `refine` needs for a rate: the first panels, their estimates, and a relative budget."""

import math
from dataclasses import dataclass

import numpy as np

from ...setup.integrate.atoms import places_of_steps
from ...setup.integrate.breaks import find_breaks
from ...setup.integrate.budget import Allowance
from ...setup.integrate.estimate import FEW_FLOATS, Estimates, estimate
from ...setup.integrate.lobatto import NODES
from ...setup.integrate.mesh import nodes_of
from ...setup.locate.scan import Scan, Weights
from ...sources.density import Density
from ...tools.floats import EPSILON, Floats, ulp
from .survey import LEAST_MASS, Survey

UNRESOLVED = 1e-3  # an error that is this share of a panel's mass says that nothing is known of it
_VARIATION = 1.5  # of the level, across one of the first panels
_PER_DISTANCE, _PER_POWER = 2.5, 200.0  # as in `pinv.setup.integrate.mesh`
_MOST_CELLS = 16  # of the scan, in one of the first panels
_LONGEST = 20.0  # in the logarithm of the time, so that no share of a panel underflows
_STEEPEST = 100.0  # ratio of two rates in a panel: its polynomial's rounding is that of the larger
_LEAST_RATE = 1e-318  # a few subnormals
_CANCELLED = (1e-3 * EPSILON, 8 * EPSILON)  # the noise of 1 + sin(t), beside the rate nearby
_NOTHING = np.empty(0)


class _Unscaled(Scan):
    """A rate is not normalised, so its masses need no unit."""

    weights = Weights(0, 0.0, 0, _NOTHING, _NOTHING, _NOTHING)


def first_panels(survey: Survey) -> tuple[Floats, Floats]:
    """Those outside the caps and the holes. Across each, the rate varies moderately."""
    scan = survey.look.scan
    x = scan.x
    levels = np.where(np.isfinite(scan.levels), scan.levels, np.nan)
    changes = np.nan_to_num(np.abs(np.diff(levels)))
    walls = np.r_[-math.inf, scan.anchors, math.inf]
    at = walls.searchsorted(x[:-1])
    steps = np.log1p(np.diff(x) / np.minimum(x[:-1] - walls[at - 1], np.abs(walls[at] - x[1:])))
    steps = np.minimum(steps, _LONGEST)
    variation = np.maximum(changes, np.minimum(_PER_DISTANCE * steps, _PER_POWER * changes))
    costs = np.maximum(variation / _VARIATION, np.maximum(1 / _MOST_CELLS, steps / _LONGEST))
    costs[np.diff(x) < _MOST_CELLS * ulp(x[1:])] = 0
    cuts = x[1:][np.diff(np.floor(np.r_[0, costs.cumsum()])) > 0]
    turns = np.flatnonzero((np.diff(np.isnan(levels))) & (np.diff(x) <= ulp(x[1:])))
    jumps = places_of_steps(x[turns], x[turns + 1])
    skipped = [sorted((cap.origin, cap.cut)) for cap in survey.caps]
    skipped += [[hole.low, hole.high] for hole in survey.holes]
    ends = survey.start, survey.end.t
    edges = np.unique(np.concatenate([cuts, jumps, scan.anchors, ends, *skipped]).clip(*ends))
    kept = np.ones(len(edges) - 1, bool)
    for low, high in skipped:
        kept[edges.searchsorted(low) : edges.searchsorted(high)] = False
    return edges[:-1][kept], edges[1:][kept]


class Estimator:
    """Estimates panels, and notes the earliest time at which the function failed."""

    def __init__(self, rate: Density, survey: Survey) -> None:
        scan = survey.look.scan
        self._function = rate.function
        self._look = survey.look
        self._scan = _Unscaled(scan.x, scan.levels, scan.anchors, scan.peaks, scan.spikes)
        self.failure = math.inf

    def __call__(self, left: Floats, right: Floats) -> Estimates:
        x = nodes_of(left, right, self._scan.anchors)
        rates = self._function(x.ravel()).reshape(x.shape)
        if not (rates.min() >= 0 and rates.max() < math.inf):
            rates = self._mended(x, rates)
        return estimate(left, right, x, rates * (right - left)[:, None], self._scan)

    def _mended(self, x: Floats, rates: Floats) -> Floats:
        failed = ~(rates < math.inf)
        if failed.any():  # 0 / 0 at one point
            inward = np.where(NODES < 0.5, math.inf, -math.inf)
            rates[failed] = self._function(np.nextafter(x, inward)[failed])
            failed = ~(rates < math.inf)
        self._look.refuse_negative(x, rates)
        matters = failed & (np.abs(x) * self._look.nearby(x).max(axis=0) > LEAST_MASS)
        self.failure = min(self.failure, float(x.min(where=matters, initial=math.inf)))
        return np.where(failed, 0, np.maximum(rates, 0))

    def find_breaks(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """One cut serves a jump, as the nodes stay off a panel's ends."""
        cuts = places_of_steps(*find_breaks(self._function, left, right, with_ends=False))
        return cuts, cuts

    def allowing_for_zeros(self, left: Floats, right: Floats) -> Estimates:
        """Estimates that put noise down to rounding, where the rate is a difference near 0."""
        found = self(left, right)
        scale = self._look.nearby(left).min(axis=0) * (right - left)
        least, most = (share * scale for share in _CANCELLED)
        is_noise = (least < found.error) & (found.error < most)
        return found._replace(rounding=np.where(is_noise, most, found.rounding))


@dataclass(frozen=True)
class RelativeBudget:
    """Each panel's error is held against its own lowest rate."""

    tolerance: float
    harmless: float  # a smaller error is given up like noise

    def allowed(self, panels: Estimates) -> Floats:
        """The error that keeps the promise for any start and risk."""
        underflow = LEAST_MASS + _LEAST_RATE * (panels.right - panels.left)
        return self.tolerance * panels.values.min(axis=1) + underflow

    def allowance(self, panels: Estimates) -> Allowance:
        """What refinement aims at. It goes on for as long as a panel is steep, or unresolved."""
        unresolved = UNRESOLVED * panels.mass
        is_steep = panels.values.max(axis=1) > _STEEPEST * panels.values.min(axis=1) + LEAST_MASS
        is_steep &= panels.error < unresolved
        return Allowance(
            np.where(is_steep, -math.inf, self.allowed(panels)),
            np.where(is_steep, -math.inf, unresolved + self.harmless),
        )

    def excess(self, panels: Estimates) -> Floats:
        """The error of each panel that is beyond its allowance and what the floats explain."""
        step = ulp(np.maximum(-panels.left, panels.right)) / (panels.right - panels.left)
        slack = 2 * step * np.ptp(panels.values, axis=1)
        slack = np.where(step >= FEW_FLOATS, np.maximum(slack, panels.unavoidable), slack)
        return np.where(panels.error > self.allowed(panels) + slack, panels.error, 0.0)


def hole_panels(survey: Survey) -> Estimates:
    """They hold nothing, and their error is what they may have held."""
    left, right, doubts = np.array(survey.holes).reshape(-1, 3).T
    nothing = np.zeros((len(left), len(NODES)))
    return Estimates.with_error(left, right, nothing, nothing[:, 0], doubts)
