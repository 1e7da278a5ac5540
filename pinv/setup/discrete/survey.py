"""Where a function on whole numbers has its mass: scan outward, close in on peaks, fill in."""

import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import AccuracyError, NoMassFound
from ...options import Accuracy
from ...sources.pmf import WHOLE, Pmf
from ...tools.floats import Flags, Floats

MAX_LISTED = 1 << 22
WINDOW = 1 << 12  # whole numbers that are listed on each side of an end, an edge or a peak
_DENSE = 1 << 17  # every number this near to 0 or the center is tried
_STEP, _FINER, _COSTLY_STEP = 1 / 1024, 64, 1 / 16  # beyond that, in the logarithm of the distance
_FAR_OCTAVES, _FAR_STEP, _FARTHEST = 32, 1 / 2, 1e300  # in each batch beyond 2**53
# Exact factorials get slower with k. Once the mass is found, a costly scan thins out, then stops.
_PATIENCE, _COSTLY, _TOO_COSTLY, _MAX_SECONDS = 0.25, 2e-5, 5e-3, 60.0
_NEGLIGIBLE = 1e-6  # of the smallest tolerance
_MOST_PEAKS, _MOST_HOLES, _MAX_ROUNDS = 256, 8, 64
_SECTIONS = np.arange(1, 16) / 16


@dataclass(frozen=True)
class Survey:
    """The function's values at sorted whole numbers."""

    pmf: Pmf
    j: Floats
    values: Floats
    margin: float  # the logarithm of the share of the mass that is negligible

    @functools.cached_property
    def levels(self) -> Floats:
        """-inf at a failure too."""
        levels = self.pmf.levels(self.values)
        return np.where(levels < np.inf, levels, -np.inf)

    @functools.cached_property
    def failed(self) -> Flags:
        return ~(self.pmf.levels(self.values) < np.inf)

    @functools.cached_property
    def gaps(self) -> Floats:
        """How many whole numbers lie between each point and the next."""
        return np.diff(self.j) - 1

    @functools.cached_property
    def log_masses(self) -> Floats:
        """Roughly, of each point with the gaps beside it."""
        return self.levels + np.log1p(np.r_[self.gaps, 0] + np.r_[0, self.gaps])

    @functools.cached_property
    def heavy(self) -> Flags:
        """Which points matter."""
        return self.log_masses > self.levels.max() + self.margin

    def plus(self, j: Floats) -> "Survey":
        """With these points too."""
        j = np.setdiff1d(j[(self.pmf.low <= j) & (j <= self.pmf.high)], self.j)
        return self.joined(j, self.pmf.values(j))

    def joined(self, j: Floats, values: Floats) -> "Survey":
        j, first = np.unique(np.r_[self.j, j], return_index=True)
        return Survey(self.pmf, j, np.r_[self.values, values][first], self.margin)

    @property
    def peaks(self) -> np.ndarray:
        """The highest local maxima."""
        levels = np.r_[-np.inf, self.levels, -np.inf]
        at = np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:]))
        return at[np.argsort(-self.log_masses[at], kind="stable")[:_MOST_PEAKS]]

    @property
    def edges(self) -> Flags:
        """Which gaps lie between real mass and none."""
        empty = self.levels == -np.inf
        return (self.heavy[:-1] & empty[1:]) | (self.heavy[1:] & empty[:-1])

    @property
    def has_holes(self) -> bool:
        """Whether zeros lie between the atoms, so that a sparse scan says little."""
        return int(self.edges.sum()) > 2 * _MOST_HOLES


def around(points: Floats) -> Floats:
    """The windows around these points."""
    return (points[:, None] + np.arange(-WINDOW, WINDOW + 1.0)).ravel()


def scan(pmf: Pmf, accuracy: Accuracy) -> Survey:
    """A first look, with all of the window around the highest point."""
    survey = Survey(
        pmf, np.empty(0), np.empty(0), math.log(_NEGLIGIBLE * accuracy.smallest_tolerance)
    )
    starts = {min(max(0.0, pmf.low), pmf.high), *([] if pmf.center is None else [pmf.center])}
    for zoom in (1, _FINER):
        for start in sorted(starts, key=lambda start: start != pmf.center):
            for direction in (1, -1):
                survey = survey.joined(*_outward(survey, start, direction, zoom))
        if survey.levels.max() > -np.inf:
            ends = np.array([end for end in (pmf.low, pmf.high) if abs(end) < WHOLE])
            return survey.plus(ends)
    found = "zero, NaN or infinite" if survey.failed.any() else "zero"
    if not pmf.is_log and survey.values.min() < 0:
        found = "negative or zero"
    raise NoMassFound(
        f"the pmf is {found} at all {len(survey.j):,} whole numbers tried. If its mass is narrow, "
        "give center or a smaller domain; if it overflows or underflows, use from_logpmf."
    )


