"""A law of two variables: the first one's marginal, then the second given the first."""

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
    """Rosenblatt's (1952) transform of the unit square. `joint` and `from_histogram` make one.

    A point is an array whose last axis holds (x, y).

    Attributes:
        marginal (pinv.Distribution): The law of x.
        conditional (pinv.family.Family): That of y. Its parameter is x; for a histogram, it counts
            the bins of x that are not empty.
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

    def _check_points(self, name: str, points: Any) -> None:
        if np.shape(points)[-1:] != self.event_shape:
            raise ValueError(
                f"{name} takes an array whose last axis has 2 values, not shape {np.shape(points)}"
            )

    def _apply(self, name: str, points: Any, function: Callable[[Floats, Floats], Any]) -> Any:
        """`function` takes the two coordinates."""
        self._check_points(name, points)
        if any_lazy([points]):
            return apply_to_points(self, Call(name), points, gives_points=name == "ppf")
        array = plain(name, points, is_probability=name == "ppf")
        return function(array[..., 0], array[..., 1])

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
        """Points, in an array of shape `(*size, 2)`. Options as for `Distribution.sample`."""
        shape = np.shape(0 if out is None else out)[:-1] if size is None else shape_of(size)
        array = prepare((*shape, 2), dtype, out)
        source = rng if gives_words(rng) else np.random.default_rng(key_from(rng))
        options: dict[str, Any] = {
            "size": shape,
            "rng": source,
            "workers": workers,
            "antithetic": antithetic,
        }
        array[..., 0] = x = self.marginal.sample(dtype=dtype, **options)
        array[..., 1] = self.conditional.sample(
            self._given(x.astype(float)), dtype=dtype, **options
        )
        return sampling.delivered(array, shape, out)

    def ppf(self, u: ArrayLike) -> Any:
        """The points to which these points of the unit square map."""

        def points(first: Floats, second: Floats) -> Floats:
            x = self.marginal.ppf(first)
            y = self.conditional.ppf(np.where(np.isnan(x), x, second), self._given(x))
            return np.stack([x, y], -1)

        return self._apply("ppf", u, points)

    def qrvs(self, size: Size = None, qmc_engine: Any = None) -> Any:
        """Quasi-random points, from an engine of two dimensions. The default is Halton's."""
        return self.ppf(inner_quasi_uniforms(size, 2, qmc_engine))

    def pdf(self, points: ArrayLike) -> Any:
        """The normalised density."""

        def density(x: Floats, y: Floats) -> Floats:
            return self.marginal.pdf(x) * self.conditional.pdf(y, self._given(x))

        return self._apply("pdf", points, density)

    def logpdf(self, points: ArrayLike) -> Any:
        """Its logarithm."""

        def level(x: Floats, y: Floats) -> Floats:
            return self.marginal.logpdf(x) + self.conditional.logpdf(y, self._given(x))

        return self._apply("logpdf", points, level)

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
        """The bound on the u-error of x, and on that of y given x."""
        return max(self.marginal.u_resolution, self.conditional.u_resolution)

    @property
    def is_direct(self) -> bool:
        """Whether the law of y given x holds the function and no table."""
        return self.conditional.is_direct

    def report(self) -> tuple[Report, Report]:
        """Those of `marginal` and of `conditional`."""
        return self.marginal.report(), self.conditional.report()

    def plot(self, *, rng: Rng = 0) -> "Figure":
        """Plot the density beside a histogram of draws."""
        from ..law.plotting import plot_joint

        return plot_joint(self, rng)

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
