"""Stage 3 for a CDF that pinv itself made, and so knows the knots and the atoms of."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...options import LINE, Accuracy, Region
from ...sources.density import Cumulative
from ...sources.function import Function
from ...tools.floats import EPSILON, LARGEST, Floats
from ..panels import Panels, Side
from .atoms import among_atoms
from .budget import Budget
from .cdf import by_differences, never_falling
from .lobatto import DEGREE, cumulative_powers
from .refine import Integrand, refine

_ROUNDING = 16 * EPSILON  # of a tail probability
_SLIVER = 1e-8  # of one too: a difference of the CDF this small has half its digits left
_FLAT = 1e-4  # a relative change of the density, far above the error of a table's own
_INSET = 1e-3  # of a span


def panels_between(
    knots: Floats,
    atoms: Floats,
    cdf: Callable[[Floats], Floats],
    sf: Callable[[Floats], Floats],
    sides: tuple[Side, Side],
    accuracy: Accuracy,
    pdf: Callable[[Floats], Floats] | None = None,
) -> Panels:
    """Both arrays are sorted, and each atom is a knot. The CDF is smooth between the knots.

    `pdf` tells where the rounding of the CDF would spoil the density, or pass for a gap.
    """
    knots = knots.clip(-LARGEST / 2, LARGEST / 2)
    middle = float(knots[min(int(cdf(knots).searchsorted(0.5)), len(knots) - 1)])

    if pdf is not None:
        for side in (1, 0):
            knots = _without_slivers(knots, atoms, np.minimum(cdf(knots), sf(knots)), pdf, side)

    def mass(a: Floats, b: Floats) -> Floats:
        return np.where(a >= middle, sf(a) - sf(b), cdf(b) - cdf(a))

    # A panel stops a float short of an atom, and is stretched to it afterward.
    before = np.nextafter(atoms, -np.inf)
    left = knots[:-1]
    right = np.where(np.isin(knots[1:], atoms), np.nextafter(knots[1:], -np.inf), knots[1:])
    masses = mass(before, atoms)
    holds = mass(left, right) > 0
    if not holds.any():
        return _only_atoms(atoms[masses > 0], masses[masses > 0], sides)
    source = Cumulative(Function("cdf", cdf), Function("sf", sf), Region(*LINE, None, ()))
    estimator = functools.partial(by_differences, source, (0.0, 0.0), 1.0, middle, (0.0, 0.0))
    integrand = Integrand(estimator, lambda a, b: (a * np.nan, b * np.nan), np.empty(0), True)
    beyond = float(cdf(np.nextafter(knots[:1], -np.inf))[0]), float(sf(knots[-1:])[0])
    budget = Budget(accuracy, beyond, errors_add=False)
    found = refine(estimator(left[holds], right[holds]), integrand, budget).panels
    found = never_falling(found, middle)
    found = found.take(found.mass > 0)
    right = np.where(np.isin(found.right, before), np.nextafter(found.right, np.inf), found.right)
    breaks, powers = np.isin(right[:-1], knots), cumulative_powers(found.values)
    low, high = sides[0]._replace(beyond=beyond[0]), sides[1]._replace(beyond=beyond[1])
    panels = Panels(found.left, right, found.mass, *powers, breaks, (low, high), 0, 1, 0)
    panels = among_atoms(panels, atoms[masses > 0], masses[masses > 0], (low.edge, high.edge))
    return panels if pdf is None else _bridged(panels, pdf)


def _without_slivers(
    knots: Floats, atoms: Floats, tails: Floats, pdf: Callable[[Floats], Floats], side: int
) -> Floats:
    """Drop the lower (0) or upper knot of each flat, light span, unless the law breaks there."""
    width = np.diff(knots)
    starts = pdf(np.maximum(knots[:-1] + _INSET * width, np.nextafter(knots[:-1], np.inf)))
    ends = pdf(np.minimum(knots[1:] - _INSET * width, np.nextafter(knots[1:], -np.inf)))
    is_flat = np.abs(ends - starts) <= _FLAT * starts
    is_sliver = is_flat & (starts > 0) & (starts * width < _SLIVER * tails[1:])
    is_sliver |= knots[1:] == np.nextafter(knots[:-1], np.inf)  # no x lies inside it
    before = pdf(np.nextafter(knots[1:-1], -np.inf))
    after = pdf(np.nextafter(knots[1:-1], np.inf))
    goes_on = np.abs(after - before) <= _FLAT * before
    is_spare = goes_on & ~np.isin(knots[1:-1], atoms) & (is_sliver[:-1] if side else is_sliver[1:])
    return knots[np.r_[True, ~is_spare, True][: len(knots)]]


def _bridged(panels: Panels, pdf: Callable[[Floats], Floats]) -> Panels:
    """Stretch a panel across each space that has density, if that moves only a rounding error."""
    left = panels.left.copy()
    right = panels.right.copy()
    spaces = left[1:] - right[:-1]
    tails = np.minimum(panels.mass.cumsum()[:-1], panels.mass[::-1].cumsum()[-2::-1])
    densities = panels.mass / (right - left)
    is_slight = spaces * np.minimum(densities[:-1], densities[1:]) <= _ROUNDING * tails
    at = np.flatnonzero((spaces > 0) & is_slight)
    at = at[pdf(right[at] / 2 + left[at + 1] / 2) > 0]
    upward = densities[at] <= densities[at + 1]
    right[at[upward]] = left[at[upward] + 1]
    left[at[~upward] + 1] = right[at[~upward]]
    return replace(panels, left=left, right=right)


def _only_atoms(x: Floats, masses: Floats, sides: tuple[Side, Side]) -> Panels:
    powers = np.zeros((len(x), DEGREE + 1))
    powers[:, 0] = masses
    ends = Side(sides[0].edge, float(x[0])), Side(sides[1].edge, float(x[-1]))
    return Panels(
        x, x.copy(), masses, powers, powers.copy(), np.ones(len(x) - 1, bool), ends, 0, 1, 0
    )
