"""SciPy's `NumericalInversePolynomial` on pinv's engine: change the import, and nothing else."""

import math
import numbers
import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import sampling

from robust_uniform.outputs import Size, shape_of

from .constructors import from_distribution
from .errors import PinvError
from .law.qmc import quasi_uniforms
from .options import COARSEST, FINEST, MAX_ORDER
from .sources.function import Function
from .sources.objects import is_from_scipy

__all__ = ["NumericalInversePolynomial", "UError", "UNURANError"]

_LOWEST_ORDER, _FEWEST_TRIALS = 3, 1000
_BATCH = 1 << 20
_SMALLEST_UNIFORM = 2.0**-54  # stands for a uniform of 0, whose quantile may be infinite


class UNURANError(PinvError, sampling.UNURANError):
    """Raised where SciPy raises its error of this name. A handler for that one catches it too."""


class UError(NamedTuple):
    """The result of `NumericalInversePolynomial.u_error`."""

    max_error: float
    mean_absolute_error: float


def _random_state(seed: Any) -> np.random.Generator | np.random.RandomState | None:
    """SciPy's seeding: an integer seeds a `RandomState`, and None is NumPy's global state."""
    if seed is None or seed is np.random:
        return None
    if isinstance(seed, numbers.Integral):
        return np.random.RandomState(int(seed))
    if isinstance(seed, (np.random.Generator, np.random.RandomState)):
        return seed
    raise ValueError(
        f"random_state={seed!r} cannot be used to seed a numpy.random.RandomState instance"
    )


def _domain(dist: Any, domain: Any) -> tuple[float, float]:
    if domain is None:
        domain = getattr(dist, "support", (-math.inf, math.inf))
        domain = domain() if callable(domain) else domain
    if np.isnan(domain).any():
        raise ValueError("`domain` must contain only non-nan values.")
    if np.shape(domain) != (2,):
        raise ValueError("`domain` must be a length 2 tuple.")
    if domain[0] >= domain[1]:
        raise UNURANError(f"the domain {tuple(domain)} is empty: left >= right")
    return float(domain[0]), float(domain[1])


class NumericalInversePolynomial:
    """A drop-in for `scipy.stats.sampling.NumericalInversePolynomial`.

    Args:
        dist: An object with `pdf` or `logpdf`; `support` and `cdf` are used if it has them.
        mode: The mode; here, a hint where the mass lies.
        center: Such a hint too.
        domain: The ends of the support. The default is `dist.support()`, or the real line.
        order: The degree of the polynomials, from 3 to 17.
        u_resolution: The bound on the u-error, from 1e-15 to 1e-5.
        random_state: None (NumPy's global state), a seed, a `RandomState` or a `Generator`.

    Attributes:
        distribution (pinv.Distribution): The table, whose own `sample` is several times as fast.

    Examples:
        >>> from scipy import stats
        >>> from pinv.compat import NumericalInversePolynomial
        >>> NumericalInversePolynomial(stats.norm(), random_state=42).rvs(2).round(6)
        array([-0.319852,  1.651819])
    """

    def __init__(
        self,
        dist: Any,
        *,
        mode: float | None = None,
        center: float | None = None,
        domain: tuple[float, float] | None = None,
        order: int = 5,
        u_resolution: float = 1e-10,
        random_state: Any = None,
    ) -> None:
        self._domain = low, high = _domain(dist, domain)
        if not (_LOWEST_ORDER <= order <= MAX_ORDER and order == int(order)):
            raise ValueError("`order` must be an integer in the range [3, 17].")
        if not FINEST <= u_resolution <= COARSEST:
            raise ValueError("`u_resolution` must be between 1e-15 and 1e-5.")
        if not (hasattr(dist, "pdf") or hasattr(dist, "logpdf")):
            raise ValueError("Either of the methods `pdf` or `logpdf` must be specified in dist.")
        if mode is not None and not low <= mode <= high:
            raise UNURANError(f"mode not in domain: {mode!r} lies outside ({low!r}, {high!r})")
        hint = mode if center is None else center
        if hint is not None and not low <= hint <= high:
            warnings.warn("center moved into domain of distribution", RuntimeWarning, stacklevel=2)
            hint = None
        self.set_random_state(random_state)
        self._exact_cdf = getattr(dist, "cdf", None)
        if not is_from_scipy(dist):  # `domain` overrides its support
            name = "logpdf" if hasattr(dist, "logpdf") else "pdf"
            dist = SimpleNamespace(**{name: getattr(dist, name)})
        options = {"center": hint, "order": int(order), "u_resolution": u_resolution}
        try:
            self.distribution = from_distribution(
                dist, domain=self._domain, tail_resolution=None, **options
            )
        except PinvError as error:
            raise UNURANError(str(error)) from error

    @property
    def intervals(self) -> int:
        """The number of polynomial pieces."""
        return self.distribution.intervals

    def set_random_state(self, random_state: Any = None) -> None:
        """Set the generator that `rvs` uses by default."""
        self._random_state = _random_state(random_state)

    def rvs(self, size: Size = None, random_state: Any = None) -> Any:
        """`ppf` of the generator's own uniforms, so that a seeded program keeps its numbers."""
        state = _random_state(random_state) or self._random_state or np.random
        if size is None:
            return float(self.distribution.ppf(max(state.random(), _SMALLEST_UNIFORM)))
        u = state.random(shape_of(size))
        return self.distribution.ppf(np.maximum(u, _SMALLEST_UNIFORM))

    def ppf(self, u: ArrayLike) -> Any:
        """The quantile function. At 0 and 1 it gives the ends of the domain."""
        x = self.distribution.ppf(u)
        if self._domain == self.distribution.support:
            return x
        return np.where(
            np.equal(u, 0), self._domain[0], np.where(np.equal(u, 1), self._domain[1], x)
        )[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function."""
        return self.distribution.cdf(x)

    def qrvs(self, size: Size = None, d: int | None = None, qmc_engine: Any = None) -> Any:
        """Quasi-random draws; see `Distribution.qrvs`."""
        return self.distribution.ppf(
            np.maximum(quasi_uniforms(size, d, qmc_engine), _SMALLEST_UNIFORM)
        )

    def u_error(self, sample_size: int = 100_000) -> UError:
        """The largest and the mean u-error against `dist.cdf`, at `sample_size` points."""
        if sample_size < _FEWEST_TRIALS:
            raise ValueError("`sample_size` must be greater than or equal to 1000.")
        if self._exact_cdf is None:
            raise ValueError("Exact CDF required but not found. Give dist a `cdf` method.")
        exact, largest, total = Function("cdf", self._exact_cdf), 0.0, 0.0
        state = self._random_state or np.random
        for done in range(0, int(sample_size), _BATCH):
            u = np.maximum(state.random(min(_BATCH, int(sample_size) - done)), _SMALLEST_UNIFORM)
            errors = np.abs(exact(self.distribution.ppf(u)) - u)
            largest, total = float(np.maximum(largest, errors.max())), total + float(errors.sum())
        return UError(largest, total / int(sample_size))
