"""Members -> a table: fit a box, and divide it until it passes."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ...errors import AccuracyError, held_warnings, warn
from ...options import Accuracy
from ...sources.function import quietly
from ...sources.pmf import WHOLE
from ...tools.floats import Floats
from ...tools.progress import progress
from ..direct.calls import BY_MEMBER
from .cover import Crowded
from .cuts import (
    LINEAR,
    LOG,
    LOGIT,
    MAX_BYTES,
    MOST_PARAMETERS,
    TERMS,
    TINY,
    Cuts,
    coordinate,
    frame_of,
    grid_of,
)
from .fit import LOST, Fit, Fitter, Marks, Nodes, marks_of
from .lots import Lot, Singles, Summer, margin_of
from .model import CountModel

_NODES = (1 - np.cos(np.linspace(0, math.pi, TERMS + 4))) / 2
_ALL_VALUES = 24  # a box with no more values of a parameter than this is fitted at them all
_FIRST_HALVINGS = (4, 1)  # of each range, for one and for two parameters
_LOST_SHARE = 0.25  # of the smallest tolerance: a tail that is lighter counts as nothing
_DEEPER = 2.0  # members are summed so much deeper, as a knot is not equally deep for all
_DEEPEST = 690.0  # near where a probability underflows
_NARROWEST = 1e-7  # of a box in its coordinate, or as a share of a linear range
_MEMBERS_IN_LOT = 256
_QUICK_BYTES = 1 << 26  # unless a table is insisted on
# Work is counted in values of a plain formula, as for any family.
_BOX_WORK, _SINGLE_WORK, _QUERY_WORK, _SCALAR_WORK, _CALL_WORK = 15_000, 500_000, 3, 20, 300


def _scale_of(low: float, high: float, is_whole: bool) -> str:
    """A cut goes like the logarithm of a small rate, or of a probability's distance from 1."""
    if low < 0 or high < math.sqrt(TINY):
        return LINEAR
    if high <= 1 and not is_whole:
        return LOGIT
    return LOG if high > 2 * low else LINEAR


class _Axis:
    """One parameter. A *side* holds its first and its last value in a box."""

    def __init__(self, low: float, high: float, is_whole: bool) -> None:
        self.side = np.array([low, high])
        self.is_whole = is_whole
        self.scale = _scale_of(low, high, is_whole)

    def _after(self, value: float) -> float:
        return value + 1 if self.is_whole else float(np.nextafter(value, np.inf))

    def _at(self, side: Floats, shares: Floats) -> Floats:
        low, high = coordinate(self.scale, side)
        values = low + (high - low) * shares
        if self.scale == LOG:
            values = np.exp(values)
        elif self.scale == LOGIT:
            values = np.where(values > 0, 1 - 1 / (1 + np.exp(values)), 1 / (1 + np.exp(-values)))
        return (values.round() if self.is_whole else values).clip(*side)

    def first_sides(self, halvings: int) -> list[Floats]:
        """0 and 1, which have no logarithm or logit, get boxes of their own."""
        low, high = self.side
        poles = []
        if self.scale != LINEAR and low < TINY:
            poles.append(np.array([low, 0.0 if self.is_whole else TINY]))
            low = self._after(poles[0][1])
        if self.scale == LOGIT and high == 1:
            poles.append(np.ones(2))
            high = np.nextafter(1.0, 0)
        return poles + self.divided(np.array([low, high]), halvings)

    def divided(self, side: Floats, halvings: int) -> list[Floats]:
        low, high = side
        if not halvings or low == high:
            return [side]
        middle = float(self._at(side, np.array(0.5)))
        middle = min(middle, high - 1 if self.is_whole else np.nextafter(high, -np.inf))
        halves = np.array([[low, middle], [self._after(middle), high]])
        return [part for half in halves for part in self.divided(half, halvings - 1)]

    def is_narrow(self, side: Floats) -> bool:
        """Whether a box that fails has no use for a narrower side."""
        if self.is_whole:
            return bool(side[0] == side[1])
        unit = np.ptp(self.side) if self.scale == LINEAR else 1.0
        return bool(np.ptp(coordinate(self.scale, side)) < _NARROWEST * unit)

    def nodes(self, side: Floats) -> Nodes:
        low, high = side
        step = self._after(low) - low
        is_complete = bool(high - low < _ALL_VALUES * step)
        if is_complete:
            values = np.unique((low + step * np.arange(_ALL_VALUES)).clip(low, high))
        elif self.scale != LINEAR and high <= TINY:
            values = side
        else:
            values = np.unique(np.r_[side, self._at(side, _NODES[1:-1])])
        middle, factor = frame_of(self.scale, side)
        return Nodes(values, (coordinate(self.scale, values) - middle) * factor, is_complete)


