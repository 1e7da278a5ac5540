"""The density of x: the area of each slice, as right as the probability beyond it demands."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import AccuracyError, NoMassFound, PinvError
from ...options import COARSEST, Accuracy, Region
from ...setup.locate.grid import FAR, anchors_of, first_grid
from ...setup.locate.scan import weigh
from ...sources.function import Function
from ...tools.floats import EPSILON, Flags, Floats
from ..direct.answers import Answers
from ..direct.calls import Caller
from ..direct.locate import SEARCHES
from ..direct.members import Members
from ..direct.sweep import Sweep, peaks_of
from ..models import Model, is_closed
from .answers import SliceAnswers
from .model import LANDMARKS, Guide

_FINENESS = {True: 16, False: 2}  # for a function that takes arrays, and for one that does not
_FINEST = 128
_BODY = 1e8  # from its reciprocal to here, the first look at a slice takes every wide scan
_NEIGHBOURS = 8  # empty slices, on each side of one in which mass is found, that are tried again
_RETRIES = 200
_PILOT_SHARES = np.array([0.5, 0.3, 0.7, 0.1, 0.9, 0.01, 0.99])  # of the mass, below each pilot
_SMOOTH = 1e-3  # of the u-resolution: the areas' noise, which the integration in x must not see
_LEAST_ERROR = 1e-13
_SHARE = 0.1  # of the tolerance, that the errors of the areas may take
_ROUGHEST = 1e-6  # the relative error of an area that holds little, but may still be looked at
_UNSEEN = 1e-12  # of the smallest tolerance: an error in mass that nothing depends on
_NEAR_ZERO = 1e4  # times |x| is the most that the slices beside 0 are taken to stand for
_MANY = 4096  # so many slices at once look for noise, or into features that are known already
_MOST_SLICES = 300_000
_MOST_ALONE = 3000  # slices that the ordinary setup integrates
_MOST_FAILURES = 4  # of the ordinary setup in a tail, before that tail is left rough
_CONTINUOUS = 1e-3  # a change of level
_NOTHING = 2000.0  # a level this far below the highest holds no mass, and its noise is no peak
_FAINT = 400.0  # a level this far below the highest is where the formula underflows


class Slices(NamedTuple):
    """Some slices' areas."""

    levels: Floats  # their logarithms
    errors: Floats  # as a share of each; 0 if it is as right as was asked


class ScanMadeFiner(Exception):
    """A slice has shown a narrow feature, which earlier ones may have missed."""


