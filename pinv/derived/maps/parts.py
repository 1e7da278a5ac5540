"""The source of `Distribution.map`: f on a part's atoms and on its continuous mass."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import DensityError
from ...sources.function import Function
from ...table.arrays import Atoms
from ...tools.floats import Floats
from ..atoms import merged
from ..doubt import Doubt, is_exact
from ..part import REACH, Part, Ripple
from ..plan import Plan
from ..source import RESOLVED, Source, source_of_atoms
from ..work import Work
from .calls import Calls, point_by_point
from .ground import PartGround
from .image import cut_up, source_from, with_limits
from .inverse import pairs_between

_FEW_PIECES = 4  # for more, the images of a part's knots would cost more than they resolve


def image_of(part: Part, function: Function, plan: Plan) -> Source:
    """The source of f(x)."""
    advice = "Truncate the law to where f is defined, or let f return a number there."
    f = Calls(point_by_point(function), "f", "x", advice, plan.work)
    unpromised = max(*part.doubt.deep, plan.asked.smallest_tolerance)
    if part.has_density:
        ground = PartGround(part)
        pieces, left_out = cut_up(f, ground, plan.asked, unpromised, turns=True)
    x, y, masses, lost = _on_atoms(f, part.atoms, unpromised)  # now that f knows its plateaus
    atoms = merged(y, masses, 0.0)
    if part.has_density:
        lost += float(left_out.sum())
        source = source_from(f, ground, pieces, atoms, Doubt(lost, 0.0, (lost, lost)), plan.asked)
        is_few = np.count_nonzero(~pieces.is_flat) <= _FEW_PIECES
        knots = pieces.y[np.isin(pieces.x, part.knots if is_few else part.breaks)]
        ripple = Ripple(*np.multiply(part.ripple, RESOLVED if is_few else 1.0).tolist())
        source = replace(source, knots=np.r_[source.knots, knots], ripple=ripple)
        order = np.r_[pieces.x, x].argsort()
        x, y = np.r_[pieces.x, x][order], np.r_[pieces.y, y][order]
    else:
        source = replace(source_of_atoms(atoms), doubt=Doubt(lost, 0.0, (lost, lost)))
    scale = pieces.scale if part.has_density else float(np.median(np.abs(y)))
    source = with_limits(source, f, part.table.support, y, scale)
    if is_exact(part.table):
        return replace(source, doubt=source.doubt.plus(part.doubt.on_both_sides()))
    return replace(source, errors=_at_crossings(part, x, y, plan.work), local_doubt=part.doubt)


def _on_atoms(f: Calls, atoms: Atoms, unpromised: float) -> tuple[Floats, Floats, Floats, float]:
    """x, y and the mass of each atom at which f has a value, and the mass of the others."""
    x, masses = atoms
    y = f.exactly_at(x)
    kept = np.abs(y) < REACH
    lost = float(masses[~kept].sum())
    if lost > unpromised:
        heaviest = np.where(kept, 0, masses).argmax()
        f.refuse(x[[heaviest]][np.isnan(y[[heaviest]])])
        raise DensityError(
            f"f is infinite at x = {x[heaviest]:.6g}, which has a mass of {masses[heaviest]:.2g}. "
            "Truncate the law, or let f return a finite number there."
        )
    return x[kept], y[kept], masses[kept], lost


def _at_crossings(
    part: Part, x: Floats, y: Floats, work: Work
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """A probability of the result takes on the part's error at each x where f crosses its level."""
    low, high = np.minimum(y[:-1], y[1:]), np.maximum(y[:-1], y[1:])

    def errors(z: Floats) -> tuple[Floats, Floats]:
        found = np.zeros((2, len(z)))
        for cell, point in pairs_between(z, np.nextafter(low, -np.inf), high):
            work.spend(len(cell))
            share = (z[point] - y[cell]) / (y[cell + 1] - y[cell])
            last = np.nextafter(x[cell + 1], -np.inf)  # an atom there is not yet passed
            crossing = np.minimum(x[cell] + share * (x[cell + 1] - x[cell]), last)
            found += [np.bincount(point, e, len(z)) for e in part.errors(part.signed(crossing))]
        return found[0], found[1]

    return errors
