"""An object tells its law twice: by a `pdf` or a `pmf`, and by a `cdf` and an `sf`."""

import contextlib
from typing import Any

import numpy as np

from ..distribution import Distribution
from ..errors import warn
from ..sources.function import Function, quietly
from ..sources.objects import own_sums
from ..table.arrays import Table

_SHARES = np.array([1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-4])  # where they are compared
_ROUGH = 1e-6  # a `cdf` may well be a quadrature, or an approximation
_U_RESOLUTIONS = 10
_LEAST_RISE = 1e-8  # across those points: a smaller one is too near to the rounding of a `cdf`
_SCATTER = 30  # times the median of a noise, which the worst of millions of values stays below
_NOISIEST = 1e-3  # masses that typically differ by more are those of two laws
_LEAST_NOTABLE = 1e-8


def warn_of_contradiction(obj: Any, args: Any, law: Distribution, followed: str) -> None:
    """Compare shapes alone, so that neither a scale nor a domain matters."""
    allowed = max(_ROUGH, _U_RESOLUTIONS * law.u_resolution)
    for name, method in own_sums(obj).items():
        x = np.asarray(law.ppf(_SHARES), float)
        theirs = np.full(len(x), np.nan)
        with quietly(), contextlib.suppress(Exception):  # the table does not rest on it
            theirs = Function(name, method, args)(x)
        ours = np.asarray(law.cdf(x))
        rise = theirs[-1] - theirs[0]
        if not (abs(rise) > _LEAST_RISE and ours[-1] > ours[0]):
            continue
        misses = np.abs((theirs - theirs[0]) / rise - (ours - ours[0]) / (ours[-1] - ours[0]))
        if misses.max() > allowed:
            warn(
                f"the object's {name} contradicts its {followed}, by {misses.max():.2g} in "
                f"probability near x = {x[misses.argmax()]:.6g}. The table follows the {followed}. "
                f"If the {name} is the right one, use from_cdf."
            )
            return


def place_of_contradiction(noisy: Table, smooth: Table) -> float | None:
    """A value at which the masses of two lists differ by more than the first one's noise."""
    values, masses = noisy.point_masses
    promised = masses > min(noisy.accuracy.tail_floor, masses.max() / 2)
    values, masses = values[promised], masses[promised]
    others = smooth.point_masses
    at = others.values.searchsorted(values).clip(None, len(others.values) - 1)
    misses = np.abs(np.where(others.values[at] == values, others.masses[at], 0) / masses - 1)
    noise = min(float(np.median(misses)), _NOISIEST)
    is_off = misses > _SCATTER * noise + max(noisy.accuracy.tail_resolution or 0, _LEAST_NOTABLE)
    return float(values[np.where(is_off, misses * masses, 0).argmax()]) if is_off.any() else None
