"""The `Joint` of a grid or a histogram."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from robust_uniform.bits import Rng, gives_words, sources
from robust_uniform.outputs import Output, chunks
from robust_uniform.stream import CHUNK
from robust_uniform.uneven import draw_signed_halves

from ..diagnostics import Report
from ..distribution import Distribution
from ..kernels import vector
from ..law.engine import Contents
from ..law.threads import check_workers, share_out
from ..options import LINE, Accuracy
from ..setup import build_table_from_points
from ..sources.points import Points
from ..tools.floats import EPSILON, Floats
from .grid_engine import Grid
from .joint_law import Joint
from .law import Family
from .rows_engine import RowEngine

_PLAIN_EXPONENT = 800  # of the greatest height: it leaves room in float64 for sums and for tails


class GridJoint(Joint):
    """One kernel gives all its variables. `marginal` and `conditional` are built on first use."""

    __slots__ = ("_accuracy", "_grid", "_zeroed")
    _grid: Grid
    _accuracy: Accuracy
    _zeroed: float

    def __init__(self, grid: Grid, accuracy: Accuracy, zeroed: float = 0.0) -> None:
        self._set(_grid=grid, _accuracy=accuracy, _zeroed=zeroed)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return GridJoint, (self._grid, self._accuracy, self._zeroed)

    def __getattr__(self, name: str) -> Any:
        """Python calls this for a slot that is still empty."""
        if name == "marginal":
            self._set(marginal=self._marginal())
        elif name in ("conditional", "_bins") and len(self._grid.axes) > 1:
            self._set(**self._conditional())
        return object.__getattribute__(self, name)

    def _marginal(self) -> Distribution:
        grid = self._grid
        y = np.r_[grid.summed(1), 0] if grid.is_flat else grid.summed(1)
        points = Points(grid.axes[0], y, "step" if grid.is_flat else "linear", self._zeroed)
        table = build_table_from_points(points, LINE, self._accuracy)
        return Distribution(replace(table, area=self.area, log_area=self.log_area))

    @np.errstate(over="ignore")
    def _conditional(self) -> dict[str, Any]:
        grid = self._grid
        x, y = grid.axes[:2]
        heights = np.ldexp(grid.summed(2), grid.exponent_of(2))
        if not grid.is_flat:
            engine = RowEngine(y, heights, "linear", self._accuracy, lets_empty=True, nodes=x)
            return {"conditional": Family(engine), "_bins": None}
        low, high = self.marginal.support
        holds = (grid.summed(1) > 0) & (x[:-1] < x[1:]) & (low <= x[:-1]) & (x[1:] <= high)
        engine = RowEngine(y, heights[holds], "step", self._accuracy, density=True)
        engine.row_name = "the parameter, which is not x but counts x's bins that are not empty,"
        return {"conditional": Family(engine), "_bins": x[:-1][holds]}

    @property
    def event_shape(self) -> tuple[int, ...]:
        return (len(self._grid.axes),)

    @property
    def area(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.ldexp(self._grid.total, self._grid.exponent_of(0)))

    @property
    def log_area(self) -> float:
        return self._grid.log_area

    @property
    def u_resolution(self) -> float:
        return self._accuracy.u_resolution

    @property
    def is_direct(self) -> bool:
        return False

    def _fill(self, out: Output, rng: Rng, workers: int, antithetic: bool) -> None:
        grid = self._grid
        count = len(grid.axes)
        points: Any = np.asarray(out).reshape(-1, count)
        bounds = None if out.dtype == np.float64 else grid.bounds_in(out.dtype)
        workers = check_workers(workers)
        source = sources(rng)

        def work(numbers: range) -> None:
            longest = min(CHUNK, len(points))
            signed = np.empty((count, longest))
            for number in numbers:
                target = points[number * CHUNK : (number + 1) * CHUNK]
                for axis in range(count):
                    halves = signed[axis, : len(target)]
                    stream = number * count + axis
                    draw_signed_halves(source(len(halves)), stream, halves, antithetic)
                found = target if bounds is None else np.empty(target.shape)
                grid.quantiles(signed.reshape(-1), (1, longest), found, bounds)
                if found is not target:
                    target[:] = found

        share_out(work, len(points), 1 if gives_words(rng) else workers)

    def _points(self, u: Floats) -> Floats:
        count = u.shape[-1]
        out = np.empty(u.shape)
        given, points = u.reshape(-1, count), out.reshape(-1, count)
        for _, place in chunks(len(points)):
            signed = np.empty(given[place].size)
            vector.to_signed(given[place].reshape(-1), False, signed)
            self._grid.quantiles(signed, (count, 1), points[place])
        return out

    @np.errstate(divide="ignore", over="ignore")
    def _density(self, points: Floats, log: bool) -> Any:
        grid = self._grid
        heights = grid.heights(points.reshape(-1, len(grid.axes))).reshape(points.shape[:-1])
        total, shift = math.frexp(grid.total)
        shift += sum(grid.scales)
        if not log:
            return np.ldexp(heights / total, -shift)[()]
        fractions, exponents = np.frexp(heights / total)
        return (np.log(fractions) + (exponents - shift) * math.log(2))[()]

    def report(self) -> tuple[Report, ...]:
        if self._fits_version_2():  # its `conditional` counts bins, and so does that one's report
            return super().report()
        return tuple(map(self._report, range(len(self._grid.axes))))

    def _report(self, number: int) -> Report:
        axes = self._grid.axes[: number + 1]
        *ranges, support = ((float(x[0]), float(x[-1])) for x in axes)
        if not ranges:
            y = self._grid.summed(1)
            holds = np.flatnonzero((y if self._grid.is_flat else y[1:] + y[:-1]) > 0)
            support = float(axes[0][holds[0]]), float(axes[0][holds[-1] + 1])
        rounding = EPSILON * math.sqrt(sum(map(len, axes)))
        options: dict[str, Any] = vars(self._accuracy) | {"order": 0}
        return Report(
            support,
            area=math.nan if ranges else self.area,
            log_area=math.nan if ranges else self.log_area,
            intervals=math.prod(len(x) - 1 for x in axes),
            calls=0,
            evaluations=0,
            u_error=rounding,
            tail_error=rounding,
            tail_floors_reached=(self._accuracy.tail_floor,) * 2,
            zeroed=0.0 if ranges else self._zeroed,
            ranges=tuple(ranges),
            **options,
        )

    def _fits_version_2(self) -> bool:
        """That holds a histogram of two axes, if its heights are floats in their own unit."""
        grid = self._grid
        exponent = math.frexp(grid.values.max())[1] + grid.exponent
        return grid.is_flat and len(grid.axes) == 2 and abs(exponent) < _PLAIN_EXPONENT

    def _contents(self) -> Contents:
        grid = self._grid
        if self._fits_version_2():
            kind, header, arrays = super()._contents()
            return Contents(kind, header | {"is_grid": True}, arrays | {"edges": grid.axes[0]})
        header = {
            "axes": len(grid.axes),
            "bins": grid.is_flat,
            "exponent": grid.exponent,
            "log_area": grid.log_area,
            "options": vars(self._accuracy),
            "zeroed": self._zeroed,
        }
        arrays = {f"axis_{number}": x for number, x in enumerate(grid.axes)}
        return Contents("grid", header, arrays | {"values": grid.values})

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self._grid.values.shape))
        return f"<pinv.Joint of {shape} {'bins' if self._grid.is_flat else 'nodes'}>"
