"""A law of two variables: the first one's marginal, then the second given the first."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng, gives_words, key_from
from robust_uniform.outputs import Output, Size, prepare, shape_of

from ..diagnostics import Report
from ..distribution import Distribution
from ..law import sampling
from ..law.qmc import inner_quasi_uniforms
from ..table import file
from ..table.archive import PLAIN, Archive, require, write_archive
from ..tools.arrays import plain
from ..tools.floats import Floats
from ..tools.immutable import Immutable
from .engines import ENGINES
from .law import Family

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KIND, _SECOND = "joint", "second_"


class Joint(Immutable):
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

    def _split(self, name: str, points: ArrayLike) -> tuple[Floats, Floats]:
        array = plain(name, points, name == "ppf")
        if array.shape[-1:] != (2,):
            raise ValueError(
                f"{name} takes an array whose last axis has 2 values, not shape {array.shape}"
            )
        return array[..., 0], array[..., 1]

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
        first, second = self._split("ppf", u)
        x = self.marginal.ppf(first)
        return np.stack(
            [x, self.conditional.ppf(np.where(np.isnan(x), x, second), self._given(x))], -1
        )

    def qrvs(self, size: Size = None, qmc_engine: Any = None) -> Any:
        """Quasi-random points, from an engine of two dimensions. The default is Halton's."""
        return self.ppf(inner_quasi_uniforms(size, 2, qmc_engine))

    def pdf(self, points: ArrayLike) -> Any:
        """The normalised density."""
        x, y = self._split("pdf", points)
        return self.marginal.pdf(x) * self.conditional.pdf(y, self._given(x))

    def logpdf(self, points: ArrayLike) -> Any:
        """Its logarithm."""
        x, y = self._split("logpdf", points)
        return self.marginal.logpdf(x) + self.conditional.logpdf(y, self._given(x))

    @property
    def area(self) -> float:
        """The integral of the function as given."""
        return self.marginal.area

    def report(self) -> tuple[Report, Report]:
        """Those of `marginal` and of `conditional`."""
        return self.marginal.report(), self.conditional.report()

    def plot(self, *, rng: Rng = 0) -> "Figure":
        """Plot the density beside a histogram of draws."""
        from ..law.plotting import plot_joint

        return plot_joint(self, rng)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the law to exactly `path`. `pinv.load` reads it."""
        _, header, arrays = file.contents(self.marginal._table)
        own, second = self.conditional._engine.contents()
        header |= {_SECOND: own | {"kind": self.conditional._engine.kind}}
        arrays |= {_SECOND + name: array for name, array in second.items()}
        write_archive(
            path, KIND, header, arrays | ({} if self._bins is None else {"bins": self._bins})
        )

    def __repr__(self) -> str:
        return f"<pinv.Joint of {self.marginal!r} and {self.conditional!r}>"


def read_law(archive: Archive) -> Family | Joint:
    """Any of the kinds that this package saves."""
    if archive.kind != KIND:
        require(archive.kind in ENGINES, f"its kind {archive.kind!r} is unknown")
        return Family(ENGINES[archive.kind].read(archive))
    engine, bins = ENGINES[archive.header[_SECOND]["kind"]].read(archive, _SECOND), None
    require(len(engine.ranges) == 1, "its second variable has two parameters")
    if engine.kind == "rows":
        bins = archive.floats("bins", len(engine.y))
        require((np.diff(bins) > 0).all(), "bins is out of order")
    return Joint(Distribution(file.read_table(archive, PLAIN)), Family(engine), bins)
