"""Refine the panels lot by lot, forward in time, until the rate ends or cannot be followed.

A formula often turns to noise far out, where no event is left to come. Going forward, that noise
cannot use up the work that earlier times need.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError, DensityError
from ...options import COARSEST, Accuracy
from ...setup.integrate.density import pole_panels
from ...setup.integrate.estimate import Estimates
from ...setup.integrate.refine import Integrand, refine
from ...setup.locate.grid import PHASE
from ...setup.tails.poles import Pole
from ...sources.density import Density
from ...tools.floats import Flags, Floats
from ..pieces import rate_tolerance
from .panels import UNRESOLVED, Estimator, RelativeBudget, first_panels, hole_panels
from .survey import HARMLESS, End, Survey, rough_masses

MAX_PANELS = 1 << 17
PANEL_SHARE = 0.25  # of the tolerance
_LOT = 64  # panels that need refining
_DOUBT_PER_ERROR = 2  # noise is larger at some points than a panel's error says
_NOISE = 1e-6  # a relative error through which noise passes as it grows, and waves do not
_ROUNDED_SUM = 1e-13  # of the integral so far
_MANY_TURNS = 32
_RIPPLE_MARGIN = 10
_BEGUN = 1e-3  # an integral by which any cancellation at the start is over
_WAVES = 1 << 10  # panels that are refined again at a time
_PROBES, _SLIVER, _GAIN = 16, 1 / 256, 100  # so many slivers, of this share, so much smoother
_ROUGH_MARGIN = 100  # times the scan's integral: a bound


class Course(NamedTuple):
    """Sorted panels that touch, and how they end."""

    panels: Estimates
    doubts: Floats
    end: End
    breaks: Floats  # the times at which the rate is not smooth
    sound_until: float  # past this time the rate is noise, in which a search would find anything


def integrate(rate: Density, survey: Survey, accuracy: Accuracy, repeats: bool) -> Course:
    """One period must be followed to its end."""
    budget = RelativeBudget(
        PANEL_SHARE * rate_tolerance(accuracy), HARMLESS * accuracy.u_resolution
    )
    march = _March(Estimator(rate, survey), survey.look.scan.anchors, budget)
    stop = math.inf
    for lot in _lots(march.estimator(*first_panels(survey)), budget):
        stop = march.add(lot)
        if stop < survey.end.t:
            break

    parts = [*march.parts, *map(_cap_panels, survey.caps), hole_panels(survey)]
    panels = functools.reduce(Estimates.joined, parts)
    order = panels.left.argsort()
    panels = panels.take(order[panels.right[order] <= min(stop, survey.end.t)])
    doubts = _DOUBT_PER_ERROR * budget.excess(panels)
    end = survey.end
    if stop < end.t:
        end = _early_end(survey, panels, doubts, stop, march, budget.harmless)
    elif survey.fails_later and doubts.sum() > accuracy.u_resolution:
        end = End(end.t, math.inf, f"the rate's formula loses its digits before t = {end.t:.6g}")
    if not len(panels.left) or (repeats and (end.beyond or end.is_certain)):
        cause = end.cause or f"the rate is not integrable at its pole at t = {end.t:.6g}"
        raise DensityError(f"{cause}, so it has no integral{' over a period' * repeats}")
    sound_until = np.r_[panels.left, end.t][doubts.cumsum().searchsorted(accuracy.u_resolution)]
    return Course(panels, doubts, end, np.concatenate(march.breaks), float(sound_until))


class _March:
    """The lots that have been refined so far."""

    def __init__(self, estimator: Estimator, anchors: Floats, budget: RelativeBudget) -> None:
        self.estimator = estimator
        self.parts: list[Estimates] = []
        self.breaks: list[Floats] = []
        self.waves: Estimates | None = None  # the first that were more than it could follow
        self._integrand = Integrand(
            estimator.allowing_for_zeros, estimator.find_breaks, anchors, patient=False
        )
        self._budget = budget
        self._count = 0
        self._total = 0.0
        self._met_noise = False

    def add(self, lot: Estimates) -> float:
        """Refine the next lot. Returns the time at which the march must stop, or else inf."""
        panels = self._refined(lot)
        while (waves := self._waves(panels)).any():
            before = len(panels.left)
            if self._count + before > MAX_PANELS:
                self.waves = panels.take(np.flatnonzero(waves)[:_PROBES])
                break
            waves &= waves.cumsum() <= _WAVES
            panels = panels.take(~waves).joined(self._refined(panels.take(waves)))
            panels = panels.take(panels.left.argsort())
            self._met_noise = len(panels.left) == before
        self.parts.append(panels)
        self._count += len(panels.left)
        self._total += float(panels.mass.sum())
        excess = self._budget.excess(panels)
        is_lost = excess > UNRESOLVED * panels.mass + self._budget.harmless
        is_lost |= waves | (panels.right >= self.estimator.failure)
        if is_lost.any():
            return float(panels.left[is_lost.argmax()])
        return float(panels.right[-1]) if self._count > MAX_PANELS else math.inf

    def _refined(self, panels: Estimates) -> Estimates:
        panels, is_break, _ = refine(panels, self._integrand, self._budget)
        self.breaks.append(panels.right[:-1][is_break])
        return panels

    def _waves(self, panels: Estimates) -> Flags:
        """Panels that were given up as noise, though a sliver of them is smooth.

        Rounding leaves steps, whose slivers are smooth too. But those lie at the very start, or
        at a zero, or else behind finer noise.
        """
        excess = self._budget.excess(panels)
        has_begun = self._total + panels.mass.cumsum() > _BEGUN
        given_up = (excess > panels.rounding) & (has_begun | (excess > self._budget.harmless))
        probed = panels.take(np.flatnonzero(given_up)[:_PROBES])
        if len(probed.left) and not self._met_noise:
            widths = probed.right - probed.left
            starts = probed.left + PHASE * widths
            ends = np.maximum(starts + _SLIVER * widths, np.nextafter(starts, math.inf))
            is_smooth = _GAIN * self.estimator(starts, ends).error <= _SLIVER * probed.error
            self._met_noise = not is_smooth.mean() > 0.5
        return given_up & (not self._met_noise)


def _lots(panels: Estimates, budget: RelativeBudget) -> Iterator[Estimates]:
    failing = np.flatnonzero((panels.error > budget.allowance(panels).each) | panels.suspect)
    for lot in np.split(np.arange(len(panels.left)), failing[_LOT::_LOT]):
        yield panels.take(lot)


def _cap_panels(cap: Pole) -> Estimates:
    panels = pole_panels(cap, 0.0)
    return panels._replace(error=panels.mass * cap.relative_error)


def _early_end(
    survey: Survey, panels: Estimates, doubts: Floats, stop: float, march: _March, harmless: float
) -> End:
    """The pieces may end in noise, or where next to nothing is left. Waves are refused."""
    scan = survey.look.scan
    rough = rough_masses(scan)[(scan.x[1:] > stop) & (scan.x[:-1] < survey.end.t)]
    left_over = _ROUGH_MARGIN * float(rough.sum()) + survey.end.beyond
    cause = f"the rate is too noisy to follow past t = {stop:.6g}"
    if left_over < harmless and not survey.end.is_certain:
        return End(stop, left_over, cause)
    is_noisy = doubts > _ROUNDED_SUM * panels.mass.cumsum() + harmless
    sound = slice(int(is_noisy.argmax()) if is_noisy.any() else None)
    is_fading = (is_noisy & (doubts < _NOISE * panels.mass)).any()
    failure = march.estimator.failure
    if (
        is_fading
        and march.waves is None
        and _turns(panels.take(np.arange(len(doubts))[sound])) < _MANY_TURNS
    ):
        return End(stop, math.inf, cause)
    if failure < math.inf:
        return End(stop, math.inf, f"the rate is NaN or infinite at t = {failure:.6g}")
    advice = "" if march.waves is None else _if_rounded(march.waves)
    raise AccuracyError(
        f"the rate changes too often, or is too noisy, to follow past t = {stop:.6g}. If it "
        f"repeats, give period. Otherwise give a domain that ends before that.{advice}"
    )


def _if_rounded(waves: Estimates) -> str:
    """Further advice, where the waves are so low that they may be the steps of a rounding."""
    ripple = _RIPPLE_MARGIN * float((waves.error / waves.mass).max())
    if not 0 < ripple < COARSEST or (np.ptp(waves.values, axis=1) > UNRESOLVED * waves.mass).any():
        return ""
    loose = 10.0 ** math.ceil(math.log10(ripple))
    return f" If it is only rounded, as in float32, try u_resolution={loose:g}."


def _turns(panels: Estimates) -> int:
    """How often the rate turns from rising to falling, or back."""
    means = panels.mass / (panels.right - panels.left)
    changes = np.diff(means)
    rises = changes[np.abs(changes) > _NOISE * means[1:]] > 0
    return int(np.count_nonzero(np.diff(rises)))
