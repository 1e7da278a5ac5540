"""The object that users hold."""

import math
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size, shape_of

from ..distribution import Distribution
from ..law.arguments import checked_point
from ..law.engine import Contents
from ..law.lazy import Call, any_lazy
from ..law.univariate import Bound, Univariate
from .engines import FamilyEngine
from .names import Names, plain_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Family(Univariate):
    """Laws that differ in some parameters. The functions of `pinv.family` make one.

    Each method takes the parameters last, and all its arguments broadcast. A parameter outside its
    range is an error. One with a table runs inside `numba.njit`, where that gives NaN; there its
    quantiles, probabilities and densities take scalars, and `draw` takes a `Generator`.
    """

    __slots__ = ("_names",)
    _engine: FamilyEngine
    _names: Names

    def __init__(self, engine: FamilyEngine, names: Names = ()) -> None:
        super().__init__(engine)
        self._set(_names=names)

    def __reduce__(self) -> tuple[type, tuple[FamilyEngine, Names]]:
        return type(self), (self._engine, self._names)

    def _named(self, names: Sequence[str]) -> "Family":
        """The same, with these names for its variable and its parameters."""
        return type(self)(self._engine, plain_names(names))

    def _contents(self) -> Contents:
        kind, header, arrays = super()._contents()
        return Contents(kind, header | ({"names": self._names} if self._names else {}), arrays)

    @property
    def nbytes(self) -> int:
        """The size of the table that the kernels read; 0 if it is direct."""
        return self._engine.nbytes

    @property
    def is_direct(self) -> bool:
        """Whether it holds the function and no table."""
        return self._engine.is_direct

    def _in_one_call(
        self, method: Callable[..., Any], arrays: Sequence[Any], *arguments: Any, size: Size = None
    ) -> Any:
        """A direct family shows its progress, and warns once, for all the chunks of a call."""
        if not self.is_direct or any_lazy(arrays):
            return method(self, *arguments)
        shapes = [np.shape(values) for values in arrays] + [() if size is None else shape_of(size)]
        try:
            count = math.prod(np.broadcast_shapes(*shapes))
        except ValueError:  # the method says which do not fit
            count = 0
        with self._engine.for_call(count) as engine:
            return method(Family(engine), *arguments)

    def _quantiles(self, name: str, u: Any, parameters: Sequence[Any], *bounds: Bound) -> Any:
        arrays = u, *parameters, *bounds
        return self._in_one_call(Univariate._quantiles, arrays, name, u, parameters, *bounds)

    def _at(self, name: str, x: Any, parameters: Sequence[Any], *rest: Any) -> Any:
        return self._in_one_call(Univariate._at, (x, *parameters), name, x, parameters, *rest)

    def _of_members(self, call: Call, parameters: Sequence[Any], summary: Any) -> Any:
        return self._in_one_call(Univariate._of_members, parameters, call, parameters, summary)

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
        is_one = size is out is low is high is None and type(rng) is np.random.Generator
        if is_one and workers == 1 and (x := self._one_sample(parameters, rng, dtype)) is not None:
            return x
        arguments = parameters, size, rng, dtype, out, workers, antithetic, low, high
        if not self._engine.is_direct:
            return self._sample(*arguments)
        arrays = *parameters, out, low, high
        return self._in_one_call(Univariate._sample, arrays, *arguments, size=size)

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
        """One member, with the family's accuracy. Only a direct family calls the function."""
        point = np.array(checked_point(self._engine, parameters))
        return Distribution(self._engine.member(point))

    def plot(self) -> "Figure":
        """Plot some members' densities or masses, and the quantiles along each parameter."""
        from ..law.plotting.families import plot_family

        engine = self._engine
        numbers = range(len(self.ranges))
        defaults = ["k" if engine.is_discrete else "x"]
        defaults += [engine.names[number].removeprefix("the ") for number in numbers]
        names = [name or default for name, default in zip_longest(self._names, defaults)]
        return plot_family(self, names, [engine.is_whole(number) for number in numbers])

    def __repr__(self) -> str:
        ranges = " and ".join(f"({low:g}, {high:g})" for low, high in self.ranges)
        size = "direct" if self.is_direct else f"{self.nbytes / 1e6:.2g} MB"
        return f"<pinv.Family for {ranges}: {size}, u_resolution={self.u_resolution:.2g}>"
