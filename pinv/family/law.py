"""The object that users hold."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output, Size, chunks, flat, part_of, prepare
from robust_uniform.stream import CHUNK

from ..diagnostics import Report
from ..distribution import Distribution
from ..kernels.general import CDF, DENSITY, SF, SIGNED
from ..law import sampling
from ..tools.arrays import lazy_data, plain
from ..tools.floats import Floats, log_in_place, log_tail
from ..tools.immutable import Immutable
from .engines import Engine
from .kernels import entries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_PARAMETER = np.zeros(CHUNK)  # the second one, of a family that has one
_NAMES = {1: ("the parameter",), 2: ("the first parameter", "the second parameter")}


class Family(Immutable):
    """Laws that differ in one or two parameters. The functions of `pinv.family` make one.

    Each method takes the parameters last, and all its arguments broadcast. A parameter outside its
    range is an error. Inside `numba.njit`, where it gives NaN, `ppf`, `isf`, `cdf`, `sf`, `pdf` and
    `logpdf` take scalars, and `draw` takes a `Generator`.
    """

    __slots__ = ("_engine", "_layout")
    _engine: Engine
    _layout: Floats

    def __init__(self, engine: Engine) -> None:
        self._set(_engine=engine, _layout=engine.layout)

    def __reduce__(self) -> tuple[type, tuple[Engine]]:
        return Family, (self._engine,)

    @property
    def _numba_type_(self) -> Any:
        from .kernels.extension import FamilyType

        return FamilyType(len(self.ranges))

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The lowest and the highest value of each parameter."""
        return self._engine.ranges

    @property
    def u_resolution(self) -> float:
        """The bound on the u-error, for every member."""
        return self._engine.accuracy.u_resolution

    @property
    def nbytes(self) -> int:
        """The size of the table that the kernels read."""
        return self._layout.nbytes

    def _check_count(self, parameters: tuple[Any, ...]) -> None:
        if len(parameters) != (count := len(self.ranges)):
            raise TypeError(
                f"the family takes {count} parameter{'s' * (count > 1)}, not {len(parameters)}"
            )

    def _checked(self, parameters: tuple[Any, ...]) -> list[Floats]:
        self._check_count(parameters)
        arrays = [plain("a parameter", values) for values in parameters]
        for number, (values, (low, high)) in enumerate(zip(arrays, self.ranges, strict=True)):
            is_row = self._engine.kind == "rows"
            whole = (
                not is_row
                or np.asarray(parameters[0]).dtype.kind in "iu"
                or (values == values.round()).all()
            )
            if values.size and not (low <= values.min() and values.max() <= high and whole):
                bad = ~(
                    (low <= values) & (values <= high) & ((values == values.round()) | (not is_row))
                )
                index = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
                name = "the row" if is_row else _NAMES[len(arrays)][number]
                where = f" at index {index[0] if len(index) == 1 else index}" if index else ""
                kind = "a whole number" if is_row else "in its range,"
                raise ValueError(
                    f"{name} is {float(values[index])!r}{where}, and must be {kind} "
                    f"from {low:g} to {high:g}"
                )
        return arrays

    def sample(
        self,
        *parameters: ArrayLike,
        size: Size = None,
        rng: Rng = None,
        dtype: DTypeLike = np.float64,
        out: Output | None = None,
        workers: int = 1,
        antithetic: bool = False,
    ) -> Any:
        """One draw for each value of the parameters, or `size` draws that they broadcast to.

        The options are as for `Distribution.sample`.
        """
        given, workers = self._checked(parameters), sampling.check_workers(workers)
        array = prepare(size, dtype, out, **dict(zip(_NAMES[len(given)], given, strict=True)))

        def invert(signed: Floats, place: slice, draws: Floats) -> None:
            a, b = _parts(given, array.shape, place)
            self._engine.quantiles(self._layout, signed, a, b, draws)
            if array.itemsize == 4:
                sampling.keep_in_float32(draws, *self._ends(a, b))

        sampling.fill_by(invert, flat(array), rng, workers, bool(antithetic))
        return sampling.delivered(array, size, out)

    def _ends(self, a: Floats, b: Floats) -> Floats:
        if not self._engine.ends_move:
            return np.array(self._engine.support)[:, None]
        ends = np.empty((2, len(a)))
        for end, zero in zip(ends, (0.0, -0.0), strict=True):
            self._engine.quantiles(self._layout, np.full(len(a), zero), a, b, end)
        return ends

    def draw(self, generator: np.random.Generator, *parameters: float) -> float:
        """One draw from the generator's own bits. Meant for loops inside `numba.njit`."""
        from .kernels.extension import draw_one

        a, b = np.r_[self._point(parameters), 0][:2].tolist()
        return sampling.draw_with(generator, draw_one, self._layout, a, b)

    def _point(self, parameters: tuple[Any, ...]) -> Floats:
        given = self._checked(parameters)
        if any(values.ndim for values in given):
            raise TypeError("this method takes one number for each parameter")
        return np.array(given)

    def _apply(
        self, name: str, values: Any, parameters: tuple[Any, ...], kernel: Callable[..., None]
    ) -> Any:
        """`kernel` takes a chunk of the values, of the parameters, and of the result."""
        self._check_count(parameters)
        if any(lazy_data(each) is not None for each in (values, *parameters)):
            from ..law.lazy import apply_lazily

            return apply_lazily(self, name, *([] if values is None else [values]), *parameters)
        first = plain(name, 0 if values is None else values, name in ("ppf", "isf"))
        given = self._checked(parameters)
        out = np.empty(np.broadcast_shapes(first.shape, *(each.shape for each in given)))
        for _, place in chunks(out.size):
            kernel(
                part_of(first, out.shape, place), *_parts(given, out.shape, place), flat(out)[place]
            )
        return out[()]

    def _quantile(self, name: str, u: Any, parameters: tuple[Any, ...]) -> Any:
        def kernel(u: Floats, a: Floats, b: Floats, out: Floats) -> None:
            entries.to_signed(u, name == "isf", u)
            self._engine.quantiles(self._layout, u, a, b, out)

        return self._apply(name, u, parameters, kernel)

    def _of_x(
        self, name: str, x: Any, parameters: tuple[Any, ...], what: int, then: Any = None
    ) -> Any:
        def kernel(x: Floats, a: Floats, b: Floats, out: Floats) -> None:
            entries.functions_of_x(self._layout, x, a, b, what, out)
            if then is not None:
                out[:] = then(out)

        return self._apply(name, x, parameters, kernel)

    def ppf(self, u: ArrayLike, *parameters: ArrayLike) -> Any:
        """The quantile function. At 0 and 1 it gives the ends of the member's support."""
        return self._quantile("ppf", u, parameters)

    def isf(self, p: ArrayLike, *parameters: ArrayLike) -> Any:
        """The x above which lies probability p."""
        return self._quantile("isf", p, parameters)

    def cdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The probability below x."""
        return self._of_x("cdf", x, parameters, CDF)

    def sf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The probability above x."""
        return self._of_x("sf", x, parameters, SF)

    def pdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The normalised density."""
        return self._of_x("pdf", x, parameters, DENSITY)

    def logcdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `cdf`."""
        return self._of_x("logcdf", x, parameters, SIGNED, log_tail)

    def logsf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `sf`."""
        return self._of_x("logsf", x, parameters, SIGNED, lambda signed: log_tail(-signed))

    def logpdf(self, x: ArrayLike, *parameters: ArrayLike) -> Any:
        """The logarithm of `pdf`."""
        return self._of_x("logpdf", x, parameters, DENSITY, log_in_place)

    def log_area(self, *parameters: ArrayLike) -> Any:
        """The logarithm of `area`, to within half the u-resolution."""
        return self._apply(
            "log_area", None, parameters, lambda _, *rest: entries.log_areas(self._layout, *rest)
        )

    def area(self, *parameters: ArrayLike) -> Any:
        """The integral of the function as given."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_area(*parameters))

    def at(self, *parameters: float) -> Distribution:
        """One member, with the family's accuracy. No user function is called."""
        return Distribution(self._engine.member(self._point(parameters)))

    def report(self) -> Report:
        """What was asked for, and what was reached at the parameters that setup tested."""
        return self._engine.report()

    def plot(self) -> "Figure":
        """Plot some members' densities, and the quantiles along each parameter."""
        from ..law.plotting import plot_family

        return plot_family(self, self._engine.kind == "rows")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the family to exactly `path`. `pinv.load` reads it."""
        from ..table.archive import write_archive

        write_archive(path, self._engine.kind, *self._engine.contents())

    def __repr__(self) -> str:
        ranges = " and ".join(f"({low:g}, {high:g})" for low, high in self.ranges)
        return (
            f"<pinv.Family for {ranges}: {self.nbytes / 1e6:.2g} MB, "
            f"u_resolution={self.u_resolution:.2g}>"
        )

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()


def _parts(parameters: list[Floats], shape: tuple[int, ...], place: slice) -> tuple[Floats, Floats]:
    """One chunk of both parameters, as the kernels take them."""
    parts: list[Any] = [
        flat(values)[place]
        if values.shape == shape and values.flags.writeable
        else part_of(values, shape, place)
        for values in parameters
    ]
    return parts[0], parts[1] if parts[1:] else _NO_PARAMETER