class Areas(Function):
    """Gives the logarithm of the area. It scans x once when it is made, as setup will."""

    def __init__(
        self, model: Model, region: Region, accuracy: Accuracy, advance: Callable[[float], object]
    ) -> None:
        super().__init__("logpdf", self)
        self._advance = advance
        self.failure: Exception | None = None  # that of a slice, which names it
        self.accuracy = accuracy
        self.answers = SliceAnswers(model, accuracy, Guide(), np.empty(0), 0)
        self.floor = 0.0  # below this tail probability, rough slices break the bound
        self.cause = ""  # why one of them is rough
        self._tight = replace(
            accuracy,
            u_resolution=max(_SMOOTH * accuracy.u_resolution, _LEAST_ERROR),
            tail_resolution=None,
        )
        self._exact = max(_SHARE * accuracy.u_resolution, self._tight.u_resolution / _SHARE)
        self._count_alone = 0
        self._grid = first_grid(region, anchors_of(region))
        self._find_mass()
        self.survey()

    def _members(self, x: Floats) -> tuple[Members, Flags]:
        """Those of the slices that have a width; and which those are."""
        members = Answers.members(self.answers, x[None])
        is_open = (members.ends[0] < members.ends[1]) & ~is_closed(*members.ends)
        return members.take(is_open), is_open

    def _locate(self, x: Floats, searches: int | np.ndarray) -> Floats:
        """Add these slices to the guide. Returns their rough levels."""
        guide, levels = self.answers.guide, np.full(len(x), -np.inf)
        todo, searches = np.arange(len(x)), np.broadcast_to(searches, len(x))
        guide.add(x, *np.full((2, len(x)), np.nan))
        for _ in range(_RETRIES):
            members, is_open = self._members(x[todo])
            todo = todo[is_open]
            if not todo.size:
                break
            peaks = peaks_of(self._call, self.answers.guided(members), searches[todo])
            found = peaks.level > -np.inf
            levels[todo] = peaks.log_area
            guide.add(x[todo][found], peaks.center[found], peaks.width[found])
            new, places = np.sort(guide.x.searchsorted(x[todo][found])), guide.x.searchsorted(x)
            near = new.searchsorted(places + _NEIGHBOURS) > new.searchsorted(places - _NEIGHBOURS)
            todo = np.flatnonzero(near & (levels == -np.inf))
            if not todo.size:
                break
        return levels

    def _find_mass(self) -> None:
        """Look for a peak in each slice of the grid, and examine a few where the mass is."""
        x, answers = self._grid, self.answers
        members, is_open = self._members(x)
        if not is_open.any():
            raise NoMassFound("the limits of y leave no room at any x that was tried.")
        self._call = _first_caller(answers.model, members, self.accuracy)
        in_body = (np.abs(x) < _BODY) & (np.abs(x) > 1 / _BODY)
        self._searches = len(SEARCHES) - (not self._call.takes_arrays)
        levels = self._locate(x, np.where(in_body | ~in_body.any(), self._searches, 1))
        if not (levels > -np.inf).any():
            middle = members.points[0, np.abs(np.log(np.abs(members.points[0]))).argmin()]
            with contextlib.suppress(NoMassFound):
                answers.single((middle,))  # it may be negative, say
            raise NoMassFound(
                "the density is zero or NaN at all points tried. Give smaller domains; if it "
                "underflows, pass its logarithm and log=True."
            )
        self._weigh(levels)
        examined, failures = [], []
        for place in dict.fromkeys(self._places(_PILOT_SHARES).tolist()):
            try:
                examined.append(answers.single((place,)))
            except PinvError as error:
                failures.append(error)
        if not examined:
            raise failures[0]
        answers.pilot_x = np.array([each.point[0] for each in examined])
        self._call = answers.caller(examined)
        self.fineness = _FINENESS[self._call.takes_arrays]
        members = answers.prepared(self._members(answers.pilot_x)[0])
        sweep = Sweep(self._call, members, self.accuracy, self.fineness)
        self._is_trusted = sweep.audit(np.arange(len(examined)), examined)
        self.fineness = sweep.fineness if self._is_trusted else self.fineness

    def _integrate(self, x: Floats, fineness: int) -> Slices:
        """Slices that are in the guide."""
        guide = self.answers.guide
        full = np.flatnonzero(guide.has_mass[guide.x.searchsorted(x)])
        found = Slices(np.full(len(x), -np.inf), np.zeros(len(x)))
        if not full.size:
            return found
        members = self.answers.prepared(self._members(x[full])[0])
        sweep = Sweep(self._call, members, self._tight, fineness)
        rough = sweep.peaks.log_area
        sweep.members = members._replace(harmless=self._harmless(x[full], rough))
        sweep.finest = _FINEST if self._call.takes_arrays else 8 * _FINENESS[False]
        found.levels[full] = rough
        found.errors[full] = 1.0
        for lot, batch in sweep.batches():
            sound = (batch.error < 1) & np.isfinite(batch.log_area)
            found.levels[full[lot[sound]]] = batch.log_area[sound]
            is_exact = batch.vouched & (batch.error < self._exact)
            errors = np.where(is_exact, 0.0, np.where(sound, batch.error, 1.0))
            guide.mark(x[full[lot]], batch.between_jumps(LANDMARKS))
            found.errors[full[lot]] = errors if self._is_trusted else 1.0
            self._advance(len(lot) / (2 * len(self._grid)))  # setup asks for about as many again
        self.fineness = max(self.fineness, sweep.fineness)
        return found

    def _weigh(self, levels: Floats) -> None:
        """Take the law of x, roughly, from the levels of the grid."""
        x = self._grid
        is_near = np.abs(x) < FAR
        weights = weigh(x, np.where(is_near | np.isinf(levels[is_near]).all(), levels, -np.inf))
        self._tails = np.array([weights.below[1:], weights.above[:0:-1]]) / weights.below[-1]
        self._top = weights.unit_level
        self._log_total = weights.log_unit + np.log(weights.below[-1])
        self._quartiles = self._places([0.25, 0.5, 0.75])

    def _places(self, shares: Any) -> Floats:
        """The points of the grid below which these shares of the mass lie."""
        return self._grid[self._tails[0].searchsorted(shares)]

    def _stakes(self, x: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """The probability of x's nearer tail, and the part of it that slices like these hold."""
        after = self._grid.searchsorted(x)
        below = self._tails[0].take(after, mode="clip")
        above = self._tails[1].take(after - 1, mode="clip")
        p = np.minimum(below, above)
        # In a valley they hold far less than the tail beyond, and so they do right beside 0.
        low, median, high = self._quartiles
        stretch = np.minimum(np.abs(x - median) + high - low, _NEAR_ZERO * np.abs(x))
        return p, np.fmin(p, np.exp(levels - self._log_total) * stretch)

    def _harmless(self, x: Floats, levels: Floats) -> Floats:
        """The logarithm of the error that each slice's area may have, from its rough level."""
        p, mass = self._stakes(x, levels)
        share = np.fmin(_SMOOTH * self.accuracy.tolerance(p) / mass, _ROUGHEST)
        unseen = np.log(_UNSEEN * self.accuracy.smallest_tolerance) + self._log_total
        unseen -= np.log(np.abs(x) + np.ptp(self._quartiles))
        return np.maximum(levels + np.log(share), unseen)

    def survey(self) -> None:
        """Forget all areas, and integrate the slices of the grid."""
        found = self._integrate(self._grid, self.fineness)
        self._weigh(found.levels)
        self._failures = [0, 0]
        self._sufficient = 0  # not yet known
        self._scanned = [self._grid]  # the slices that had the finest scan
        self.known_x = self._grid
        self.known = self._mended(self._grid, found)

    def _mended(self, x: Floats, found: Slices) -> Slices:
        """Give each slice that is too rough to the ordinary setup, the heaviest first."""
        p, mass = self._stakes(x, found.levels)
        doubts = found.errors * mass / _SHARE
        allowed = self.accuracy.tolerance(p)
        rough = np.flatnonzero(doubts > allowed)
        for k in rough[np.argsort(-mass[rough])]:
            side = int(x[k] > self._quartiles[1])
            is_harmless = doubts[k] <= self.accuracy.u_resolution  # to all but the tail's bound
            if not is_harmless or self._failures[side] < _MOST_FAILURES:
                try:
                    found.levels[k] = self._alone(float(x[k]), float(allowed[k] / mass[k]))
                    found.errors[k] = 0
                    continue
                except (PinvError, ValueError) as failure:
                    if not is_harmless:
                        self.failure = failure
                        raise
                    self.cause = self.cause or str(failure)
                    self._failures[side] += 1
            self.floor = max(self.floor, doubts[k] / (self.accuracy.tail_resolution or 1))
        return found

    def _alone(self, x: float, needed: float) -> float:
        """The level of one slice, with a relative error well below `needed`."""
        self._count_alone += 1
        if self._count_alone > _MOST_ALONE:
            raise AccuracyError(
                f"thousands of slices, such as that at x = {x:.12g}, have a pole, noise or a very "
                "narrow peak in y. Choose the variables so that it stays at one y, or loosen "
                "u_resolution."
            )
        own = replace(self._tight, u_resolution=min(max(needed, _LEAST_ERROR), COARSEST))
        return self.answers.model.integrate((x,), own)[0].log_area

    def __call__(self, x: Floats) -> Floats:
        self.calls += 1
        self.evaluations += len(x)
        if self.evaluations > _MOST_SLICES:
            raise AccuracyError(
                f"the integral over y is too noisy, or changes too often, near x = "
                f"{np.median(x):.6g}. Loosen u_resolution, or make the domains smaller."
            )
        new = np.setdiff1d(x, self.known_x)
        if new.size:
            fineness = self.fineness
            start = fineness
            if len(new) > _MANY and self._is_trusted:
                self._sufficient = self._sufficient or self.sufficient_fineness(-FAR, FAR)
                start = min(2 * self._sufficient, fineness)
            self._locate(new, np.where(self.answers.guide.is_empty(new), 1, self._searches))
            found = self._integrate(new, start)
            if self.fineness > fineness:
                raise ScanMadeFiner
            self._scanned += [new] * (start == fineness)
            pairs = zip(self.known, self._mended(new, found), strict=True)
            self.known_x, order = np.unique(np.r_[self.known_x, new], return_index=True)
            self.known = Slices._make(np.concatenate(pair)[order] for pair in pairs)
        levels = self.known.levels[self.known_x.searchsorted(x)]
        return np.where(levels < self._top - _NOTHING, -np.inf, levels)

    def starts_to_overflow(self, inner: float, outer: float) -> bool:
        """Or to underflow, which ends a tail just as well."""
        return bool(self(np.array([inner]))[0] < self._top - _FAINT)

    def is_continuous(self, edge: float, near: float) -> bool:
        """Whether the slice on an end of the domain has about the area of one near it."""
        x = np.array([edge, near])
        try:
            self._locate(x, self._searches)
            levels, errors = self._integrate(x, self.fineness)
        except Exception:  # the function need not be defined on an end
            return False
        return bool(abs(levels[0] - levels[1]) < _CONTINUOUS and not errors.any())

    def sufficient_fineness(self, low: float, high: float) -> int:
        """The least at which the slices from low to high come out as they are known."""
        if not self._is_trusted:
            return 0
        levels, errors = self.known
        sound = (low <= self.known_x) & (self.known_x <= high) & (errors == 0) & (levels > -np.inf)
        sound &= np.isin(self.known_x, np.concatenate(self._scanned))
        if not sound.any():
            return self.fineness
        members = self.answers.prepared(self._members(self.known_x[sound])[0])
        allowed = self.accuracy.u_resolution + 16 * EPSILON * np.abs(levels[sound])
        fineness = 1
        while fineness < self.fineness:
            sweep = Sweep(self._call, members, self.accuracy, fineness)
            agrees = True
            for lot, batch in sweep.batches():
                misses = np.abs(batch.log_area - levels[sound][lot]) > allowed[lot]
                agrees = not (misses & batch.vouched).any()
                if not agrees:
                    break
            if agrees:
                return min(sweep.fineness, self.fineness)
            fineness = 4 * sweep.fineness
        return self.fineness


def _first_caller(model: Model, members: Members, accuracy: Accuracy) -> Caller:
    """Before any mass is found, the ways to call the function are compared at moderate x and y."""
    sizes = np.abs(np.log(np.abs(members.points[0])))
    some = members.take(np.argsort(sizes)[:800:100])
    low, high = some.ends
    low = np.where(np.isinf(low), np.minimum(high, 1) - 2, low)
    high = np.where(np.isinf(high), np.maximum(low, -1) + 2, high)
    call = Caller(model, tuple(some.points[:, 0]), accuracy)
    call.learn(low + (high - low) * np.linspace(0.11, 0.93, 7)[:, None], some.points)
    return call
