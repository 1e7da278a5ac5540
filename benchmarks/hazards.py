"""Times from a hazard, beside two calls of `np.interp`."""

from collections.abc import Iterator

import numpy as np

import pinv

from .tables import MILLION, rng
from .timing import Row, compare

_LEVEL, _GROWTH = 1e-4, 0.09  # Gompertz's law
_POINTS, _OLDEST = 10_000, 200


def _between(start: np.ndarray, t: np.ndarray) -> np.ndarray:
    return _LEVEL / _GROWTH * np.exp(_GROWTH * start) * np.expm1(_GROWTH * (t - start))


def hazards() -> Iterator[Row]:
    law = pinv.from_hazard(lambda t: _LEVEL * np.exp(_GROWTH * t))
    start = rng.uniform(20, 80, MILLION)
    risk = np.exp(rng.normal(0, 0.5, MILLION))
    grid = np.linspace(0, _OLDEST, _POINTS)
    cumulative = _between(0 * grid, grid)

    def by_hand(depths: np.ndarray) -> np.ndarray:
        return np.interp(np.interp(start, grid, cumulative) + depths / risk, cumulative, grid)

    yield compare(
        "Gompertz, a start and a risk for each of a million draws / `interp` twice",
        lambda: law.sample(start=start, risk=risk, rng=rng),
        lambda: by_hand(rng.standard_exponential(MILLION)),
        2,
        7,
    )
    u = rng.random(MILLION)
    ours, peer = (
        float(np.abs(-np.expm1(-risk * _between(start, t)) - u).max())
        for t in (law.ppf(u, start, risk), by_hand(-np.log1p(-u)))
    )
    yield Row("its u-error, likewise", ours, peer, peer / ours, unit="")
