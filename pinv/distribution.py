"""The object that users hold."""

import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size, flat, prepare, result

from . import diagnostics, sampling
from .arrays import lazy_data, plain
from .floats import Floats
from .kernels import layout, vector
from .options import real
from .qmc import quasi_uniforms
from .table import moments
from .table.arrays import Table
from .table.truncate import truncate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BELOW_ONE = 1 - 2.0**-53


class Distribution:
    """An inverted density. The `from_*` functions and `load` make one.

    It is immutable and holds only arrays, so threads may share it and it always pickles. Its
    functions take a scalar or an array of any shape, and keep a Dask array lazy. Inside
    `numba.njit`, `ppf`, `isf`, `cdf`, `sf` and `pdf` take scalars, and `draw` takes a `Generator`.
    """

    __slots__ = ("__weakref__", "_derived", "_layout", "_table")
    _table: Table
    _layout: Floats
    _derived: dict[str, Any]  # arrays that are made on first use

    # The protocol of `scipy.stats.make_distribution`; `icdf`, `iccdf` and `ccdf` serve it too.
    __make_distribution_version__ = "1.16.0"
    parameters: ClassVar[tuple[()]] = ()

    def __init__(self, table: Table) -> None:
        object.__setattr__(self, "_table", table)
        object.__setattr__(self, "_layout", layout.pack(table))
        object.__setattr__(self, "_derived", {})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Distribution is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Distribution is immutable")

    def __reduce__(self) -> tuple[type, tuple[Table]]:
        return Distribution, (self._table,)

    @property
    def _numba_type_(self) -> Any:
        from .kernels.extension import DISTRIBUTION

        return DISTRIBUTION

    @property
    def _shortcuts(self) -> Any:
        if "shortcuts" not in self._derived:
            from .kernels.single import shortcuts_for

            # In a race the first array stays, for jitted code may point into it already.
            self._derived.setdefault("shortcuts", shortcuts_for(self._table, self._layout))
        return self._derived["shortcuts"]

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
        if low is None and high is None:
            array, bounds = prepare(size, dtype, out), None
        else:
            bounds = (
                sampling.as_bound("low", low, -math.inf),
                sampling.as_bound("high", high, math.inf),
            )
            array = prepare(size, dtype, out, low=bounds[0], high=bounds[1])
        single = array.itemsize == 4
        if single and self._layout[layout.FLOAT32_RANGE] > self._layout[layout.FLOAT32_RANGE + 1]:
            raise ValueError(f"dtype float32 has no value in the support {self.support}")
        if bounds is None:
            target = array if array.ndim == 1 and out is None else flat(array)
            sampling.fill(self._layout, target, rng, workers, bool(antithetic))
        else:
            sampling.fill_between(
                self._table, self._layout, array, bounds, rng, workers, bool(antithetic)
            )
        if out is not None and np.any(getattr(out, "mask", False)):
            out.mask = False  # type: ignore[attr-defined]
        if single:
            sampling.keep_out_of_gaps(self._table, flat(array))
        return array if size is not None else result(array, size, out)

    def draw(self, generator: np.random.Generator) -> float:
        """One draw from the generator's own bits. Meant for loops inside `numba.njit`."""
        from .kernels.extension import draw_one

        if not isinstance(generator, np.random.Generator):
            raise TypeError(f"generator must be a NumPy Generator, not {generator!r}")
        with generator.bit_generator.lock:
            return draw_one(self, generator)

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
        return self.ppf(quasi_uniforms(size, d, qmc_engine).clip(2.0**-64, _BELOW_ONE))

    def _apply(self, name: str, kernel: Callable[..., None], values: Any, *flags: bool) -> Any:
        if (lazy := lazy_data(values)) is not None:
            from .lazy import apply_lazily

            return apply_lazily(self, name, lazy)
        given = plain(name, values, name in ("ppf", "isf"))
        out = np.empty(given.shape)
        kernel(self._layout, given.reshape(-1), *flags, out.reshape(-1))
        return out[()]

    def ppf(self, u: ArrayLike) -> Any:
        """The quantile function. It never decreases, and is NaN outside [0, 1]."""
        if isinstance(u, float):
            return np.float64(vector.one_quantile(self._layout, u, False))
        return self._apply("ppf", vector.quantiles, u, False)

    def isf(self, p: ArrayLike) -> Any:
        """The x above which lies probability p: `ppf(1 - p)`, without the loss of digits."""
        if isinstance(p, float):
            return np.float64(vector.one_quantile(self._layout, p, True))
        return self._apply("isf", vector.quantiles, p, True)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability below x."""
        return self._apply("cdf", vector.probabilities, x, False)

    def sf(self, x: ArrayLike) -> Any:
        """The probability above x."""
        return self._apply("sf", vector.probabilities, x, True)

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density of the draws: the slope of `cdf`, so a few digits less exact."""
        return self._apply("pdf", vector.densities, x)

    icdf, iccdf, ccdf = ppf, isf, sf

    def truncate(self, low: float | None = None, high: float | None = None) -> "Distribution":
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
        if not low < high:
            raise ValueError(f"low must be below high, but low={low!r} and high={high!r}")
        if sampling.is_empty(self._table, low, high):
            raise ValueError(f"there is no mass between low={low!r} and high={high!r}")
        if low <= self.support[0] and high >= self.support[1]:
            return self
        return Distribution(
            truncate(self._table, low, high, self.cdf([low, high]), self.sf([low, high]))
        )

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy for it, NaN if both are."""
        return moments.mean(self._table)

    def var(self) -> float:
        """The variance: infinite if a tail is too heavy for it, NaN if the mean is."""
        return moments.variance(self._table)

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
        from .plotting import plot

        return plot(self, self._table, cdf, rng)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to exactly `path`. If that fails, an older file there stays whole."""
        from .table.file import write_table

        write_table(self._table, path)

    def __repr__(self) -> str:
        low, high = self.support
        return (
            f"<pinv.Distribution on ({low:g}, {high:g}): median {self._table.left.ends[-1]:.6g}, "
            f"{self.intervals} intervals, u_resolution={self.u_resolution:.2g}>"
        )

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()
