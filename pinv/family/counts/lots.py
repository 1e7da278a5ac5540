"""Give each member to a batch if that can vouch for it, and else to the ordinary setup."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...errors import held_warnings, warn
from ...kernels.quantities import MASS, SIGNED
from ...law.tabled import TableEngine
from ...options import Accuracy
from ...setup.discrete.survey import UNDERFLOW
from ...tools.floats import EPSILON, Flags, Floats, Indices
from ..direct.calls import Caller
from ..models import Point
from . import rule
from .cover import MOST_IN_MEMBER, Cover, Crowded, cover
from .model import CountModel
from .scan import Batch, scan
from .sums import Sums, cumulative

_NEGLIGIBLE = 1e-3  # of the smallest tolerance
_REMEMBERED = 24  # single members, so that the next chunk or call finds them
_SPREAD = 3  # pilots, beside those in which a parameter is least and greatest
_PROBED = np.linspace(0.05, 0.95, 7)  # where the ways to call a function are compared
_AUDITED = 12  # probabilities in each tail
_FACTORIAL_FAILS = (170, 172)  # SciPy's overflows there with no signal
_FIRST_LOT, _MOST_IN_LOT = 128, 4096  # members
_PANELS_IN_LOT = 1 << 14  # that are aimed at: 2 MB of values


def margin_of(accuracy: Accuracy) -> float:
    """The logarithm of the share of the mass that is negligible."""
    return math.log(_NEGLIGIBLE * accuracy.smallest_tolerance)


class Singles:
    """Members by the ordinary setup. It remembers a few, and repeats what they warned of."""

    def __init__(self, model: CountModel, accuracy: Accuracy) -> None:
        self.model = model
        self.accuracy = accuracy
        self._built = functools.lru_cache(_REMEMBERED)(self._build)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Singles, (self.model, self.accuracy)

    def _build(self, point: Point) -> tuple[TableEngine, list[str]]:
        with held_warnings() as held:
            return TableEngine(self.model.table(point, self.accuracy)), held

    def __call__(self, point: Floats) -> TableEngine:
        engine, warnings = self._built(tuple(point.tolist()))
        for message in warnings:
            warn(f"at {self.model.name(point.tolist())}, {message}")
        return engine


def pilots_among(points: Floats) -> Floats:
    """The members in which a parameter is least or greatest, and some from all along."""
    spread = (np.arange(_SPREAD) * 2 + 1) * points.shape[1] // (2 * _SPREAD)
    return points[:, np.unique(np.r_[points.argmin(axis=1), points.argmax(axis=1), spread])]


def _least(single: TableEngine, u: Floats, upper: Flags) -> Floats:
    found = np.empty((2, len(u)))
    for side, row in enumerate(found):
        single.ppf(np.ascontiguousarray(u), bool(side), (), row)
    return np.where(upper, found[1], found[0])


class Summer:
    """A way to sum members, with which the pilots come out as by the ordinary setup."""

    def __init__(self, singles: Singles, pilots: Floats, margin: float | None = None) -> None:
        self.singles = singles
        self.model = singles.model
        self.accuracy = singles.accuracy
        self.margin = margin or margin_of(self.accuracy)
        self.every: Floats | None = None  # between these two, every number is tried
        self.in_batches = True
        self.floors = np.full(2, self.accuracy.tail_floor)
        low, high = self.model.whole_ends(pilots)
        self.call = Caller(self.model, tuple(pilots[:, 0]), self.accuracy)
        if not self.model.checks_itself(tuple(pilots[:, 0])):
            self._audit(pilots)
            return
        centers = np.nan_to_num(self.model.centers(pilots), posinf=0).sum(axis=0).round()
        probes = np.clip(centers + np.arange(len(_PROBED))[:, None], low, high)
        self.call.learn(np.tile(probes, 2), np.tile(pilots, 2))

    def _audit(self, pilots: Floats) -> None:
        """If the pilots show more than the batch found, try every number; or give up batches."""
        examined = [self.singles(point) for point in pilots.T]
        self.floors = np.max([single.floors for single in examined], axis=0)
        probes = np.array([_least(each, _PROBED, _PROBED < 0) for each in examined]).T
        self.call.learn(np.tile(probes, 2), np.tile(pilots, 2))
        if self._passes(pilots, examined):
            return
        tiny = np.full(2, self.accuracy.smallest_tolerance)
        ends = np.array([_least(each, tiny, np.array([False, True])) for each in examined])
        self.every = np.array([ends.min(), ends.max()])
        is_short = np.ptp(ends) < MOST_IN_MEMBER * rule.NODES / 4
        self.in_batches = is_short and self._passes(pilots, examined)

    def _passes(self, pilots: Floats, examined: list[TableEngine]) -> bool:
        return all(
            self._agrees(lot, member, single)
            for place, lot in self.lots(pilots)
            for member, single in enumerate(examined[place])
            if lot.vouched[member]
        )

    def _agrees(self, lot: "Lot", member: int, single: TableEngine) -> bool:
        accuracy = self.accuracy
        log_area = single.table.log_area
        allowed = accuracy.u_resolution + 16 * EPSILON * abs(log_area)
        if not abs(lot.sums.log_area[member] - log_area) <= allowed:
            return False
        p = np.geomspace(np.maximum(single.floors, accuracy.tail_floor), 0.5, _AUDITED).T.ravel()
        upper = np.arange(len(p)) >= _AUDITED
        k = _least(single, p, upper) - upper
        expected = single.values_at(k, (), SIGNED)
        found = cumulative(lot.sums.signed(np.full(len(k), member), k), np.signbit(expected))
        errors = np.abs(found - np.abs(expected))
        return bool((errors <= accuracy.tolerance(np.abs(expected), max(single.floors))).all())

    def lots(self, points: Floats) -> Iterator[tuple[slice, "Lot"]]:
        """All these members, as many at a time as suits the cache."""
        start = 0
        size = _FIRST_LOT
        while start < points.shape[1]:
            place = slice(start, min(start + size, points.shape[1]))
            try:
                lot = Lot(self, points[:, place])
            except Crowded:  # which one member alone never is
                size = max(size // 8, 1)
                continue
            yield place, lot
            start = place.stop
            size = min(size * _PANELS_IN_LOT // (len(lot.sums.mass) + 1) + 1, _MOST_IN_LOT)


class Lot:
    """Some members, which answer for themselves. Each question names its member."""

    def __init__(self, summer: Summer, points: Floats) -> None:
        model = summer.model
        self.points = points
        self._summer = summer
        low, high = model.whole_ends(points)
        self._batch = batch = Batch(summer.call, points, low, high, model.centers(points))
        scanned = scan(batch, summer.margin)
        if not summer.in_batches:
            scanned.top[:] = -np.inf
        found = cover(batch, scanned, summer.accuracy, summer.margin, summer.every)
        self.sums = Sums(found)
        self.vouched = found.is_settled & ~scanned.runs_into_failure & (self.sums.total > 0)
        self.vouched &= ~model.misses_its_sum(
            tuple(points[:, 0]), self.sums.log_area, summer.accuracy
        )
        self._ends = np.array([low, high])
        self._look_at_ends(found)
        self._singles: dict[int, TableEngine] | None = None

    def _look_at_ends(self, found: Cover) -> None:
        """Doubt a member whose mass meets a failure or a false zero. A true zero ends it."""
        batch = self._batch
        member, start, bits = found.panels
        least = found.top[member] + margin_of(self._summer.accuracy) - bits * math.log(2)
        heavy = found.levels > least
        k = rule.nodes_of(start, bits)
        ends = np.array([[np.inf], [-np.inf]]).repeat(batch.size, axis=1)
        np.minimum.at(ends[0], member, k.min(axis=0, where=heavy, initial=np.inf))
        np.maximum.at(ends[1], member, k.max(axis=0, where=heavy, initial=-np.inf))
        node, panel = np.isnan(found.levels).nonzero()
        own = member[panel]
        is_amid = (ends[0, own] <= k[node, panel]) & (k[node, panel] <= ends[1, own])
        self.vouched[own[is_amid]] = False
        if not batch.call.is_log:
            self.vouched &= found.top + margin_of(self._summer.accuracy) > UNDERFLOW

        sound = np.flatnonzero(self.vouched)
        outer = ends[:, sound] + [[-1], [1]]
        levels = batch.levels(outer, sound)
        self.vouched[sound[np.isnan(levels).any(axis=0)]] = False
        is_inside = (batch.low[sound] <= outer) & (outer <= batch.high[sound])
        side, at = (is_inside & (levels == -np.inf)).nonzero()
        self._ends[side, sound[at]] = ends[side, sound[at]]
        if at.size and not self._summer.model.is_support:
            zeros = outer[side, at]
            is_due = (_FACTORIAL_FAILS[0] <= zeros) & (zeros <= _FACTORIAL_FAILS[1])
            self.vouched[sound[at[is_due | self._leaves_range(zeros, sound[at])]]] = False

    def _leaves_range(self, k: Floats, member: Indices) -> Flags:
        """Where NumPy signals an overflow or an underflow in the formula."""
        signals: list[str] = []
        with np.errstate(over="call", under="call", call=lambda kind, _: signals.append(kind)):
            self._batch.call(k[None], self.points[:, member])
        if not signals or len(k) == 1:
            return np.full(len(k), bool(signals))
        halves = zip(np.array_split(k, 2), np.array_split(member, 2), strict=True)
        return np.concatenate([self._leaves_range(*half) for half in halves])

    def keep_singles(self) -> None:
        """Hold on to the tables of the other members, for more questions than one."""
        self._singles = {}

    def single(self, member: int) -> TableEngine:
        """One member, by the ordinary setup."""
        known = {} if self._singles is None else self._singles
        if member not in known:
            known[member] = self._summer.singles(self.points[:, member])
            self._summer.floors = np.maximum(self._summer.floors, known[member].floors)
        return known[member]

    def _answers(
        self,
        member: Indices,
        together: Callable[[Any], Floats],
        alone: Callable[[TableEngine, Indices], Any],
    ) -> Floats:
        """Both functions take the places of some of the questions."""
        vouched = self.vouched[member]
        if vouched.all():
            return together(slice(None))
        found = np.empty(len(member))
        if vouched.any():
            found[vouched] = together(vouched)
        for one in np.unique(member[~vouched]).tolist():
            at = np.flatnonzero(member == one)
            found[at] = alone(self.single(one), at)
        return found

    def signed(self, member: Indices, k: Floats) -> Floats:
        """The signed tail probability at whole numbers."""
        return self._answers(
            member,
            lambda at: self.sums.signed(member[at], k[at]),
            lambda single, at: single.values_at(k[at], (), SIGNED),
        )

    def least(self, member: Indices, u: Floats, upper: Flags) -> Floats:
        """The least k with `cdf >= u`; or with `sf <= u`, where `upper`. At 0 and 1, an end."""

        def together(at: Any) -> Floats:
            found = self.sums.least(member[at], u[at], upper[at])
            end = self._ends[((u[at] == 0) == upper[at]).astype(np.intp), member[at]]
            return np.where((u[at] == 0) | (u[at] == 1), end, found)

        return self._answers(member, together, lambda single, at: _least(single, u[at], upper[at]))

    def log_masses(self, member: Indices, k: Floats) -> Floats:
        """At whole numbers. Where the function fails, far from the mass, they are -inf."""

        def together(at: Any) -> Floats:
            own = member[at]
            levels = np.fmax(self._batch.levels(k[at][None], own)[0], -np.inf)
            return np.minimum(levels - self.sums.top[own] - np.log(self.sums.total[own]), 0.0)

        return self._answers(
            member, together, lambda single, at: np.log(single.values_at(k[at], (), MASS))
        )

    def log_areas(self, member: Indices) -> Floats:
        """The logarithm of the sum of the function as given."""
        return self._answers(
            member,
            lambda at: self.sums.log_area[member[at]],
            lambda single, at: single.table.log_area,
        )

    def means(self, member: Indices) -> Floats:
        """Of members with light tails."""
        return self._answers(
            member,
            lambda at: self.sums.means[member[at]],
            lambda single, at: single.moment(np.zeros(1), 1, np.ones(1), ()),
        )

    def moments(self, center: Floats, power: int, unit: Floats) -> Floats:
        """For every member, the mean of ((k - center) / unit)**power."""
        found = self.sums.moment(center, power, unit, self._summer.accuracy.tail_floor)
        for one in np.flatnonzero(np.isnan(found) | ~self.vouched).tolist():
            found[one] = self.single(one).moment(center[one:], power, unit[one:], ())[0]
        return found
