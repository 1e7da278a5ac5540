"""Stage 3 for a CDF that pinv itself made, and so knows the knots and the atoms of."""

import functools
from collections.abc import Callable

import numpy as np

from ...options import LINE, Accuracy, Region
from ...sources.density import Cumulative
from ...sources.function import Function
from ...tools.floats import LARGEST, Floats
from ..panels import Panels, Side
from .atoms import among_atoms
from .budget import Budget
from .cdf import by_differences, never_falling
from .lobatto import cumulative_powers
from .refine import Integrand, refine


def panels_between(
    knots: Floats,
    atoms: Floats,
    cdf: Callable[[Floats], Floats],
    sf: Callable[[Floats], Floats],
    sides: tuple[Side, Side],
    accuracy: Accuracy,
) -> Panels:
    """Both arrays are sorted, and each atom is a knot. The CDF is smooth between the knots."""
    knots = knots.clip(-LARGEST / 2, LARGEST / 2)
    middle = float(knots[min(int(cdf(knots).searchsorted(0.5)), len(knots) - 1)])

    def mass(a: Floats, b: Floats) -> Floats:
        return np.where(a >= middle, sf(a) - sf(b), cdf(b) - cdf(a))

    # A panel stops a float short of an atom, and is stretched to it afterward.
    before, left, right = np.nextafter(atoms, -np.inf), knots[:-1], knots[1:]
    right = np.where(np.isin(right, atoms), np.nextafter(right, -np.inf), right)
    masses, holds = mass(before, atoms), mass(left, right) > 0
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
    return among_atoms(panels, atoms[masses > 0], masses[masses > 0], (low.edge, high.edge))
