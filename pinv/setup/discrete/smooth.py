"""Where a pmf has too many values to list, a density stands in for it.

Over each cell from k - 1/2 to k + 1/2, the density is the polynomial whose integrals over that cell
and its neighbours are the pmf's own values: the Euler-Maclaurin formula, with differences for the
derivatives. So rounding a draw gives the pmf exactly, and the density is smooth where the pmf is.
"""

import math
from dataclasses import replace

import numpy as np

from ...options import Region
from ...sources.density import Density
from ...sources.function import Function
from ...sources.pmf import Pmf
from ...tools.floats import Flags, Floats
from .survey import Survey

_REACH = 3
_OFFSETS = np.arange(-_REACH, _REACH + 1.0)
_POWERS = np.arange(1, len(_OFFSETS) + 1)
_CELL_INTEGRALS = (
    (_OFFSETS[:, None] + 0.5) ** _POWERS - (_OFFSETS[:, None] - 0.5) ** _POWERS
) / _POWERS
_TO_POWERS = np.linalg.inv(_CELL_INTEGRALS).T
_ROUGH = 1e-3  # with a larger third difference of the logarithm, the density is flat on the cell
_PROBES = 200
_FEW_SPIKES = 8  # more than these are taken for a pattern
_FINE = 2.0**50  # further out, the neighbours add nothing that float64 holds


def density_between(pmf: Pmf, listed: Floats, low: float, high: float, hints: Floats) -> Density:
    """The density for all whole numbers from `low` to `high` that are not in `listed`."""

    def levels(x: Floats) -> Floats:
        j, found = np.rint(x), np.full(len(x), -np.inf)
        open_ = (listed.take(listed.searchsorted(j), mode="clip") != j) & (low <= j) & (j <= high)
        far, near = open_ & (np.abs(j) >= _FINE), open_ & (np.abs(j) < _FINE)
        found[far] = pmf.levels(pmf.values(j[far]))
        found[near] = _in_cells(pmf, j[near], (x - j)[near])
        return found

    breaks = np.flatnonzero(np.diff(listed) > 1)
    walls = np.r_[listed[0] - 0.5, listed[breaks] + 0.5, listed[breaks + 1] - 0.5, listed[-1] + 0.5]
    first = walls[1 if breaks.size else -1] if listed[0] <= low else low
    last = np.sort(walls)[-2] if listed[-1] >= high else high
    inside = tuple(sorted(wall for wall in walls.tolist() if first < wall < last))
    region = Region(float(first), float(last), None, inside)
    points = tuple(x for x in hints.tolist() if first < x < last and x and math.isfinite(x))
    return Density(Function("logpdf", levels), replace(region, hints=points), is_log=True)


def _stencils(pmf: Pmf, j: Floats) -> tuple[Floats, Flags]:
    """The levels around each j, and whether they are smooth."""
    stencil = (j[:, None] + _OFFSETS).clip(pmf.low, pmf.high)
    levels = pmf.levels(pmf.values(stencil.ravel())).reshape(stencil.shape)
    return levels, np.abs(np.diff(levels, 3)).max(axis=1, initial=0) < _ROUGH


def spikes_in(survey: Survey) -> Floats:
    """The numbers amid the mass whose value stands out from those of their four neighbours."""
    if len(survey.j) < 5:
        return np.empty(0)
    near = np.lib.stride_tricks.sliding_window_view(survey.levels, 5)
    at = np.flatnonzero((survey.j[4:] - survey.j[:-4] == 4) & survey.heavy[2:-2])
    stands_out = np.abs(near[at, 2] - np.median(near[at], axis=1)) > _ROUGH
    return survey.j[at[stands_out] + 2]


def is_ragged(survey: Survey) -> bool:
    """Whether the part that is not listed jumps from one number to the next in many places."""
    j = survey.j[:-1][survey.heavy[:-1] & (survey.gaps > 2 * _REACH)]
    j = j[np.abs(j) < _FINE]
    if not j.size:
        return False
    is_smooth = _stencils(survey.pmf, j[:: len(j) // _PROBES + 1])[1]
    return is_smooth.mean() < 0.5 or _spikes_go_on(survey)


def _spikes_go_on(survey: Survey) -> bool:
    """Whether spikes, as on every hundredth number, reach to where not every number was tried."""
    spikes = spikes_in(survey)
    if len(spikes) <= _FEW_SPIKES:
        return False
    reach = (spikes[-1] - spikes[0]) / _FEW_SPIKES
    beside = (spikes[0] - reach <= survey.j[1:]) & (survey.j[:-1] <= spikes[-1] + reach)
    return bool((beside & survey.heavy[1:] & (survey.gaps > 0)).any())


def _in_cells(pmf: Pmf, j: Floats, offset: Floats) -> Floats:
    levels, is_smooth = _stencils(pmf, j)
    own = levels[:, _REACH]
    excess = np.expm1(levels - own[:, None]) @ _TO_POWERS
    change = np.polynomial.polynomial.polyval(offset, excess.T, tensor=False)
    return own + np.where(is_smooth & (np.abs(change) < 0.5), np.log1p(change), 0)
