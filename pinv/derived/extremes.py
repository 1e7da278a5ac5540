"""The source of the largest of some parts: its CDF is the product of theirs."""

from collections.abc import Callable, Sequence

import numpy as np

from ..options import Accuracy
from ..table.arrays import Atoms
from ..tools.floats import Floats, is_among, log_tail
from .atoms import Steps
from .doubt import Doubt
from .part import Part, Ripple, Stretches, union
from .repeats import Count
from .source import RESOLVED, Source, Tail, probes_of
from .work import Work

_VALUES_A_LOT = 1 << 18


def largest(parts: Sequence[Part], count: Count, work: Work) -> Source:
    """Of `count` copies of each part. No number of the count is 0."""
    numbers = count.numbers.astype(float)

    def mean(term: Callable[..., Floats], *columns: Floats) -> Floats:
        """Of term(n, ...) over the count, for each row of the columns."""
        work.spend(len(columns[0]) * (len(numbers) + len(parts)))
        lots = np.array_split(
            np.array(columns), len(columns[0]) * len(numbers) // _VALUES_A_LOT + 1, 1
        )
        return np.concatenate([term(numbers, *lot[:, :, None]) @ count.chances for lot in lots])

    def log_cdf(z: Floats) -> Floats:
        return np.sum([log_tail(part.signed(z)) for part in parts], axis=0)

    atoms = _atoms(parts, log_cdf, mean)
    steps = Steps(atoms)

    def tail(z: Floats, upper: bool, accuracy: Accuracy) -> Tail:
        whole = mean(lambda n, log: -np.expm1(n * log) if upper else np.exp(n * log), log_cdf(z))
        return Tail(np.maximum(whole - steps.tail(z, upper), 0), np.zeros(len(z)))

    def errors(z: Floats) -> tuple[Floats, Floats]:
        """To first order, at the highest CDFs that the parts allow."""
        signed = [part.signed(z) for part in parts]
        each = np.array([part.errors(p) for part, p in zip(parts, signed, strict=True)])
        highest = np.minimum(np.exp([log_tail(p) for p in signed]) + each.sum(axis=1), 1.0)
        slope = mean(lambda n, log: n * np.exp(n * log), np.log(highest).sum(axis=0))
        steady, deep = slope * np.nan_to_num(each / highest[:, None]).sum(axis=0)
        return steady, deep

    low, high = np.max([part.table.support for part in parts], axis=0).tolist()
    total = Doubt()
    for part in parts:
        total = total.plus(part.doubt)
    return Source(
        atoms=atoms,
        stretches=_stretches(parts),
        support=(low, high),
        tail=tail,
        probes=lambda depth: np.concatenate([probes_of(p, depth / numbers[-1]) for p in parts]),
        doubt=count.doubt,
        ripple=Ripple(*(RESOLVED * np.max([part.ripple for part in parts], axis=0)).tolist()),
        knots=np.concatenate([part.knots if part.has_density else np.empty(0) for part in parts]),
        shapes=(0.0, max(part.shapes[1] for part in parts)),
        errors=errors,
        local_doubt=total._replace(relative=numbers[-1] * total.relative),
    )


def _atoms(
    parts: Sequence[Part], log_cdf: Callable[[Floats], Floats], mean: Callable[..., Floats]
) -> Atoms:
    """Each is a share of the CDF there, so that a light one is no difference of large numbers."""
    values = np.unique(np.concatenate([part.atoms.values for part in parts]))
    log_step = np.zeros(len(values))  # of the CDF just before each, over that at it
    for part in parts:
        own = is_among(values, part.atoms.values)
        at, before = (
            log_tail(part.signed(x)) for x in (values[own], np.nextafter(values[own], -np.inf))
        )
        share = part.atoms.masses / np.exp(at)
        log_step[own] += np.where(share < 0.5, np.log1p(-share), before - at)
    masses = mean(
        lambda n, log, step: -np.exp(n * log) * np.expm1(n * step), log_cdf(values), log_step
    )
    return Atoms(values[masses > 0], masses[masses > 0])


def _stretches(parts: Sequence[Part]) -> Stretches:
    """Those of the parts, from where all of them have begun."""
    begins = max(min([*part.stretches.starts[:1], *part.atoms.values[:1]]) for part in parts)
    starts, ends = np.concatenate([part.stretches for part in parts], axis=1)
    return union(np.maximum(starts[ends > begins], begins), ends[ends > begins])
