"""The object that users hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size

from ...discrete import Discrete
from ...kernels.quantities import MASS
from ...law.arguments import checked_point
from ...law.univariate import Bound
from ..law import Family
from .engine import LOG_MASS, CountEngine


class DiscreteFamily(Family):
    """A `Family` of laws on whole numbers. Each member behaves as a `Discrete` does."""

    __slots__ = ()
    _engine: CountEngine

    def sample(
        self,
        *parameters: ArrayLike,
        size: Size = None,
        rng: Rng = None,
        dtype: DTypeLike | None = None,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """As `Family.sample`, but the draws are int64 by default."""
        options: dict[str, Any] = {"dtype": dtype, "workers": workers, "antithetic": antithetic}
        return super().sample(
            *parameters, size=size, rng=rng, out=out, low=low, high=high, **options
        )

    def pmf(self, k: ArrayLike, *parameters: ArrayLike) -> Any:
        """The probability of each k."""
        return self._at("pmf", k, parameters, MASS)

    def logpmf(self, k: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `pmf`. With a table it is -inf far beyond the floor of a tail."""
        return self._at("logpmf", k, parameters, LOG_MASS)

    def at(self, *parameters: float) -> Discrete:
        """One member, with the family's accuracy. Only a direct family calls the function."""
        return Discrete(self._engine.member(np.array(checked_point(self._engine, parameters))))
