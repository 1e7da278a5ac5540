"""A derived law before it is a table: its atoms, and the two tails of its continuous mass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..options import Accuracy
from ..table.arrays import Atoms
from ..tools.floats import Floats
from .atoms import SAME, merged, rounding_of
from .doubt import Doubt, blended
from .part import Part, Ripple, Stretches, union
from .work import Work

RESOLVED = 0.1  # of a part's ripple is left, where its knots are those of the first panels
_BODY = np.array([0.5, 0.4, 0.3, 0.2, 0.1, 0.03])
_PROBE_STEP = 3.0  # in log p, beyond the body
_WRITTEN = 12  # digits; an end within rounding of so short a number is that number
_MOST_PROBES = 128  # of a mixture


class Tail(NamedTuple):
    """The continuous mass on one side of some points."""

    mass: Floats
    noise: Floats  # the error that rounding x to floats has caused, on the way


@dataclass(frozen=True)
class Source:
    """What `tabulate` turns into a table."""

    atoms: Atoms
    stretches: Stretches  # where the continuous mass lies
    support: tuple[float, float]
    tail: Callable[[Floats, bool, Accuracy], Tail]  # of sorted points; above them, if True
    probes: Callable[[float], Floats]  # points across the law, out to this tail probability
    doubt: Doubt  # that comes from the parts
    ripple: Ripple  # that is left in `tail`, and not resolved by `knots`
    knots: Floats  # where `tail` is known not to be smooth
    is_ragged: bool = True  # whether it may have kinks that `knots` leaves out
    poles: Floats = field(default_factory=lambda: np.empty(0))  # where the density may have one
    shapes: tuple[float, float] = (0.0, 0.0)  # the tails are at least this heavy
    # Further errors from the parts at some points, as in `Part.errors`, and a guess at their size.
    errors: Callable[[Floats], tuple[Floats, Floats]] | None = None
    local_doubt: Doubt = field(default_factory=Doubt)


def ladder(depth: float) -> Floats:
    """Tail probabilities from 1/2 down to `depth`."""
    steps = np.arange(_PROBE_STEP, np.log(_BODY[-1] / depth), _PROBE_STEP)
    return np.r_[_BODY, _BODY[-1] * np.exp(-steps), depth]


def probes_of(part: Part, depth: float) -> Floats:
    """Its quantiles on a ladder into each tail, in rising order."""
    p = ladder(depth)
    return part.quantiles(np.r_[p[::-1], -p])


def source_of(part: Part, work: Work) -> Source:
    """A part as it is."""

    def tail(z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        work.spend(len(z))
        return Tail(part.tail(z, upper), np.zeros(len(z)))

    return Source(
        atoms=part.atoms,
        stretches=part.stretches,
        support=part.table.support,
        tail=tail,
        probes=lambda depth: probes_of(part, depth),
        doubt=part.doubt,
        ripple=part.ripple,
        knots=part.breaks,
        is_ragged=part.is_ragged,
        shapes=part.shapes,
    )


def source_of_atoms(atoms: Atoms) -> Source:
    """With no continuous mass, and no doubt."""
    return Source(
        atoms=atoms,
        stretches=Stretches(np.empty(0), np.empty(0)),
        support=(float(atoms.values.min(initial=np.inf)), float(atoms.values.max(initial=-np.inf))),
        tail=lambda z, upper, accuracy: Tail(np.zeros(len(z)), np.zeros(len(z))),
        probes=lambda depth: np.r_[atoms.values[:1], atoms.values[-1:]],
        doubt=Doubt(),
        ripple=Ripple(),
        knots=np.empty(0),
    )


def ending_on_atoms(source: Source, sizes: Floats) -> Source:
    """With a support that holds every atom, and ends on one that only rounding parts from it.

    Atoms are rounded to their decimals, and merged. `sizes` are of the terms that gave each end.
    """
    if not source.atoms.values.size:
        return source
    ends = np.array(source.support)
    if not source.stretches.starts.size:  # the atom at an end may be too light for float64
        written = np.array([float(f"{end:.{_WRITTEN}g}") for end in ends])
        ends = np.where(np.abs(written - ends) <= rounding_of(ends, sizes), written, ends)
    outermost = source.atoms.values[[0, -1]]
    is_same = np.isfinite(ends) & (np.abs(ends - outermost) <= SAME * sizes)
    held = np.r_[np.where(is_same, outermost, ends), outermost]
    held = np.r_[held, np.clip(np.concatenate(source.stretches), *source.support)]
    return replace(source, support=(float(held.min()), float(held.max())))


def mixture_of(shares: Sequence[tuple[float, Source]]) -> Source:
    """Of sources with no local errors. The weights sum to 1."""
    if len(shares) == 1:
        return shares[0][1]
    sources = [source for _, source in shares]
    continuous = [(weight, source) for weight, source in shares if source.stretches.starts.size]

    def tail(z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        terms = [w * np.array(source.tail(z, upper, accuracy)) for w, source in continuous]
        return Tail(*np.sum(terms, axis=0))

    def probes(depth: float) -> Floats:
        found = [source.probes(min(depth / weight, _BODY[-1] / 2)) for weight, source in shares]
        points = np.unique(np.concatenate(found))
        return np.r_[points[:: len(points) // _MOST_PROBES + 1], points[-1]]

    values = np.concatenate([source.atoms.values for source in sources])
    masses = np.concatenate([weight * source.atoms.masses for weight, source in shares])
    lower, upper = np.max([source.shapes for source in sources], axis=0).tolist()
    mixed = Source(
        atoms=merged(values, masses, rounding_of(values, np.abs(values))),
        stretches=union(*np.concatenate([source.stretches for source in sources], axis=1)),
        support=(min(s.support[0] for s in sources), max(s.support[1] for s in sources)),
        tail=tail,
        probes=probes,
        doubt=blended([(weight, source.doubt) for weight, source in shares]),
        ripple=Ripple(
            sum(weight * source.ripple.largest for weight, source in shares),
            max(source.ripple.relative for source in sources),
        ),
        knots=np.concatenate([source.knots for source in sources]),
        is_ragged=any(source.is_ragged for _, source in continuous),
        poles=np.concatenate([source.poles for source in sources]),
        shapes=(lower, upper),
    )
    return ending_on_atoms(mixed, np.abs(mixed.support))