def _outward(survey: Survey, start: float, direction: int, zoom: int) -> tuple[Floats, Floats]:
    """Points at growing distances, for as long as that is affordable."""
    pmf, began = survey.pmf, time.perf_counter()
    room = min((pmf.high - start) if direction > 0 else (start - pmf.low), _FARTHEST)
    dense = MAX_LISTED if room < MAX_LISTED or zoom > 1 else _DENSE
    top, step, found = survey.levels.max(initial=-np.inf), _STEP / zoom, []
    for near, far in _batches(room):
        if far > WHOLE:
            d = np.exp(np.arange(math.log(near), math.log(far), _FAR_STEP))
        elif far <= dense and step != _COSTLY_STEP:
            d = np.arange(near, far)
        else:
            d = np.exp(np.arange(math.log(near), math.log(far), step))
        j, clock = start + direction * np.unique(d.round().clip(near, room)), time.perf_counter()
        found.append((j, pmf.values(j)))
        each, spent = (time.perf_counter() - clock) / len(j), time.perf_counter() - began
        levels = pmf.levels(found[-1][1])
        highest = levels.max(where=levels < np.inf, initial=-np.inf)
        top = max(top, highest)
        is_past = highest + math.log(far) < top + survey.margin
        if is_past and (far > WHOLE or (step == _COSTLY_STEP and each > _TOO_COSTLY)):
            break
        if spent > _MAX_SECONDS:
            raise AccuracyError(
                f"the pmf takes {each:.2g} s for each value near k = {pmf.point(j[-1]):.0f}, and "
                "its mass has not ended there. Give a smaller domain, or use from_logpmf."
            )
        step = _COSTLY_STEP if is_past and spent > _PATIENCE and each > _COSTLY else _STEP / zoom
    return np.concatenate([j for j, _ in found]), np.concatenate([values for _, values in found])


def _batches(room: float) -> Iterator[tuple[float, float]]:
    near, far = 0.0, 64.0
    while near <= room:
        yield near, min(far, room * (1 + 1e-15) + 1)
        near, far = (
            far,
            far * (1.5 if far < _DENSE else 2 if far < WHOLE else 2.0**_FAR_OCTAVES) // 1,
        )


def resolved(survey: Survey) -> Survey:
    """Close in on each sharp peak and each edge."""
    for _ in range(_MAX_ROUNDS):
        if survey.has_holes:
            break
        levels, peaks = survey.levels, survey.peaks
        sharp = ~(np.abs(np.diff(levels)) < 1)
        beside = np.zeros(len(levels) + 1, bool)
        beside[peaks] = beside[peaks + 1] = True
        open_ = ((beside[1:-1] & sharp) | survey.edges) & (survey.gaps > 0)
        at = np.flatnonzero(
            open_ & (np.abs(survey.j[1:]) < WHOLE) & (np.abs(survey.j[:-1]) < WHOLE)
        )
        if not at.size:
            break
        survey = survey.plus(
            (survey.j[at, None] + np.diff(survey.j)[at, None] * _SECTIONS).round().ravel()
        )
    return survey


def filled(survey: Survey) -> tuple[Survey, bool]:
    """The survey with every whole number that matters, and True; or False if they are too many."""
    for _ in range(_MAX_ROUNDS):
        if survey.has_holes:  # the next atom may lie as far out again
            first, last = survey.j[survey.heavy][[0, -1]]
            reach = 1.5 * (last - first) // 1
            low, high = max(first - reach, survey.pmf.low), min(last + reach, survey.pmf.high)
            if high - low >= MAX_LISTED:
                return survey, False
            missing = np.setdiff1d(np.arange(low, high + 1), survey.j)
        else:
            at = np.flatnonzero((survey.heavy[:-1] | survey.heavy[1:]) & (survey.gaps > 0))
            if survey.gaps[at].sum() + survey.heavy.sum() > MAX_LISTED:
                return survey, False
            counts = survey.gaps[at].astype(int)
            firsts = survey.j[at] + 1 - (counts.cumsum() - counts)
            missing = firsts.repeat(counts) + np.arange(counts.sum())
        if not missing.size:
            return survey, True
        survey = survey.joined(missing, survey.pmf.values(missing))
    return survey, False
