"""Mixtures of tables, discrete laws and atoms."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..discrete import Discrete
from ..distribution import Distribution
from ..errors import AccuracyError, DensityError
from ..setup.mixture import MAX_KNOTS, Part, mix, mix_lists
from ..sources.pmf import check_weights
from ..table.arrays import Atoms, Lattice, Table
from ..table.steps import ends_of, table_of_atoms
from .discrete import from_weights

Weighted = list[tuple[float, Any]]


def mixture(parts: Sequence[Distribution | float], weights: ArrayLike) -> Distribution:
    """One table for a weighted sum of laws. No user function is called.

    Args:
        parts: Each a `Distribution`, a `Discrete`, or a number, which is an atom.
        weights: One for each part. They need not sum to 1.

    Returns:
        A `Discrete` if no part has a density. Its report gives the accuracy that the parts allow.

    Examples:
        >>> import numpy as np, pinv
        >>> losses = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, np.inf))
        >>> print(f"{pinv.mixture([0, losses], [0.7, 0.3]).cdf(0):.9f}")
        0.700000000
    """
    laws = _weighted_laws(list(parts), weights)
    lists = [(weight, law._table) for weight, law in laws if law._table.is_list]
    laws = [(weight, law) for weight, law in laws if not law._table.is_list]
    if lists:
        laws.append((sum(weight for weight, _ in lists), Discrete(mix_lists(lists))))
    if len(laws) == 1:
        return laws[0][1]
    if (lattice := _common_lattice(laws)) is not None:
        values = np.unique(np.concatenate([law._table.point_masses.values for _, law in laws]))
        masses = np.sum([weight * law.pmf(values) for weight, law in laws], axis=0)
        unrounded = [
            (w, Distribution(d._table.unrounded) if d._table.lattice else d) for w, d in laws
        ]
        return Discrete(mix(_parts(unrounded), Atoms(values, masses), lattice))
    if any(law._table.lattice for _, law in laws):
        listed = [Discrete(_as_list(law)) if law._table.lattice else law for _, law in laws]
        return mixture(listed, [weight for weight, _ in laws])
    return Distribution(mix(_parts(laws)))


def _parts(laws: Weighted) -> list[Part]:
    return [Part(weight, law._table, law) for weight, law in laws]


def _weighted_laws(parts: list[Distribution | float], weights: ArrayLike) -> Weighted:
    """The parts that have weight, with all the numbers as one law. The weights sum to 1."""
    shares = check_weights(weights)[0]
    if len(shares) != len(parts):
        raise DensityError(f"parts and weights differ in length: {len(parts)} and {len(shares)}")
    for part in parts:
        if not isinstance(part, (Distribution, numbers.Real)):
            raise TypeError(
                f"each part must be a pinv table or a number, not {type(part).__name__}. "
                "from_distribution makes a table of a SciPy distribution."
            )
    shares = shares / shares.max()
    pairs = [
        (w, part) for w, part in zip((shares / shares.sum()).tolist(), parts, strict=True) if w
    ]
    laws: Weighted = [(w, part) for w, part in pairs if isinstance(part, Distribution)]
    if atoms := [(w, part) for w, part in pairs if not isinstance(part, Distribution)]:
        laws.append((sum(w for w, _ in atoms), from_weights(*zip(*atoms, strict=True))))
    return laws


def _common_lattice(laws: Weighted) -> Lattice | None:
    """That of all the parts, if they are discrete and share one."""
    tables = [law._table for _, law in laws]
    lattices = [table.lattice for table in tables if table.lattice is not None]
    if not lattices or any(each.spacing != lattices[0].spacing for each in lattices):
        return None
    for table in tables:
        if table.atoms is None:
            return None
        points = np.r_[table.atoms.values, [each.origin for each in lattices]]
        if (lattices[0].point(lattices[0].nearest(points)) != points).any():
            return None
    return lattices[0]


def _as_list(law: Distribution) -> Table:
    """A law on a lattice with each value as an atom, down to its floor."""
    table, lattice = law._table, law._table.lattice
    assert lattice is not None and isinstance(law, Discrete)
    first, last = lattice.nearest(np.array([law.ppf(table.left.p[0]), law.isf(table.right.p[0])]))
    if not last - first < MAX_KNOTS:
        raise AccuracyError(
            f"a discrete part has more than {MAX_KNOTS:,} values, so it mixes only with discrete "
            "parts on the same evenly spaced values. Truncate it first."
        )
    values = lattice.point(np.arange(first, last + 1))
    masses = law.pmf(values)
    return table_of_atoms(values[masses > 0], masses[masses > 0], table.accuracy, ends_of(table))
