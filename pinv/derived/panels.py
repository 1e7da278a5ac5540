"""Stage 3 for a derived law: that of a CDF, told of the atoms, the gaps and the noise."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from ..options import Accuracy
from ..setup.integrate.atoms import among_atoms
from ..setup.integrate.budget import Allowance, Budget
from ..setup.integrate.cdf import by_differences, never_falling
from ..setup.integrate.estimate import Estimates
from ..setup.integrate.lobatto import NODES, WEIGHTS, cumulative_powers
from ..setup.integrate.refine import Integrand, refine
from ..setup.panels import Panels, Side
from ..sources.density import Cumulative
from ..tools.floats import EPSILON, Floats, is_among, ulp
from .atoms import Steps
from .scan import Outline, outline_of
from .source import Source

PANEL_SHARE = 0.6  # of the tolerance; the rest is for the source itself and for interpolation
# `by_differences` overstates the error of a kink, and that of a ripple, about this many times.
_CAUTION_AT_KINKS, _CAUTION = 2.5, 10.0
_FOR_KINKS = 16  # times the last Chebyshev terms, which are as large as the noise
_DIP = 10  # a polynomial may fall by one part in this many of the error that it is allowed
_FLOATS_OF_SLACK = 3  # of the four that the promise leaves; one is for the table
_ROUNDING = 4 * EPSILON  # of a tail probability


class OnlyAtoms(Exception):
    """The continuous mass lies below the floor, or is lost in the rounding of the atoms' masses."""


class Fitted(NamedTuple):
    """The panels, and what they miss beyond their share of the tolerance."""

    panels: Panels
    signed: Floats  # signed tail probabilities
    excess: Floats  # at those


def panels_of(source: Source, accuracy: Accuracy) -> Fitted:
    """For a source with continuous mass."""
    steps = Steps(source.atoms)
    outline = outline_of(source, steps, accuracy)
    knots = outline.knots
    holds = source.stretches.hold(knots[:-1] / 2 + knots[1:] / 2)
    if not holds.any():
        raise OnlyAtoms
    below = float(source.tail(knots[:1], False, accuracy).mass[0])
    above = float(source.tail(knots[-1:], True, accuracy).mass[0])
    budget = _AmongAtoms(accuracy, (below, above), False, steps)
    caution = _CAUTION_AT_KINKS if source.is_ragged else _CAUTION

    def estimate(left: Floats, right: Floats) -> Estimates:
        recorder = _Recorder(source, steps, accuracy)
        return _estimates(recorder, outline.middle, caution, left, right)

    integrand = Integrand(estimate, _no_breaks, outline.poles, patient=True)
    refined = refine(estimate(knots[:-1][holds], knots[1:][holds]), integrand, budget)
    found = refined.panels
    if not (found.mass > 0).any():
        raise OnlyAtoms
    unmet = np.where(found.error > budget.allowance(found).each, found.error, 0.0)
    blurred = np.maximum(2 * found.rounding - _FLOATS_OF_SLACK * _on_one_float(found), 0)
    panels = _assembled(source, outline, found, budget.beyond)
    return Fitted(panels, budget.signed(found), unmet + blurred)


