"""The object that users hold."""

import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size

from . import diagnostics
from .derived.recipes import mapped
from .law.bounds import check_range
from .law.expectation import expect
from .law.qmc import inner_quasi_uniforms
from .law.tabled import TableEngine
from .law.univariate import Bound, Univariate
from .options import real
from .table import moments
from .table.affine import affine
from .table.arrays import Table
from .table.truncate import truncate
from .tools.floats import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TWO_LAWS = (
    "an operator takes one law and a number: between two laws, X - X would look like 0. For "
    "independent laws, write pinv.sum_of(X, Y), sum_of(X, -Y), product_of(X, Y) or "
    "product_of(X, Y.map(lambda y: 1 / y)). For a function of one draw, write X.map(f)."
)


class Distribution(Univariate):
    """An inverted density. The `from_*` functions and `load` make one.

    It is immutable and holds only arrays, so threads may share it and it always pickles. Its
    functions take a scalar or an array of any shape, and keep a Dask array lazy. Inside
    `numba.njit`, its quantiles, probabilities and densities take scalars, and `draw` takes a
    `Generator`. `a * dist + b` is a `Distribution` too. It has no parameters.
    """

    __slots__ = ()
    _engine: TableEngine
    _discrete_class: ClassVar[type["Distribution"]]  # `Discrete`, which builds on this module
    __array_ufunc__ = None  # so that NumPy's numbers leave `a * dist` to this class

    # The protocol of `scipy.stats.make_distribution`; `icdf`, `iccdf` and `ccdf` serve it too.
    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()

    def __init__(self, table: Table) -> None:
        super().__init__(TableEngine(table))

    def __reduce__(self) -> tuple[type, tuple[Table]]:
        return type(self), (self._table,)

    @property
    def _table(self) -> Table:
        return self._engine.table

    @property
    def intervals(self) -> int:
        """The number of polynomial pieces."""
        return self._table.intervals

    @property
    def support(self) -> tuple[float, float]:
        """`ppf(0)` and `ppf(1)`."""
        return self._engine.support

    @property
    def area(self) -> float:
        """The integral of the function as given; 0 or inf where only `log_area` can hold it."""
        return self._table.area

    @property
    def log_area(self) -> float:
        """The logarithm of `area`."""
        return self._table.log_area

    def sample(
        self,
        size: Size = None,
        *,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: Bound = None,
        high: Bound = None,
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
        is_usual = dtype is np.float64 and low is high is out is None and self._engine.is_plain
        if is_usual and size is None and type(rng) is np.random.Generator and workers == 1:
            return self._draw(rng, ())
        if is_usual and type(size) is type(workers) is int and size >= 0 and workers == 1:
            array = np.empty(size)  # a small sample takes less time than the general checks
            self._engine.fill(array, rng, 1, bool(antithetic))
            return array
        return self._sample((), size, rng, dtype, out, workers, antithetic, low, high)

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

    icdf = Univariate.ppf
    iccdf = Univariate.isf
    ccdf = Univariate.sf

    def _moved(self, a: Any, b: Any) -> Any:
        if isinstance(a, Distribution) or isinstance(b, Distribution):
            raise TypeError(_TWO_LAWS)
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
        return self._moved(1, -b if isinstance(b, numbers.Real) else b)

    def __rsub__(self, b: float) -> Self:
        return self._moved(-1, b)

    def __truediv__(self, a: float) -> Self:
        return self._moved(1 / a if isinstance(a, numbers.Real) else a, 0)

    __rmul__ = __mul__
    __radd__ = __add__

    def map(self, f: Callable[[Any], Any], **options: Any) -> "Distribution":
        """The law of f(x), for an f that is monotone in pieces.

        Args:
            f: It may take arrays or only scalars, and may turn, jump and have poles. A flat
                stretch becomes an atom.
            **options: The accuracy options, as for `from_pdf`.

        Returns:
            A `Discrete` if it has only atoms. Its report is as for `sum_of`.

        Raises:
            DensityError: f is NaN or infinite where there is mass.
            AccuracyError: f turns or jumps too often.

        Examples:
            >>> import pinv
            >>> payoff = pinv.from_expression("exp(-x^2 / 2)").map(lambda x: max(x - 1, 0))
            >>> print(f"{payoff.cdf(0):.6f}")
            0.841345
        """
        table = mapped(self._table, f, options)
        return Distribution(table) if table.atoms is None else self._discrete_class(table)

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
        check_range(self._engine, low, high)
        if low <= self.support[0] and high >= self.support[1]:
            return self
        return type(self)(self._truncated(low, high))

    def _truncated(self, low: float, high: float) -> Table:
        cuts = [self._table.around(low, high)[0], high]
        return truncate(self._table, low, high, self.cdf(cuts), self.sf(cuts))

    def moment(self, n: int, kind: str = "raw") -> float:
        """The mean of x**n, for n up to 100: infinite or NaN where it does not exist.

        `kind` may also be "central", about the mean, or "standardized", in units of `std` too.
        """
        return self._moment(n, (), kind)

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
        table = self._table
        smooth = self._engine if table.lattice is None else TableEngine(table.unrounded)

        def quantiles(signed: Floats) -> Floats:
            out = np.empty(len(signed))
            smooth.quantiles(signed, (), out)
            return out

        return expect(table, f, (quantiles, lambda p: quantiles(-p)))

    def u_error(self, cdf: Callable[[Any], Any] | None = None) -> float:
        """The largest |cdf(ppf(u)) - u| on a fine grid; without `cdf`, as setup found it."""
        if cdf is None:
            return self._table.u_error
        return float(diagnostics.u_errors(self, cdf)[1].max())

    def plot(self, cdf: Callable[[Any], Any] | None = None, *, rng: Rng = 0) -> "Figure":
        """Plot the density or the masses over draws, both tails, and the error against its bound.

        With an exact `cdf`, the error is measured against it too. Returns a matplotlib figure.
        """
        from .law.plotting.single import plot

        return plot(self, self._table, cdf, rng)

    def __repr__(self) -> str:
        low, high = self.support
        return (
            f"<pinv.{type(self).__name__} on ({low:g}, {high:g}): "
            f"median {self._table.left.ends[-1]:.6g}, "
            f"{self.intervals} intervals, u_resolution={self.u_resolution:.2g}>"
        )