def _grid(values: list[Floats]) -> Floats:
    """Every combination, in columns."""
    return np.array(np.meshgrid(*values, indexing="ij")).reshape(len(values), -1)


class _Builder:
    def __init__(
        self, model: CountModel, accuracy: Accuracy, axes: list[_Axis], budget: float
    ) -> None:
        self.model = model
        self.axes = axes
        self.budget = budget
        self.accuracy = accuracy
        self.work = 0.0
        self.tried = 0
        self.nbytes = 0
        self.fits: list[Fit] = []
        shares = np.linspace(0, 1, 5 if len(axes) == 1 else 3)[1:-1]
        some = [np.unique(np.r_[axis.side, axis._at(axis.side, shares)]) for axis in axes]
        margin = max(_DEEPER * margin_of(accuracy), -_DEEPEST)
        self.summer = Summer(Singles(model, accuracy), _grid(some), margin)
        self.promise = replace(accuracy, tail_floor=float(self.summer.floors.max()))
        self.depth = -math.log(_LOST_SHARE * self.promise.smallest_tolerance)
        if self.depth > _DEEPEST:
            raise AccuracyError("a table does not reach so low a tail_floor.")

    def run(self) -> Cuts:
        halvings = _FIRST_HALVINGS[len(self.axes) - 1]
        waiting: deque[Floats] = deque([np.empty((0, 2))])
        for axis in self.axes:
            waiting = deque(np.r_[box, [s]] for box in waiting for s in axis.first_sides(halvings))
        count = 2
        with progress("fitting the family") as advance:
            shown = 0.0
            while waiting:  # `_check_size` ends it
                boxes = [waiting.popleft() for _ in range(min(count, len(waiting)))]
                try:
                    members, failed = self._fit(boxes)
                except Crowded:
                    if len(boxes) == 1:
                        raise AccuracyError(
                            "its members have mass on very many numbers, and their pmf is ragged "
                            "or noisy from one to the next."
                        ) from None
                    waiting.extendleft(boxes[::-1])
                    count = len(boxes) // 2
                    continue
                count = min(count + 1, _MEMBERS_IN_LOT * len(boxes) // members + 1)
                waiting.extend(failed)
                self._check_size(len(waiting))
                done = max(shown, len(self.fits) / (len(self.fits) + 2 * len(waiting)))
                advance(done - shown)
                shown = done
        return self._table()

    def _fit(self, boxes: list[Floats]) -> tuple[int, list[Floats]]:
        """How many members that took, and the parts of the boxes that failed."""
        nodes = [[axis.nodes(s) for axis, s in zip(self.axes, box, strict=True)] for box in boxes]
        points = [_grid([each.values for each in own]) for own in nodes]
        lot = Lot(self.summer, np.concatenate(points, axis=1))
        lot.keep_singles()
        self.work += _SINGLE_WORK * np.count_nonzero(~lot.vouched)
        self.tried += len(boxes)
        self._check_size(0)
        marks = marks_of(lot, self.depth)
        if not np.isfinite(marks[1:-1]).all() or np.abs(marks[len(marks) // 2]).max() > WHOLE / 2:
            raise AccuracyError("its members reach beyond the whole numbers of float64.")
        stops = np.cumsum([each.shape[1] for each in points])
        failed = []
        for box, own, members in zip(
            boxes, nodes, np.split(np.arange(stops[-1]), stops[:-1]), strict=True
        ):
            fitter = Fitter(lot, members, own, self.promise, self.depth)
            fit = fitter.fit(box, Marks(*marks[:, members]), self._whole)
            self.work += _BOX_WORK + _QUERY_WORK * fitter.queries
            if fit.box is None:
                failed += self._divided(box, fit.errors)
            else:
                self.fits.append(fit)
                self.nbytes += fit.box.polynomials.nbytes
        if self.summer.call.way == BY_MEMBER:
            self.work += _CALL_WORK * len(lot.sums.mass)
        return int(stops[-1]), failed

    @property
    def _whole(self) -> tuple[bool, ...]:
        return tuple(axis.is_whole for axis in self.axes)

    def _divided(self, box: Floats, errors: Floats) -> list[Floats]:
        """Along the parameter that errs most."""
        number = int(errors[: len(box)].argmax())
        axis = self.axes[number]
        if axis.is_narrow(box[number]):
            advice = " If it is a whole number, give its range as range(low, high + 1)."
            raise AccuracyError(
                f"near {self.model.name(box[:, 1].tolist())} the law jumps with a parameter, or "
                f"its pmf is noisy.{advice * (not any(self._whole))}"
            )
        halvings = 2 if 2**TERMS < errors[number] < math.sqrt(LOST) else 1
        parts = []
        for side in axis.divided(box[number], halvings):
            parts.append(box.copy())
            parts[-1][number] = side
        return parts

    def _check_size(self, waiting: int) -> None:
        """Give up as soon as the boxes that wait would be too many."""
        call = self.summer.call
        value_work = self.model.value_work if call.takes_arrays else _SCALAR_WORK
        work = self.work + value_work * call.evaluations
        advice = " Narrower ranges or a looser u_resolution may give one."
        if work * (1 + waiting / self.tried) > self.budget:
            raise AccuracyError(f"a table would take more than about ten seconds.{advice}")
        most = MAX_BYTES if self.budget == math.inf else _QUICK_BYTES
        if self.nbytes + _NODES.nbytes * TERMS**2 * waiting > most:
            raise AccuracyError(f"a table would take more than {most >> 20} MB.{advice}")

    def _table(self) -> Cuts:
        boxes = [fit.box for fit in self.fits if fit.box is not None]
        boxes.sort(key=lambda box: box.sides[:, 0].tolist())
        if grid_of(boxes) is None:
            raise AccuracyError("a table would need too many boxes. Give narrower ranges.")
        lower, upper = np.maximum(self.summer.floors, self.promise.tail_floor).tolist()
        return Cuts(
            boxes,
            tuple(axis.scale for axis in self.axes),
            self._whole,
            self.depth,
            self.accuracy,
            (lower, upper),
            max(fit.u_error for fit in self.fits),
            self.accuracy.tail_resolution and max(fit.tail_error for fit in self.fits),
            self.summer.call.evaluations,
        )


def build_cuts(
    model: CountModel,
    accuracy: Accuracy,
    ranges: tuple[tuple[float, float], ...],
    whole: tuple[bool, ...],
    budget: float,
) -> Cuts:
    """Raises AccuracyError if no table fits, or none within this much work."""
    if len(ranges) > MOST_PARAMETERS:
        raise AccuracyError(f"a table holds one or two parameters, not {len(ranges)}.")
    axes = [_Axis(*ends, is_whole) for ends, is_whole in zip(ranges, whole, strict=True)]
    with quietly(), held_warnings() as held:
        cuts = _Builder(model, accuracy, axes, budget).run()
    for message in held[:1]:
        warn(f"{message} Other members may be affected too.")
    return cuts
