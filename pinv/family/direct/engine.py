"""The engine of a family that holds its function."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...diagnostics import Report
from ...errors import PinvError
from ...kernels.quantities import DENSITY, SF, SIGNED
from ...law.engine import Contents, Parameters
from ...setup.integrate.lobatto import DEGREE
from ...table.arrays import Table
from ...tools.floats import Flags, Floats
from ...tools.progress import progress
from ..engines import FamilyEngine
from .answers import Answers, Audience
from .questions import Densities, Ends, LogAreas, Moments, Probabilities, Quantiles, Question

if TYPE_CHECKING:
    from ...kernels.extension import Scalars

Ranges = tuple[tuple[float, float], ...]

_NO_TABLE = "a direct family holds a Python function and no table, so it cannot {}"
_ADVICE = "Give ranges and direct=False for a table, or take one member with `at`."


class DirectEngine(FamilyEngine):
    """It takes any of `counts` parameters.

    One that the user did not ask for has `build_table`, so that what needs a table still works.
    """

    is_direct = ends_move = True
    nbytes = 0
    build_table: Callable[[], FamilyEngine] | None = None
    _table: FamilyEngine | None = None

    def __init__(self, answers: Answers, ranges: Ranges, counts: range) -> None:
        self.answers = answers
        self.ranges = ranges
        self.accuracy = answers.accuracy
        self.support = answers.model.widest
        self.floors = self.accuracy.tail_floor, self.accuracy.tail_floor
        self._counts = counts
        self._audience: Audience | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"build_table": None}

    @property
    def counts(self) -> range:
        return self._counts

    @contextmanager
    def for_call(self, questions: int) -> Iterator[Self]:
        engine = copy.copy(self)
        questions = max(questions, 1)
        with progress("integrating the members") as advance:
            engine._audience = Audience(lambda count: advance(count / questions))
            yield engine

    def _ask(self, question: Question, parameters: Parameters, out: Floats) -> None:
        points = np.array(parameters).reshape(len(parameters), out.shape[-1])
        self.answers.fill(question, points, out, self._audience or Audience())

    def _ask_some(
        self, kind: Any, values: Floats, parameters: Parameters, some: Flags, out: Floats
    ) -> None:
        """`kind` makes a question of the values. Where `some` is not set, the answer is NaN."""
        found = np.empty(np.count_nonzero(some))
        if len(found) == len(out):
            self._ask(kind(values), parameters, found)
            out[:] = found
        else:
            self._ask(kind(values[some]), [each[some] for each in parameters], found)
            out[:] = np.nan
            out[some] = found

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        is_end = signed == 0
        upper = np.signbit(signed[is_end])
        self._ask_some(Quantiles, signed, parameters, np.abs(signed) > 0, out)
        if upper.size:
            ends = np.empty((2, len(upper)))
            self._ask(Ends(), [each[is_end] for each in parameters], ends)
            out[is_end] = np.where(upper, ends[1], ends[0])

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        kind = Densities if quantity == DENSITY else Probabilities
        self._ask_some(kind, x, parameters, ~np.isnan(x), out)
        if quantity not in (DENSITY, SIGNED):
            is_own_tail = np.signbit(out) == (quantity == SF)
            out[:] = np.where(is_own_tail, np.abs(out), 1 - np.abs(out))

    def ends(self, parameters: Parameters) -> tuple[Floats, Floats]:
        ends = np.empty((2, _count(parameters)))
        self._ask(Ends(), parameters, ends)
        return ends[0], ends[1]

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        out = np.empty(len(center))
        self._ask(Moments(center, power, unit, self.accuracy), parameters, out)
        return out

    def log_areas(self, parameters: Parameters) -> Floats:
        out = np.empty(_count(parameters))
        self._ask(LogAreas(), parameters, out)
        return out

    def member(self, point: Floats) -> Table:
        single = self.answers.single(tuple(point.tolist()))
        table = single.engine.table
        self.answers.repeat_warnings(single)
        return table

    def report(self) -> Report:
        errors = {"u_error": math.nan, "tail_error": self.accuracy.tail_resolution and math.nan}
        return self._report(0, DEGREE, calls=0, evaluations=0, **errors)

    def tabled(self, use: str) -> FamilyEngine:
        if self._table is None:
            if self.build_table is None:
                raise TypeError(f"{_NO_TABLE.format(use)}. {_ADVICE}")
            try:
                self._table = self.build_table()
            except PinvError as error:
                raise TypeError(f"{_NO_TABLE.format(use)}: {error}") from None
        return self._table

    def contents(self) -> Contents:
        return self.tabled("be saved, though pickle takes it if it takes the function").contents()

    def scalars(self) -> "Scalars":
        return self.tabled("run inside numba").scalars()

    def arrays(self) -> tuple[Floats, Floats]:
        return self.tabled("run inside numba").arrays()


def _count(parameters: Parameters) -> int:
    return len(parameters[0]) if parameters else 1


class ShiftedEngine(DirectEngine):
    """One of SciPy's families. Its members are those of its shapes, then shifted and scaled.

    That is quicker, and keeps the digits near a pole that `loc` would round away.
    """

    def __init__(self, answers: Answers, ranges: Ranges, counts: range, shapes: int) -> None:
        super().__init__(answers, ranges, counts)
        self._shapes = shapes

    def _split(self, parameters: Parameters) -> tuple[Parameters, Any, Any]:
        """The shapes, `loc` and `scale`."""
        given = parameters[self._shapes :]
        loc: Any = given[0] if given else 0.0
        scale: Any = given[1] if given[1:] else 1.0
        sound = np.isfinite(loc) & (scale > 0) & (scale < np.inf)
        if not np.all(sound):
            point = [values[sound.argmin()] for values in parameters]
            with self.answers.model.naming(point):
                raise ValueError("loc must be finite, and scale finite and above 0")
        return parameters[: self._shapes], loc, scale

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        shapes, loc, scale = self._split(parameters)
        super().quantiles(signed, shapes, out)
        out[:] = loc + scale * out

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        shapes, loc, scale = self._split(parameters)
        super().at((x - loc) / scale, shapes, quantity, out)
        if quantity == DENSITY:
            out /= scale

    def ends(self, parameters: Parameters) -> tuple[Floats, Floats]:
        shapes, loc, scale = self._split(parameters)
        low, high = super().ends(shapes)
        return loc + scale * low, loc + scale * high

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        shapes, loc, scale = self._split(parameters)
        found = super().moment((center - loc) / scale, power, np.ones(len(center)), shapes)
        return found * (scale / unit) ** power

    def log_areas(self, parameters: Parameters) -> Floats:
        return super().log_areas(self._split(parameters)[0])
