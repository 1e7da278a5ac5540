"""The object that users hold."""

import math
import numbers
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size, prepare

from . import diagnostics
from .kernels import general
from .kernels.packed import Packed
from .law import sampling
from .law.expectation import expect
from .law.qmc import inner_quasi_uniforms
from .options import real
from .table import moments
from .table.affine import affine
from .table.arrays import Table
from .table.truncate import truncate
from .tools.arrays import lazy_data, plain
from .tools.floats import Floats, log_in_place, log_tail
from .tools.immutable import Immutable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Distribution(Immutable):
    """An inverted density. The `from_*` functions and `load` make one.

    It is immutable and holds only arrays, so threads may share it and it always pickles. Its
    functions take a scalar or an array of any shape, and keep a Dask array lazy. Inside
    `numba.njit`, its quantiles, probabilities and densities take scalars, and `draw` takes a
    `Generator`. `a * dist + b` is a `Distribution` too.
    """

    __slots__ = ("_layout", "_packed", "_table")
    _table: Table
    _layout: Floats
    _packed: Packed
    __array_ufunc__ = None  # so that NumPy's numbers leave `a * dist` to this class

    # The protocol of `scipy.stats.make_distribution`; `icdf`, `iccdf` and `ccdf` serve it too.
    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()

    def __init__(self, table: Table) -> None:
        packed = Packed(table)
        self._set(_table=table, _packed=packed, _layout=packed.layout)

    def __reduce__(self) -> tuple[type, tuple[Table]]:
        return type(self), (self._table,)

    @property
    def _numba_type_(self) -> Any:
        from .kernels.extension import DISTRIBUTION

        return DISTRIBUTION

    @property
    def _shortcuts(self) -> Any:
        return self._packed.shortcuts

    @property
    def intervals(self) -> int:
        """The number of polynomial pieces."""
        return self._table.intervals

    @property
    def support(self) -> tuple[float, float]:
        """`ppf(0)` and `ppf(1)`."""
        return self._table.support

    @property
    def area(self) -> float:
        """The integral of the function as given; 0 or inf where only `log_area` can hold it."""
        return self._table.area

    @property
    def log_area(self) -> float:
        """The logarithm of `area`."""
        return self._table.log_area

    @property
    def u_resolution(self) -> float:
        """The bound on |F(ppf(u)) - u|."""
        return self._table.accuracy.u_resolution

    def sample(
        self,
        size: Size = None,
        *,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
    ) -> Any:
        """Draw from the distribution.

        Args:
            size: The shape of the result. None gives a scalar, or the shape of `out` or the bounds.
            rng: None, a seed, or a `Generator`, which advances. `robust_uniform.OwnBits(generator)`
                takes every random word from that generator.
            dtype: float64 or float32.
            out: A C-contiguous array of that dtype to fill and return.
            workers: Threads to use; -1 is one for each core. The draws do not depend on it.
            antithetic: Make draws 0 and 1, 2 and 3, ... pairs `ppf(p)`, `isf(p)` in random order.
            low: Draw given x >= low. An array gives each draw its own bound.
            high: Draw given x <= high.

        Examples:
            >>> import pinv
            >>> dist = pinv.from_expression("exp(-x^2 / 2)")
            >>> dist.sample((2, 3), rng=1).shape
            (2, 3)
            >>> dist.sample(low=[0, 5], rng=1) >= [0, 5]
            array([ True,  True])
        """
        if type(workers) is not int or workers != 1:
            workers = sampling.check_workers(workers)
        is_usual = type(size) is int and dtype is np.float64 and self._packed.is_plain
        if is_usual and low is high is out is None:  # in the fewest steps
            array = prepare(size, dtype, None)
            sampling.fill(self._packed, array, rng, workers, bool(antithetic))
            return array
        bounds = None
        if low is not None or high is not None:
            bounds = (
                sampling.as_bound("low", low, -math.inf),
                sampling.as_bound("high", high, math.inf),
            )
        array = self._prepare(
            size, dtype, out, dict(zip(("low", "high"), bounds or (), strict=False))
        )
        sampling.fill_from(self._packed, array, bounds, rng, workers, bool(antithetic))
        return sampling.delivered(array, size, out)

    def _prepare(self, size: Size, dtype: Any, out: Any, bounds: dict[str, Floats]) -> Any:
        return prepare(size, dtype, out, **bounds)

    def draw(self, generator: np.random.Generator) -> float:
        """One draw from the generator's own bits. Meant for loops inside `numba.njit`."""
        from .kernels.extension import draw_one

        return sampling.draw_with(generator, draw_one, self)

    def rvs(self, size: Size = None, random_state: Any = None) -> Any:
        """`sample`, as SciPy's frozen distributions spell it. None is NumPy's global state."""
        if random_state is None or random_state is np.random:
            random_state = np.random.get_bit_generator()  # type: ignore[attr-defined]
        return self.sample(size, rng=random_state)

    def qrvs(self, size: Size = None, d: int | None = None, qmc_engine: Any = None) -> Any:
        """Quasi-random draws of shape `size`, with one more axis if there are several dimensions.

        `qmc_engine` is any `scipy.stats.qmc` engine; the default is a scrambled Halton sequence
        in `d` dimensions. A point at exactly 0 or 1 gives a finite draw.
        """
        return self.ppf(inner_quasi_uniforms(size, d, qmc_engine))

    def _apply(self, name: str, values: Any, function: Callable[[Floats], Floats]) -> Any:
        if (lazy := lazy_data(values)) is not None:
            from .law.lazy import apply_lazily

            return apply_lazily(self, name, lazy)
        return function(plain(name, values, name in ("ppf", "isf")))[()]

    def ppf(self, u: ArrayLike) -> Any:
        """The quantile function. It never decreases, and is NaN outside [0, 1]."""
        if isinstance(u, float):
            return np.float64(self._packed.kernels.one_quantile(self._layout, u, False))
        return self._apply("ppf", u, lambda u: self._packed.quantiles(u, False))

    def isf(self, p: ArrayLike) -> Any:
        """The x above which lies probability p: `ppf(1 - p)`, without the loss of digits."""
        if isinstance(p, float):
            return np.float64(self._packed.kernels.one_quantile(self._layout, p, True))
        return self._apply("isf", p, lambda p: self._packed.quantiles(p, True))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability up to x."""
        return self._apply("cdf", x, lambda x: self._packed.at(x, general.CDF))

    def sf(self, x: ArrayLike) -> Any:
        """The probability above x."""
        return self._apply("sf", x, lambda x: self._packed.at(x, general.SF))

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density of the draws: the slope of `cdf`, so a few digits less exact."""
        return self._apply("pdf", x, self._density)

    def _density(self, x: Floats) -> Floats:
        return self._packed.at(x, general.DENSITY)

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, with all its digits near 0 too."""
        return self._apply("logcdf", x, lambda x: log_tail(self._packed.at(x, general.SIGNED)))

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, likewise."""
        return self._apply("logsf", x, lambda x: log_tail(-self._packed.at(x, general.SIGNED)))

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`."""
        return self._apply("logpdf", x, lambda x: log_in_place(self._density(x)))

    icdf, iccdf, ccdf = ppf, isf, sf

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the range that holds this probability, and leaves equal tails."""
        share = plain("confidence", confidence, is_probability=True)
        if not ((share >= 0) & (share <= 1)).all():
            raise ValueError(f"confidence must be between 0 and 1, not {confidence!r}")
        return self.ppf((1 - share) / 2), self.isf((1 - share) / 2)

    def _moved(self, a: Any, b: Any) -> Any:
        if not (isinstance(a, numbers.Real) and isinstance(b, numbers.Real)):
            return NotImplemented
        if not (math.isfinite(a) and math.isfinite(b) and a):
            raise ValueError(f"a * dist + b needs finite numbers, and a not 0: a={a!r}, b={b!r}")
        return type(self)(affine(self._table, float(a), float(b)))

    def __mul__(self, a: float) -> Self:
        return self._moved(a, 0)

    def __add__(self, b: float) -> Self:
        return self._moved(1, b)

    def __neg__(self) -> Self:
        return self._moved(-1, 0)

    def __sub__(self, b: float) -> Self:
        return self._moved(1, -b) if isinstance(b, numbers.Real) else NotImplemented

    def __rsub__(self, b: float) -> Self:
        return self._moved(-1, b)

    def __truediv__(self, a: float) -> Self:
        return self._moved(1 / a, 0) if isinstance(a, numbers.Real) else NotImplemented

    __rmul__, __radd__ = __mul__, __add__

    def truncate(self, low: float | None = None, high: float | None = None) -> Self:
        """The distribution given low <= x <= high, from the table alone.

        Its `u_resolution` is what this table's bounds give on the mass that is left.

        Raises:
            ValueError: The range is empty.
            AccuracyError: That resolution would be worse than 1e-5.

        Examples:
            >>> import pinv
            >>> print(f"{pinv.from_expression('exp(-x^2 / 2)').truncate(6).median():.6f}")
            6.111565
        """
        low = -math.inf if low is None else real("low", low)
        high = math.inf if high is None else real("high", high)
        sampling.check_range(self._table, low, high)
        if low <= self.support[0] and high >= self.support[1]:
            return self
        return type(self)(self._truncated(low, high))

    def _truncated(self, low: float, high: float) -> Table:
        cuts = [self._table.around(low, high)[0], high]
        return truncate(self._table, low, high, self.cdf(cuts), self.sf(cuts))

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy for it, NaN if both are."""
        return moments.mean(self._table)

    def var(self) -> float:
        """The variance: infinite if a tail is too heavy for it, NaN if the mean is."""
        return moments.variance(self._table)

    def std(self) -> float:
        """The square root of `var`."""
        return math.sqrt(self.var())

    def moment(self, n: int, kind: str = "raw") -> float:
        """The mean of x**n, for n up to 100: infinite or NaN where it does not exist.

        `kind` may also be "central", about the mean, or "standardized", in units of `std` too.
        """
        if not (0 <= real("n", n) <= moments.MAX_POWER and n == int(n)):
            raise ValueError(f"n must be a whole number from 0 to {moments.MAX_POWER}, not {n!r}")
        if kind not in moments.KINDS:
            raise ValueError(f"kind must be one of {tuple(moments.KINDS)}, not {kind!r}")
        return moments.KINDS[kind](self._table, int(n)) if n else 1.0

    def skewness(self) -> float:
        """The third central moment, in units of `std`. NaN if that is not finite."""
        return moments.standardised(self._table, 3)

    def kurtosis(self) -> float:
        """The fourth, likewise. A normal's is 3."""
        return moments.standardised(self._table, 4)

    def entropy(self) -> float:
        """In nats. That of a density with an atom in it is -inf."""
        return moments.entropy(self._table)

    def expect(self, f: Callable[[Any], Any]) -> float:
        """The mean of f(x). `f` may take arrays or only scalars, and may have kinks and jumps.

        Examples:
            >>> import pinv
            >>> dist = pinv.from_expression("1", domain=(0, 2))
            >>> print(f"{dist.expect(lambda x: max(x - 1, 0)):.9f}")
            0.250000000
        """
        smooth = self._packed if self._table.lattice is None else Packed(self._table.unrounded)
        return expect(self._table, f, (smooth.draws_at, lambda p: smooth.draws_at(-p)))

    def median(self) -> float:
        """`ppf(0.5)`."""
        return float(self.ppf(0.5))

    def u_error(self, cdf: Callable[[Any], Any] | None = None) -> float:
        """The largest |cdf(ppf(u)) - u| on a fine grid; without `cdf`, as setup found it."""
        return (
            self._table.u_error if cdf is None else float(diagnostics.u_errors(self, cdf)[1].max())
        )

    def report(self) -> diagnostics.Report:
        """What was asked for and what was reached. Print it, or read its fields."""
        return diagnostics.report(self._table)

    def plot(self, cdf: Callable[[Any], Any] | None = None, *, rng: Rng = 0) -> "Figure":
        """Plot the density over a histogram of draws, both tails, and the error against its bound.

        With an exact `cdf`, the error is measured against it too. Returns a matplotlib figure.
        """
        from .law.plotting import plot

        return plot(self, self._table, cdf, rng)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to exactly `path`. If that fails, an older file there stays whole."""
        from .table import archive, file

        archive.write_archive(path, *file.contents(self._table))

    def __repr__(self) -> str:
        low, high = self.support
        return (
            f"<pinv.{type(self).__name__} on ({low:g}, {high:g}): "
            f"median {self._table.left.ends[-1]:.6g}, "
            f"{self.intervals} intervals, u_resolution={self.u_resolution:.2g}>"
        )

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()
