"""A law of several variables: the first one's marginal, then each given the earlier ones."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng, gives_words, key_from
from robust_uniform.outputs import Output, Size, prepare, shape_of

from ..diagnostics import Report
from ..distribution import Distribution
from ..law import sampling
from ..law.base import Law
from ..law.engine import Contents
from ..law.lazy import Call, any_lazy, apply_to_points
from ..law.qmc import inner_quasi_uniforms
from ..tools.arrays import plain
from ..tools.floats import Floats
from .law import Family

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SECOND = "second_"  # in a file, before the names of the conditional


class Joint(Law):
    """Rosenblatt's (1952) map of the unit cube. `joint`, `from_grid` and `from_histogram` make one.

    A point is an array whose last axis holds the variables: (x, y, ...).

    Attributes:
        marginal (pinv.Distribution): The law of x.
        conditional (pinv.family.Family): That of y given x, whatever the later variables are. Its
            parameter is x; for a histogram, it counts the bins of x that are not empty.
    """

    __slots__ = ("_bins", "conditional", "marginal")
    marginal: Distribution
    conditional: Family
    _bins: Floats | None  # where each row's bin starts

    def __init__(
        self, marginal: Distribution, conditional: Family, bins: Floats | None = None
    ) -> None:
        self._set(marginal=marginal, conditional=conditional, _bins=bins)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Joint, (self.marginal, self.conditional, self._bins)

    def _given(self, x: Floats) -> Floats:
        """The conditional's parameter. Its range holds all but a negligible share of x."""
        place = x if self._bins is None else self._bins.searchsorted(x, "right") - 1.0
        low, high = self.conditional.ranges[0]
        return np.fmin(np.fmax(place, low), high)

    @property
    def event_shape(self) -> tuple[int, ...]:
        """The shape of one draw."""
        return (2,)

    def _apply(self, name: str, points: Any, function: Callable[[Floats], Any]) -> Any:
        """`function` takes the points as an array in memory."""
        if np.shape(points)[-1:] != self.event_shape:
            raise ValueError(
                f"{name} takes an array whose last axis has {self.event_shape[0]} values, not "
                f"shape {np.shape(points)}"
            )
        if any_lazy([points]):
            return apply_to_points(self, Call(name), points, gives_points=name == "ppf")
        return function(plain(name, points, is_probability=name == "ppf"))

    def sample(
        self,
        size: Size = None,
        *,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
    ) -> Any:
        """Points, in an array of shape `(*size, variables)`. Options as for a `Distribution`."""
        shape = np.shape(0 if out is None else out)[:-1] if size is None else shape_of(size)
        array = prepare(shape + self.event_shape, dtype, out)
        self._fill(array, rng, workers, bool(antithetic))
        return sampling.delivered(array, shape, out)

    def _fill(self, out: Output, rng: Rng, workers: int, antithetic: bool) -> None:
        options: dict[str, Any] = {
            "size": out.shape[:-1],
            "rng": rng if gives_words(rng) else np.random.default_rng(key_from(rng)),
            "dtype": out.dtype,
            "workers": workers,
            "antithetic": antithetic,
        }
        out[..., 0] = x = self.marginal.sample(**options)
        out[..., 1] = self.conditional.sample(self._given(x.astype(float)), **options)

    def ppf(self, u: ArrayLike) -> Any:
        """The points to which these points of the unit cube map."""
        return self._apply("ppf", u, self._points)

    def _points(self, u: Floats) -> Floats:
        x = self.marginal.ppf(u[..., 0])
        y = self.conditional.ppf(np.where(np.isnan(x), x, u[..., 1]), self._given(x))
        return np.stack([x, y], -1)

    def qrvs(self, size: Size = None, qmc_engine: Any = None) -> Any:
        """Quasi-random points, from an engine with a dimension for each variable, or Halton's."""
        (count,) = self.event_shape
        u = inner_quasi_uniforms(size, count, qmc_engine)
        return self.ppf(u[..., None] if count == 1 else u)

    def pdf(self, points: ArrayLike) -> Any:
        """The normalised density."""
        return self._apply("pdf", points, lambda array: self._density(array, log=False))

    def logpdf(self, points: ArrayLike) -> Any:
        """Its logarithm."""
        return self._apply("logpdf", points, lambda array: self._density(array, log=True))

    def _density(self, points: Floats, log: bool) -> Any:
        x, y = points[..., 0], points[..., 1]
        if log:
            return self.marginal.logpdf(x) + self.conditional.logpdf(y, self._given(x))
        return self.marginal.pdf(x) * self.conditional.pdf(y, self._given(x))

    @property
    def area(self) -> float:
        """The integral of the function as given; 0 or inf where only `log_area` can hold it."""
        return self.marginal.area

    @property
    def log_area(self) -> float:
        """The logarithm of `area`."""
        return self.marginal.log_area

    @property
    def u_resolution(self) -> float:
        """The bound on the u-error of x, and on that of each variable given the earlier ones."""
        return max(self.marginal.u_resolution, self.conditional.u_resolution)

    @property
    def is_direct(self) -> bool:
        """Whether the law of y given x holds the function and no table."""
        return self.conditional.is_direct

    def report(self) -> tuple[Report, ...]:
        """One for each variable, given the earlier ones."""
        return self.marginal.report(), self.conditional.report()

    def plot(self, *, rng: Rng = 0) -> "Figure":
        """Plot the density beside a histogram of draws; beyond two variables, each pair's draws."""
        from ..law.plotting.joints import plot_joint, plot_pairs

        if self.event_shape != (2,):
            return plot_pairs(self, rng)
        y, x, *_ = *self.conditional._names, "", ""
        return plot_joint(self, (x or "x", y or "y"), rng)

    def _contents(self) -> Contents:
        _, header, arrays = self.marginal._contents()
        second = self.conditional._contents()
        header |= {SECOND: second.header | {"kind": second.kind}}
        arrays |= {SECOND + name: array for name, array in second.arrays.items()}
        if self._bins is not None:
            arrays["bins"] = self._bins
        return Contents("joint", header, arrays)

    def __repr__(self) -> str:
        return f"<pinv.Joint of {self.marginal!r} and {self.conditional!r}>"
