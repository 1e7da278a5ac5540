"""The methods of every law of one variable."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng, as_generator
from robust_uniform.one import one_half
from robust_uniform.outputs import Output, Size, chunks

from ..diagnostics import Report
from ..kernels.quantities import CDF, DENSITY, MASS, SF, SIGNED
from ..options import real
from ..tools.arrays import plain
from ..tools.floats import Floats, log_in_place, log_tail
from . import sampling, summaries
from .arguments import by_chunks, check_count, checked_parameters, checked_point, chunk_of
from .base import Law
from .bounds import Ranges, bounds_of
from .engine import Contents, Engine, Parameters
from .lazy import Call, any_lazy, apply_lazily
from .threads import check_workers

Bound = ArrayLike | None

_NUMBERS = frozenset([float, int, np.float64, np.int64])
_QUICK_RNGS = frozenset([np.random.Generator, int, np.int64, np.random.SeedSequence])
_LARGE_INTEGER = 2.0**62  # from here on, `sampling` tells whether int64 can hold the law


class Univariate(Law):
    """A law that holds an engine. A family's parameters come last, and all arguments broadcast."""

    __slots__ = ("_engine", "_jitted")
    _engine: Engine
    _jitted: tuple[Any, tuple[int, ...]] | None  # its type in numba, and its arrays' addresses

    def __init__(self, engine: Engine) -> None:
        self._set(_engine=engine, _jitted=None)

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The lowest and the highest value of each parameter, if it has any."""
        return self._engine.ranges

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of its draws by default: int64 for a law on whole numbers, and else float64."""
        return self._engine.dtype

    @property
    def u_resolution(self) -> float:
        """The bound on |F(ppf(u)) - u|."""
        return self._engine.accuracy.u_resolution

    def report(self) -> Report:
        """What was asked for and what was reached. Print it, or read its fields."""
        return self._engine.report()

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()

    def _contents(self) -> Contents:
        return self._engine.contents()

    # Inside numba.

    def _for_numba(self) -> tuple[Any, tuple[int, ...]]:
        if self._jitted is not None:
            return self._jitted
        from ..kernels.extension import LawType

        kind = LawType(self._engine.scalars(), len(self.ranges))
        jitted = kind, tuple(array.ctypes.data for array in self._engine.arrays())
        self._set(_jitted=jitted)
        return jitted

    @property
    def _numba_type_(self) -> Any:
        return self._for_numba()[0]

    @property
    def _addresses(self) -> tuple[int, ...]:
        return self._for_numba()[1]

    # Draws.

    def _sample(
        self,
        parameters: Sequence[Any],
        size: Size,
        rng: Rng,
        dtype: DTypeLike | None,
        out: Output | None,
        workers: int,
        antithetic: bool,
        low: Bound,
        high: Bound,
    ) -> Any:
        engine = self._engine
        if size is out is low is high is None and workers == 1 and type(rng) in _QUICK_RNGS:
            found = self._one_sample(parameters, rng, dtype)
            if found is not None:
                return found
        given = checked_parameters(engine, parameters)
        workers = check_workers(workers)
        bounds = bounds_of(low, high)
        named = dict(zip(engine.names, given, strict=False)) | (bounds._asdict() if bounds else {})
        array = sampling.output_for(engine, size, dtype, out, named)
        sampling.fill(engine, array, given, bounds, rng, workers, bool(antithetic))
        return sampling.delivered(array, size, out)

    def _one_sample(self, parameters: Sequence[Any], rng: Any, dtype: DTypeLike | None) -> Any:
        """`draw`, for a `sample` of one plain number. Or None, if it needs the general way."""
        engine = self._engine
        if not (dtype is np.float64 or dtype is None):
            return None
        if parameters and not (_NUMBERS.issuperset(map(type, parameters)) and engine.one_draw):
            return None
        generator = rng if type(rng) is np.random.Generator else as_generator(rng)
        x = self._draw(generator, parameters)
        if dtype is None and engine.dtype.type is np.int64:
            return np.int64(int(x)) if abs(x) < _LARGE_INTEGER else None
        return x

    def draw(self, generator: np.random.Generator, *parameters: float) -> float:
        """One draw from the generator's own bits, in Python or inside `numba.njit`."""
        if not isinstance(generator, np.random.Generator):
            raise TypeError(f"generator must be a NumPy Generator, not {generator!r}")
        if parameters and not _NUMBERS.issuperset(map(type, parameters)):
            return self._draw(generator, checked_point(self._engine, parameters))
        return self._draw(generator, parameters)

    def _draw(self, generator: np.random.Generator, parameters: Sequence[Any]) -> float:
        engine = self._engine
        p, upper = one_half(generator)
        if engine.one_ppf and not parameters:
            return engine.one_ppf(p, upper)
        if engine.one_draw and len(parameters) == len(engine.ranges):
            x = engine.one_draw(p, upper, *map(float, parameters))
            if x == x:
                return x
        return float(self._quantiles("isf" if upper else "ppf", p, parameters, None, None))

    # Quantiles.

    def ppf(
        self, u: ArrayLike, *parameters: ArrayLike, low: Bound = None, high: Bound = None
    ) -> Any:
        """The quantile function. It never decreases, and is NaN outside [0, 1].

        With `low` or `high`, it is that of the law given low <= x <= high.
        """
        one_ppf = self._engine.one_ppf
        if isinstance(u, float) and one_ppf and not parameters and low is high is None:
            return np.float64(one_ppf(u, False))
        return self._quantiles("ppf", u, parameters, low, high)

    def isf(
        self, p: ArrayLike, *parameters: ArrayLike, low: Bound = None, high: Bound = None
    ) -> Any:
        """The x above which lies probability p: `ppf(1 - p)`, without the loss of digits."""
        one_ppf = self._engine.one_ppf
        if isinstance(p, float) and one_ppf and not parameters and low is high is None:
            return np.float64(one_ppf(p, True))
        return self._quantiles("isf", p, parameters, low, high)

    def _quantiles(
        self, name: str, u: Any, parameters: Sequence[Any], low: Bound, high: Bound
    ) -> Any:
        engine = self._engine
        check_count(engine, parameters)
        named = {key: bound for key, bound in (("low", low), ("high", high)) if bound is not None}
        arguments = [u, *parameters, *named.values()]
        if any_lazy(arguments):
            return apply_lazily(self, Call(name, keywords=tuple(named)), arguments)
        values = plain(name, u, is_probability=True)
        given = checked_parameters(engine, parameters)
        bounds = bounds_of(low, high)
        upper = name == "isf"
        if bounds is None:
            return _mapped(lambda u, own, out: engine.ppf(u, upper, own, out), values, given)
        out = np.empty(np.broadcast_shapes(*(each.shape for each in (values, *given, *bounds))))
        for _, place in chunks(out.size):
            part, *own = (chunk_of(each, out.shape, place) for each in (values, *given))
            ranges = Ranges(engine, bounds, given, out.shape, place)
            ranges.ppf(part, upper, own, out.reshape(-1)[place])
        return out[()]

    def median(self, *parameters: ArrayLike) -> Any:
        """`ppf(0.5)`."""
        return _simplest(self.ppf(0.5, *parameters))

    def interval(self, confidence: ArrayLike, *parameters: ArrayLike) -> tuple[Any, Any]:
        """The ends of the range that holds this probability, and leaves equal tails."""
        share = plain("confidence", confidence, is_probability=True)
        if not ((share >= 0) & (share <= 1)).all():
            raise ValueError(f"confidence must be between 0 and 1, not {confidence!r}")
        return self.ppf((1 - share) / 2, *parameters), self.isf((1 - share) / 2, *parameters)

    # Functions of x.

    def cdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The probability up to x."""
        return self._at("cdf", x, parameters, CDF)

    def sf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The probability above x."""
        return self._at("sf", x, parameters, SF)

    def pdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The normalised density of the draws: the slope of `cdf`, so a few digits less exact."""
        return self._at("pdf", x, parameters, DENSITY)

    def logcdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `cdf`, with all its digits near 0 too."""
        return self._at("logcdf", x, parameters, SIGNED, log_tail)

    def logsf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `sf`, likewise."""
        return self._at("logsf", x, parameters, SIGNED, lambda signed: log_tail(-signed))

    def logpdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `pdf`."""
        return self._at("logpdf", x, parameters, DENSITY, log_in_place)

    def _at(
        self,
        name: str,
        x: Any,
        parameters: Sequence[Any],
        quantity: int,
        then: Callable[[Floats], Floats] | None = None,
    ) -> Any:
        engine = self._engine
        if isinstance(x, float) and engine.one_at and not (parameters or then or quantity == MASS):
            return np.float64(engine.one_at(x, quantity))
        check_count(engine, parameters)
        if any_lazy((x, *parameters)):
            return apply_lazily(self, Call(name), (x, *parameters))

        def work(x: Floats, own: Parameters, out: Floats) -> None:
            engine.at(x, own, quantity, out)
            if then is not None:
                out[:] = then(out)

        return _mapped(work, plain(name, x), checked_parameters(engine, parameters))

    # Summaries.

    def mean(self, *parameters: ArrayLike) -> Any:
        """The mean: infinite if one tail is too heavy for it, NaN if both are."""
        return self._of_members(Call("mean"), parameters, summaries.mean)

    def var(self, *parameters: ArrayLike) -> Any:
        """The variance: infinite if a tail is too heavy for it, NaN if the mean is."""
        return self._moment(2, parameters, "central")

    def std(self, *parameters: ArrayLike) -> Any:
        """The square root of `var`."""
        return _simplest(np.sqrt(self.var(*parameters)))

    def skewness(self, *parameters: ArrayLike) -> Any:
        """The third central moment, in units of `std`. NaN if that is not finite."""
        return self._moment(3, parameters, "standardized")

    def kurtosis(self, *parameters: ArrayLike) -> Any:
        """The fourth, likewise. A normal's is 3."""
        return self._moment(4, parameters, "standardized")

    def _moment(self, n: Any, parameters: Sequence[Any], kind: str) -> Any:
        if not (0 <= real("n", n) <= summaries.MAX_POWER and n == int(n)):
            raise ValueError(f"n must be a whole number from 0 to {summaries.MAX_POWER}, not {n!r}")
        if kind not in summaries.KINDS:
            raise ValueError(f"kind must be one of {tuple(summaries.KINDS)}, not {kind!r}")

        def summary(engine: Engine, own: Parameters) -> Any:
            if not n:
                return summaries.zeroth(engine, own)
            return summaries.KINDS[kind](engine, int(n), own)

        return self._of_members(Call("moment", (n,), (("kind", kind),)), parameters, summary)

    def _of_members(
        self, call: Call, parameters: Sequence[Any], summary: Callable[[Any, Parameters], Any]
    ) -> Any:
        """One number for each member. `call` is the public way to the same."""
        check_count(self._engine, parameters)
        if any_lazy(parameters):
            return apply_lazily(self, call, parameters)

        def work(own: Parameters, out: Floats) -> None:
            out[:] = summary(self._engine, own)

        return _simplest(by_chunks(work, checked_parameters(self._engine, parameters)))


def _mapped(
    work: Callable[[Floats, Parameters, Floats], None], values: Floats, parameters: Parameters
) -> Any:
    """`work(values, parameters, out)` on flat arrays, for arguments of any shapes."""
    if parameters:
        out = by_chunks(lambda own, out: work(own[0], own[1:], out), [values, *parameters])
    else:  # nothing is broadcast, so one call will do
        out = np.empty(values.shape)
        work(values.reshape(-1), (), out.reshape(-1))
    return out[()]


def _simplest(found: Any) -> Any:
    """One number as a Python float."""
    return float(found) if isinstance(found, (np.ndarray, np.generic)) and not found.ndim else found
