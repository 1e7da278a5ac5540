"""The source of x ∘ y, for two independent parts."""

import math

import numpy as np

from ..errors import AccuracyError
from ..options import Accuracy
from ..table.arrays import Atoms
from ..tools.floats import Floats
from .atoms import MAX_PAIRS, SAME, Steps, merged, paired
from .convolution import BLOCK_ROUNDING, SHORT
from .doubt import Doubt
from .operations import SUM, Operation
from .part import Part, Ripple, Stretches, union
from .quadrature import Quadrature
from .source import Source, Tail, ending_on_atoms, probes_of
from .wedges import Wedges
from .work import Work

_MOST_KNOTS = 1 << 12  # if the breaks give more, refinement finds those that matter
_MOST_PAIRS_OF_BREAKS = 1 << 20
_POINTS_A_LOT = 128  # which share a choice of the atoms that matter to them
_VALUES_A_LOT = 1 << 17
_STILL = 1e-3  # of the tolerance: atoms whose terms change by less in all count as constant
_HEAVIER = 0.25  # a difference in the shapes of two tails that no noise in their fits explains
_QUARTILES = np.array([0.25, 0.5, -0.25])


def pair(operation: Operation, first: Part, second: Part, work: Work) -> Source:
    """Atoms with atoms give atoms. The other three pairings give the continuous mass."""
    x, y = sorted((first, second), key=lambda part: _width(operation, part))
    if _mixes_tails(operation, x, y) and max(x.shapes) > max(y.shapes) + _HEAVIER:
        x, y = y, x  # widths say little of parts that span 0, and a light tail takes fewer cells
    atoms = _atoms(operation, x, y, work)
    steps = Steps(atoms)
    copies = [(_movers(operation, a), b) for a, b in ((x, y), (y, x)) if b.has_density]
    copies = [(movers, part) for movers, part in copies if movers.values.size]
    quadrature: Wedges | Quadrature | None = None
    if x.has_density and y.has_density:
        quadrature = Wedges(x, y, work) if operation is SUM else Quadrature(operation, x, y, work)

    def tail(z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        found = np.zeros((2, len(z)))
        for movers, part in copies:
            found += _tail_of_copies(operation, movers, part, z, upper, accuracy, work)
        if quadrature is not None:
            found += quadrature.tail(z, upper, accuracy, found[0] + steps.tail(z, upper))
        return Tail(*found)

    low, high = operation.image(x.table.support, y.table.support)
    stretches = _stretches(operation, x, y)
    knots = _knots(operation, x, y)
    shapes = np.maximum(x.shapes, y.shapes)
    if _mixes_tails(operation, x, y):
        shapes[:] = shapes.max()
    source = Source(
        atoms=atoms,
        stretches=stretches,
        support=(float(low), float(high)),
        tail=tail,
        probes=lambda depth: _probes(operation, x, y, depth),
        doubt=_doubt(operation, x, y),
        ripple=Ripple(*np.add(x.ripple, y.ripple).tolist()),
        knots=np.empty(0) if knots is None else knots,
        is_ragged=bool(copies) and (knots is None or any(part.is_ragged for _, part in copies)),
        poles=np.zeros(int(operation.heeds_signs)),
        shapes=(float(shapes[0]), float(shapes[1])),
    )
    sizes = np.abs([x.table.support, y.table.support]).sum(axis=0)
    return ending_on_atoms(source, sizes if operation is SUM else np.abs(source.support))


def _width(operation: Operation, part: Part) -> float:
    """The integral runs over the narrower part, across which the other changes slowly."""
    if part.table.is_list:
        return 0.0
    low, median, high = part.quantiles(_QUARTILES)
    return float((high - low) / (abs(median) if operation.heeds_signs else 1.0)) or math.inf


def _mixes_tails(operation: Operation, x: Part, y: Part) -> bool:
    return operation.heeds_signs and min(x.table.support[0], y.table.support[0]) < 0


def _movers(operation: Operation, part: Part) -> Atoms:
    """The atoms that make a copy of the other part. In a product, 0 makes none."""
    values, masses = part.atoms
    kept = (values != 0) | (not operation.heeds_signs)
    return Atoms(values[kept], masses[kept])


def _atoms(operation: Operation, x: Part, y: Part, work: Work) -> Atoms:
    values, masses = paired(operation, x.atoms, y.atoms, work)
    if not operation.heeds_signs:
        return Atoms(values, masses)
    zero = sum(
        a.atoms.masses[a.atoms.values == 0].sum() * b.tail(np.array([np.inf]), False)[0]
        for a, b in ((x, y), (y, x))
        if b.has_density
    )
    return merged(np.r_[values, 0.0], np.r_[masses, zero], 0.0)


def _tail_of_copies(
    operation: Operation,
    movers: Atoms,
    part: Part,
    z: Floats,
    upper: bool,
    accuracy: Accuracy,
    work: Work,
) -> Floats:
    """The mass and the noise of a copy of the part at each atom, as two rows."""

    def terms(points: Floats, values: Floats) -> tuple[Floats, Floats]:
        work.spend(len(points) * len(values))
        y = operation.partner(points[:, None], values)
        return y, part.tail(y, (values < 0) != upper if operation.heeds_signs else upper)

    found = np.zeros((2, len(z)))
    size = max(_POINTS_A_LOT, _VALUES_A_LOT // len(movers.values))
    for lot in (slice(start, start + size) for start in range(0, len(z), size)):
        ends = terms(z[lot][[0, -1]], movers.values)[1] * movers.masses
        allowed = _STILL * accuracy.tolerance(ends.sum(axis=1).min()) / len(movers.values)
        moves = np.abs(ends[1] - ends[0]) > allowed
        found[0, lot] = ends[:, ~moves].sum() / 2
        moving = np.flatnonzero(moves)
        for some in np.array_split(moving, len(moving) * size // _VALUES_A_LOT + 1):
            y, mass = terms(z[lot], movers.values[some])
            found[0, lot] += mass @ movers.masses[some]
            if operation is SUM:
                found[1, lot] += _cancelled(part, z[lot], y) @ movers.masses[some]
    return found


def _cancelled(part: Part, z: Floats, y: Floats) -> Floats:
    """The noise in the part's tail at y, where its floats are further apart than those at z."""
    noise = np.zeros(y.shape)
    is_coarse = np.abs(y) > 2 * np.abs(z)[:, None]
    coarse = y[is_coarse]
    noise[is_coarse] = np.nan_to_num(part.density(coarse), posinf=0.0) * np.spacing(np.abs(coarse))
    return noise


def _stretches(operation: Operation, x: Part, y: Part) -> Stretches:
    points = [(_movers(operation, part).values,) * 2 for part in (x, y)]
    pairings = [(x.stretches, y.stretches), (points[0], y.stretches), (x.stretches, points[1])]
    count = sum(len(a[0]) * len(b[0]) for a, b in pairings)
    if count > MAX_PAIRS:
        raise AccuracyError(
            f"the parts of this {operation.name} have so many atoms and gaps that they give "
            f"{count:,} pairs; the limit is {MAX_PAIRS:,}. Give parts with fewer."
        )
    images = [operation.image((a[0][:, None], a[1][:, None]), b) for a, b in pairings]
    return union(*np.concatenate([np.reshape(image, (2, -1)) for image in images], axis=1))


def _knots(operation: Operation, x: Part, y: Part) -> Floats | None:
    """A break or an atom of one part, with a break of the other, leaves a kink. None: too many."""
    pairings = [(x.breaks, y.breaks), (x.atoms.values, y.breaks), (x.breaks, y.atoms.values)]
    if sum(len(a) * len(b) for a, b in pairings) > _MOST_PAIRS_OF_BREAKS:
        return None
    knots = np.concatenate([operation.combine.outer(a, b).ravel() for a, b in pairings])
    sizes = np.abs(knots) if operation.heeds_signs else np.abs(knots).max(initial=0.0)
    knots = merged(knots, np.ones(len(knots)), SAME * sizes).values
    most = max(_MOST_KNOTS, 8 * (len(x.breaks) + len(y.breaks)))
    return knots if len(knots) <= most else None


def _probes(operation: Operation, x: Part, y: Part, depth: float) -> Floats:
    """Both parts far out at once, which bounds the law, and each alone."""
    a, b = probes_of(x, depth), probes_of(y, depth)
    middle = len(a) // 2
    found = [operation.combine(a, b), operation.combine(a[middle], b)[::2]]
    found.append(operation.combine(a, b[middle])[::2])
    if _mixes_tails(operation, x, y):
        found.append(operation.combine(a, b[::-1]))
    return np.concatenate(found)


def _doubt(operation: Operation, x: Part, y: Part) -> Doubt:
    """A tail of the result is a mean of tails of one part, so it is as accurate as they are."""
    total = x.doubt.plus(y.doubt)
    if operation is SUM:
        largest = _smoothed(x.doubt, y) + _smoothed(y.doubt, x)
        total = total._replace(largest=largest, noise=total.noise * largest / (total.largest or 1))
        is_long = min(len(x.atoms.values), len(y.atoms.values)) > SHORT
        return total.plus(Doubt(BLOCK_ROUNDING / 2, BLOCK_ROUNDING)) if is_long else total
    total = total._replace(area=math.inf)
    return total.on_both_sides() if _mixes_tails(operation, x, y) else total


def _smoothed(doubt: Doubt, other: Part) -> float:
    """A wide part spreads out the error of the one that it is added to."""
    if not other.has_density:
        return doubt.largest
    spread = other.peak * doubt.area + float(other.atoms.masses.sum()) * doubt.largest
    return min(doubt.largest, spread + sum(doubt.deep))
