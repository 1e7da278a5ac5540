"""The object that users hold."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size

from ..distribution import Distribution
from ..law.arguments import checked_point
from ..law.lazy import Call
from ..law.univariate import Bound, Univariate
from .engines import FamilyEngine

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Family(Univariate):
    """Laws that differ in one or two parameters. The functions of `pinv.family` make one.

    Each method takes the parameters last, and all its arguments broadcast. A parameter outside its
    range is an error. Inside `numba.njit`, where it gives NaN, its quantiles, probabilities and
    densities take scalars, and `draw` takes a `Generator`.
    """

    __slots__ = ()
    _engine: FamilyEngine

    def __reduce__(self) -> tuple[type, tuple[FamilyEngine]]:
        return Family, (self._engine,)

    @property
    def nbytes(self) -> int:
        """The size of the table that the kernels read."""
        return self._engine.nbytes

    def sample(
        self,
        *parameters: ArrayLike,
        size: Size = None,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """One draw for each value of the parameters, or `size` draws that they broadcast to.

        The options are as for `Distribution.sample`.
        """
        return self._sample(parameters, size, rng, dtype, out, workers, antithetic, low, high)

    def support(self, *parameters: ArrayLike) -> tuple[Any, Any]:
        """`ppf(0)` and `ppf(1)`."""
        return self.ppf(0.0, *parameters), self.isf(0.0, *parameters)

    def moment(self, n: int, *parameters: ArrayLike, kind: str = "raw") -> Any:
        """As `Distribution.moment`."""
        return self._moment(n, parameters, kind)

    def log_area(self, *parameters: ArrayLike) -> Any:
        """The logarithm of `area`, to within half the u-resolution."""
        found = self._of_members(Call("log_area"), parameters, type(self._engine).log_areas)
        return np.float64(found) if isinstance(found, float) else found

    def area(self, *parameters: ArrayLike) -> Any:
        """The integral of the function as given."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_area(*parameters))

    def at(self, *parameters: float) -> Distribution:
        """One member, with the family's accuracy. No user function is called."""
        point = np.array(checked_point(self._engine, parameters))
        return Distribution(self._engine.member(point))

    def plot(self) -> "Figure":
        """Plot some members' densities, and the quantiles along each parameter."""
        from ..law.plotting import plot_family

        return plot_family(self, self._engine.whole_parameters)

    def __repr__(self) -> str:
        ranges = " and ".join(f"({low:g}, {high:g})" for low, high in self.ranges)
        return (
            f"<pinv.Family for {ranges}: {self.nbytes / 1e6:.2g} MB, "
            f"u_resolution={self.u_resolution:.2g}>"
        )