def _no_breaks(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """A search for a kink would cost more values than the splits that it saves."""
    return left * np.nan, right * np.nan


@dataclass(frozen=True)
class _AmongAtoms(Budget):
    """The tolerance follows the whole law's tails, of which the panels hold only a part."""

    steps: Steps

    def signed(self, panels: Estimates) -> Floats:
        """The least tail probability at which each panel's error shows."""
        mass = np.r_[self.beyond[0], np.maximum(panels.mass, 0), self.beyond[1]]
        inside = np.maximum(panels.values.min(axis=1), 0) / 4
        below = mass.cumsum()[:-2] + self.steps.tail(panels.left, False) + inside
        above = mass[::-1].cumsum()[::-1][2:] + self.steps.tail(panels.left, True) + inside
        return np.where(below <= above, below, -above)

    def allowance(self, panels: Estimates) -> Allowance:
        tolerance = self.accuracy.tolerance(np.abs(self.signed(panels)))
        return Allowance(PANEL_SHARE * tolerance, PANEL_SHARE * self.accuracy.u_resolution)


class _Recorder:
    """Stands in for a `Cumulative`, and keeps what each call has shown."""

    def __init__(self, source: Source, steps: Steps, accuracy: Accuracy) -> None:
        self._source = source
        self._steps = steps
        self._accuracy = accuracy
        self.calls: list[Floats] = []

    def cdf(self, z: Floats) -> Floats:
        return self._tail(z, False)

    def rising(self, z: Floats) -> Floats:
        return self._tail(z, True)

    def _tail(self, z: Floats, upper: bool) -> Floats:
        points, which = np.unique(z, return_inverse=True)
        mass, noise = self._source.tail(points, upper, self._accuracy)
        rounding = _ROUNDING * (mass + self._steps.tail(points, upper))
        found = np.array([-mass if upper else mass, noise, rounding])[:, which]
        self.calls.append(found)
        return found[0]


def _estimates(
    recorder: _Recorder, middle: float, caution: float, left: Floats, right: Floats
) -> Estimates:
    """For sorted panels. Their `rounding` is the source's noise, which their `error` leaves out."""
    source = cast(Cumulative, recorder)
    found = by_differences(source, (0.0, 0.0), 1.0, middle, (0.0, 0.0), left, right)
    raw, noise, rounding = np.concatenate(recorder.calls, axis=1).reshape(3, -1, len(NODES))
    noise = np.median(noise, axis=1)
    wobble = noise + rounding.max(axis=1)
    excused = wobble + _on_one_float(found) / 2
    error = np.where(found.error < found.mass, found.error / caution, found.error)
    error = np.maximum(error - _on_one_float(found) / 2, 0)
    by_noise = np.minimum(error, _FOR_KINKS / caution * wobble)
    error = error - by_noise

    # Noise must not make a polynomial fall. Where it would, a line may do as well.
    dip = _DIP * (-found.values * WEIGHTS).max(axis=1)
    off_line = np.abs(raw - raw[:, :1] - found.mass[:, None] * NODES).max(axis=1)
    off_line = np.maximum(2 * off_line - 4 * excused, 0)
    is_line = (dip > 0) & (off_line < np.maximum(dip, error))
    return found._replace(
        values=np.where(is_line[:, None], np.maximum(found.mass, 0)[:, None], found.values),
        error=np.where(is_line, off_line, np.maximum(error, dip)),
        rounding=np.maximum(noise, np.minimum(by_noise, _FOR_KINKS / caution * noise) / 2),
    )


def _on_one_float(panels: Estimates) -> Floats:
    """The mean mass from one float to the next."""
    share = ulp(np.maximum(-panels.left, panels.right)) / (panels.right - panels.left)
    return np.maximum(panels.mass, 0) * share


def _assembled(
    source: Source, outline: Outline, found: Estimates, beyond: tuple[float, float]
) -> Panels:
    """The panels with the atoms among them. Atoms that lie beyond a floor join the mass there."""
    found = never_falling(found, outline.middle)
    found = found.take(found.mass > 0)
    values, masses = source.atoms
    is_low = values < outline.knots[0]
    is_high = values > outline.knots[-1]
    low = Side(source.support[0], source.support[0], beyond[0] + float(masses[is_low].sum()))
    high = Side(source.support[1], source.support[1], beyond[1] + float(masses[is_high].sum()))
    breaks = is_among(found.right[:-1], np.sort(source.knots))
    powers = cumulative_powers(found.values)
    panels = Panels(found.left, found.right, found.mass, *powers, breaks, (low, high), 0, 1, 0)
    inside = ~(is_low | is_high)
    return among_atoms(panels, values[inside], masses[inside], source.support)
