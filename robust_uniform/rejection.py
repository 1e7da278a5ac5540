"""The gamma distribution, which has no closed quantile.

Marsaglia and Tsang, "A simple method for generating gamma variables", ACM TOMS 26(3), 2000.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import laws
from .bits import Rng
from .driver import Draws, run
from .families import Family, finite
from .outputs import Floats, Output, Size

# Below this shape a draw is gamma(shape + 1) * u**(1 / shape): the lower tail is then u's own.
_BOOST_BELOW = 2.0
_MAX_ROUNDS = 200  # a round accepts over 95% of what is left


def gamma(
    shape: ArrayLike,
    scale: ArrayLike = 1.0,
    size: Size = None,
    *,
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    out: Output | None = None,
) -> Any:
    """Gamma, for any shape above 0, by rejection from uneven uniforms."""
    parameters = {"shape": finite("shape", shape, 0), "scale": finite("scale", scale, 0)}
    source: list[Draws] = []

    def start(draws: Draws, count: int) -> Floats:
        source[:] = [draws]
        return np.empty(count)

    def transform(values: Floats, shape: Floats, scale: Floats) -> None:
        boosted = shape < _BOOST_BELOW
        with np.errstate(all="ignore"):
            values[:] = _cubed_normals(source[0], shape + boosted - 1 / 3)
            if boosted.any():
                factors = source[0].uniforms(int(boosted.sum()))
                laws.weibull(factors, shape[boosted])
                values[boosted] *= factors
            values *= scale

    return run(Family(transform, parameters, positive=True), size, rng, dtype, out, start)


def _cubed_normals(draws: Draws, d: Floats) -> Floats:
    """Gamma with shape d + 1/3, as d * (1 + t)**3 for a normal t that passes the test."""
    values, pending = np.empty(len(d)), np.arange(len(d))
    for _ in range(_MAX_ROUNDS):
        z = draws.signed_halves(len(d))
        laws.standard_normal(z)
        z = z[: len(d)]
        t = z / (3 * np.sqrt(d))
        # The log of the acceptance probability. Its first three orders in t cancel, and for a
        # large shape only the series keeps any digits.
        direct = np.log1p(t) - t * (1 - t * (1 / 2 - t / 3))
        series = (t * t) ** 2 * (-1 / 4 + t * (1 / 5 - t * (1 / 6 - t * (1 / 7 - t / 8))))
        rejected = ~(
            np.log(draws.uniforms(len(d))) < 3 * np.where(np.abs(t) < 1e-3, series, direct) * d
        )
        values[pending] = d * (1 + t) * (1 + t) * (1 + t)
        pending, d = pending[rejected], d[rejected]
        if not pending.size:
            return values
    raise RuntimeError("every candidate is rejected: the bits of rng are not random")
