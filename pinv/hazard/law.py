"""The object that users hold."""

# Its methods name the two parameters that a `Univariate` takes by position.
# mypy: disable-error-code="override"

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size

from ..law.arguments import checked_point
from ..law.univariate import Bound, Univariate
from ..options import real
from ..table.archive import Archive
from ..tools.arrays import unitless
from ..tools.floats import Floats
from .arrivals import arrivals_between
from .engine import HazardEngine
from .kernels.scalar import LOG_CDF, LOG_DENSITY, LOG_SF
from .pieces import read_pieces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Start = ArrayLike | None


class Hazard(Univariate):
    """The time of the first event after `start`, at `risk` times a rate. `from_hazard` makes one.

    A time is read on the rate's own clock, so the wait is the time less `start`. It is `inf` if
    the event never comes. `start` is by default the lower end of the domain. All arguments
    broadcast, and may be Dask arrays. Inside `numba.njit`, `draw`, `cumulative`, the quantiles, the
    probabilities and the densities take scalars.
    """

    __slots__ = ()
    _engine: HazardEngine

    def __reduce__(self) -> tuple[type, tuple[HazardEngine]]:
        return Hazard, (self._engine,)

    @property
    def _defaults(self) -> tuple[tuple[str, float], ...]:
        return self._engine.defaults

    def _point(self, start: Start, risk: ArrayLike) -> tuple[Any, Any]:
        first = dict(self._engine.defaults)["start"] if start is None else start
        return unitless("start", first), unitless("risk", risk)

    def _quantiles(
        self, name: str, u: Any, parameters: Sequence[Any], low: Bound, high: Bound
    ) -> Any:
        return super()._quantiles(name, u, parameters, unitless("low", low), unitless("high", high))

    def _at(self, name: str, t: Any, *rest: Any) -> Any:
        return super()._at(name, unitless("t", t), *rest)

    def _for_numba(self) -> tuple[Any, tuple[int, ...]]:
        if self._jitted is not None:
            return self._jitted
        from .kernels.extension import SCALARS, HazardType

        jitted = HazardType(SCALARS, len(self.ranges)), (self._engine.layout.ctypes.data,) * 2
        self._set(_jitted=jitted)
        return jitted

    @property
    def period(self) -> float | None:
        """The time after which the rate repeats, if it does."""
        return self._engine.pieces.period

    # Draws.

    def sample(
        self,
        size: Size = None,
        *,
        start: Start = None,
        risk: ArrayLike = 1,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """One time for each start and risk, or `size` times that they broadcast to.

        The other options are as for `Distribution.sample`.
        """
        point = self._point(start, risk)
        bounds = unitless("low", low), unitless("high", high)
        return self._sample(point, size, rng, dtype, out, workers, antithetic, *bounds)

    def _sample_at(self, *parameters: Any, **options: Any) -> Any:
        return self.sample(**dict(zip(self._engine.names, parameters, strict=True)), **options)

    def draw(
        self, generator: np.random.Generator, start: float | None = None, risk: float = 1
    ) -> float:
        """One time from the generator's own bits. Meant for loops inside `numba.njit`."""
        return super().draw(generator, *self._point(start, risk))

    def arrivals(self, start: float, end: float, *, risk: float = 1, rng: Rng = None) -> Floats:
        """Every event of the Poisson process from `start` to `end`, in order.

        Raises:
            ValueError: More than 100,000,000 events are expected.

        Examples:
            >>> import pinv
            >>> shop = pinv.from_hazard([30], edges=[9, 17], period=24)
            >>> hours = shop.arrivals(0, 24 * 7, rng=1) % 24
            >>> print(9 <= hours.min() and hours.max() <= 17)
            True
        """
        first, factor = checked_point(self._engine, self._point(start, risk))
        last = real("end", unitless("end", end))
        return arrivals_between(self._engine, first, last, factor, rng)

    # Quantiles.

    def ppf(
        self,
        u: ArrayLike,
        start: Start = None,
        risk: ArrayLike = 1,
        *,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """The time by which the event has come with probability u.

        With `low` or `high`, that is given low <= time <= high.
        """
        return super().ppf(u, *self._point(start, risk), low=low, high=high)

    def isf(
        self,
        p: ArrayLike,
        start: Start = None,
        risk: ArrayLike = 1,
        *,
        low: Bound = None,
        high: Bound = None,
    ) -> Any:
        """`ppf(1 - p)`, without the loss of digits."""
        return super().isf(p, *self._point(start, risk), low=low, high=high)

    def median(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """`ppf(0.5)`."""
        return super().median(*self._point(start, risk))

    def interval(
        self, confidence: ArrayLike, start: Start = None, risk: ArrayLike = 1
    ) -> tuple[Any, Any]:
        """The ends of the range that holds this probability, and leaves equal tails."""
        return super().interval(confidence, *self._point(start, risk))

    def support(self, start: Start = None, risk: ArrayLike = 1) -> tuple[Any, Any]:
        """`ppf(0)` and `ppf(1)`."""
        return self.ppf(0.0, start, risk), self.isf(0.0, start, risk)

    # Functions of time.

    def cumulative(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The integral of the rate up to t, which is the expected number of arrivals."""
        return 0.0 - self.logsf(t, start, risk)

    def cdf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The probability that the event has come by t. At `inf`, that it ever comes."""
        return super().cdf(t, *self._point(start, risk))

    def sf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The probability that it has not. At `inf`, that it never comes."""
        return super().sf(t, *self._point(start, risk))

    def pdf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The risk, times the rate, times `sf`."""
        return super().pdf(t, *self._point(start, risk))

    def logcdf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The logarithm of `cdf`, with all its digits near 0 too."""
        return self._at("logcdf", t, self._point(start, risk), LOG_CDF)

    def logsf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The logarithm of `sf`, even where that underflows."""
        return self._at("logsf", t, self._point(start, risk), LOG_SF)

    def logpdf(self, t: ArrayLike, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The logarithm of `pdf`, likewise."""
        return self._at("logpdf", t, self._point(start, risk), LOG_DENSITY)

    # Summaries.

    def mean(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The mean time.

        Like every moment, it is `inf` if the event may never come. A chance of that below
        `tail_floor` is left out.
        """
        return super().mean(*self._point(start, risk))

    def var(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The variance."""
        return super().var(*self._point(start, risk))

    def std(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The square root of `var`."""
        return super().std(*self._point(start, risk))

    def skewness(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The third central moment, in units of `std`. NaN if that is not finite."""
        return super().skewness(*self._point(start, risk))

    def kurtosis(self, start: Start = None, risk: ArrayLike = 1) -> Any:
        """The fourth, likewise. A normal's is 3."""
        return super().kurtosis(*self._point(start, risk))

    def moment(self, n: int, start: Start = None, risk: ArrayLike = 1, *, kind: str = "raw") -> Any:
        """As `Distribution.moment`."""
        return self._moment(n, self._point(start, risk), kind)

    def plot(self, start: float | None = None, risk: float = 1, *, rng: Rng = 0) -> "Figure":
        """Plot the rate, the survival function, and the density beside a histogram of draws."""
        from .plotting import plot_hazard

        first, factor = checked_point(self._engine, self._point(start, risk))
        return plot_hazard(self, self._engine.pieces, first, factor, rng)

    def __repr__(self) -> str:
        pieces = self._engine.pieces
        low, high = pieces.domain
        period = f", period={pieces.period:g}" if pieces.repeats else ""
        return (
            f"<pinv.Hazard on ({low:g}, {high:g}){period}: {len(pieces.terms)} pieces, "
            f"u_resolution={self.u_resolution:.2g}>"
        )


def read_hazard(archive: Archive) -> Hazard:
    """From its file."""
    return Hazard(HazardEngine(read_pieces(archive)))
