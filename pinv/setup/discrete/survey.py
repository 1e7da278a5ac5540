"""The values of a function on whole numbers: close in on its peaks and edges, and fill in."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...sources.pmf import WHOLE, Pmf
from ...tools.floats import Flags, Floats, Indices

MAX_LISTED = 1 << 22
WINDOW = 1 << 12  # whole numbers that are listed on each side of an end, an edge or a peak
UNDERFLOW = -600.0  # a level below this may be the last before a rounded zero
_MOST_PEAKS = 256  # on which the survey closes in
_MOST_HOLES = 8  # with more stretches of zeros, every number must be tried
_MAX_ROUNDS = 64  # 14 bring a gap of 2**53 down to one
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

    @functools.cached_property
    def _log_cells(self) -> Floats:
        """The mass of each point with half of each gap beside it."""
        return self.levels + np.log1p(np.r_[self.gaps, 0] / 2 + np.r_[0, self.gaps] / 2)

    @functools.cached_property
    def log_total(self) -> float:
        """Of all the mass; exact where no gap lies beside mass."""
        top = float(self._log_cells.max())
        return top + math.log(np.exp(self._log_cells - top).sum())

    @property
    def shares(self) -> Floats:
        """The share of the mass that each point stands for."""
        return np.exp(self._log_cells - self.log_total)

    @property
    def weights(self) -> tuple[Floats, float]:
        """The masses with all their digits, and the logarithm of their unit."""
        if not self.pmf.is_log:
            return np.where(self.levels > -np.inf, self.values, 0), 0.0
        top = float(self.levels.max())
        return np.exp(self.levels - top), top

    def outward(self, direction: int) -> Indices:
        """The points from the highest one to the lower (-1) or the upper (1) end."""
        return np.arange(len(self.j))[int(self.levels.argmax()) :: direction]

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

    @property
    def span(self) -> tuple[float, float]:
        """The numbers that may matter. Among holes, the next atom may lie as far out again."""
        first, last = self.j[self.heavy][[0, -1]]
        reach = 1.5 * (last - first) // 1 if self.has_holes else 0
        return max(first - reach, self.pmf.low), min(last + reach, self.pmf.high)

    @property
    def is_long(self) -> bool:
        """Whether those are too many to list."""
        low, high = self.span
        return high - low >= MAX_LISTED


def around(points: Floats) -> Floats:
    """The windows around these points."""
    return (points[:, None] + np.arange(-WINDOW, WINDOW + 1.0)).ravel()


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
        if survey.has_holes:
            if survey.is_long:
                return survey, False
            low, high = survey.span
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
