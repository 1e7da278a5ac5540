"""A rate for each bin -> pieces, exactly."""

import math
from typing import Any

import numpy as np

from ...errors import DensityError, NegativeDensity
from ...options import Accuracy, Domain
from ...sources.points import as_column
from ...tools.floats import EPSILON, LARGEST, Floats
from ..pieces import MAX_PIECES, MAX_TOTAL, Pieces

_OPEN_WIDTHS = 2.0 ** np.arange(0, 1023, 32)  # of the pieces in a bin that has no end
_MAX_BINS = MAX_PIECES - 2 * len(_OPEN_WIDTHS)
_ROUNDING = 8 * EPSILON  # by which edges may miss the period


@np.errstate(over="ignore", invalid="ignore")
def pieces_of_bins(
    rates: Any,
    edges: Any,
    domain: Domain | None,
    period: float | None,
    accuracy: Accuracy,
    zeroes: bool,
) -> Pieces:
    """With no domain, the bins' own serves."""
    rates, edges = _checked(rates, edges, zeroes)
    if period is None:
        domain = domain or (float(edges[0]), float(edges[-1]))
    else:
        domain = domain or (min(float(edges[0]), 0.0), math.inf)
        rates, edges = _one_period(rates, edges, period)
    repeats = period is not None and bool(rates.any())
    if period is None:
        rates, edges = _inside(rates, edges, domain)
    elif not repeats:  # no event ever comes
        rates, edges = np.zeros(1), np.clip(domain, -LARGEST / 4, LARGEST / 4)
    is_open = edges[-1] == math.inf and rates[-1] > 0
    if edges[-1] == math.inf:
        rates, edges = _with_last_bin_closed(rates, edges)
    masses = rates * np.diff(edges)
    if not masses.sum() <= MAX_TOTAL:
        raise DensityError(f"the integral of the rates exceeds {MAX_TOTAL:g}")
    return Pieces(
        edges,
        masses[:, None],
        np.zeros(len(masses)),
        domain,
        accuracy,
        repeats,
        beyond=math.inf if is_open and edges[-1] < LARGEST / 8 else 0.0,
        cause=f"the rate's integral overflows past t = {edges[-1]:.6g}" if is_open else "",
        error=EPSILON,
    )


def _checked(rates: Any, edges: Any, zeroes: bool) -> tuple[Floats, Floats]:
    rates = as_column("rate", [rates] if np.ndim(rates) == 0 else rates, _MAX_BINS)
    edges = as_column("edges", edges, _MAX_BINS + 1) + 0.0
    if not len(edges) == len(rates) + 1 > 1:
        raise DensityError(
            f"{len(rates)} rates need {len(rates) + 1} edges, not {len(edges)}. The last edge may "
            "be inf."
        )
    if not (rises := edges[1:] > edges[:-1]).all():
        at = int(rises.argmin())
        raise DensityError(f"edges must rise, but {edges[at]:g} is followed by {edges[at + 1]:g}")
    if edges[0] == -math.inf:
        raise DensityError("the first edge must be finite, not -inf")
    rates = np.maximum(rates, 0) if zeroes else rates
    if not (sound := (rates >= 0) & (rates < math.inf)).all():
        at = int(sound.argmin())
        where = f"{rates[at]:g} in bin {at}, from {edges[at]:g} to {edges[at + 1]:g}"
        if rates[at] < 0:
            raise NegativeDensity(f'the rate is negative: {where}. negative="zero" counts it as 0.')
        advice = ". For an event that is certain there, give a huge rate." * (rates[at] > 0).item()
        raise DensityError(f"the rate must be finite, but is {where}{advice}")
    return rates, edges


def _rates_from(rates: Floats, edges: Floats, t: Floats) -> Floats:
    """The rate just after each time."""
    return np.r_[0, rates, 0][edges.searchsorted(t, "right")]


def _one_period(rates: Floats, edges: Floats, period: float) -> tuple[Floats, Floats]:
    """The bins, turned so that they run from 0 to the period."""
    gap = period - (edges[-1] - edges[0])
    slack = _ROUNDING * max(period, abs(edges[0]))
    if gap < -slack:
        raise ValueError(f"edges span {edges[-1] - edges[0]:.17g}, more than period={period!r}")
    if gap > slack:
        rates = np.r_[rates, 0]
    phases = edges[: len(rates)] % period
    order = np.roll(np.arange(len(rates)), -int(phases.argmin()))
    cuts = np.maximum.accumulate(np.r_[0, phases[order], period])
    rates = rates[np.r_[order[-1], order]]
    return rates[np.diff(cuts) > 0], np.unique(cuts)


def _inside(rates: Floats, edges: Floats, domain: Domain) -> tuple[Floats, Floats]:
    cuts = np.unique(edges.clip(*domain))
    if len(cuts) < 2:
        raise ValueError(f"no bin lies in domain {domain}")
    return _rates_from(rates, edges, cuts[:-1]), cuts


def _with_last_bin_closed(rates: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """It ends where its integral, or float64, does."""
    longest = min(MAX_TOTAL / 2 / max(rates[-1], 1e-100), LARGEST / 4)
    further = edges[-2] + np.r_[_OPEN_WIDTHS[longest > _OPEN_WIDTHS], longest]
    cuts = np.unique(np.r_[edges[:-1], further])
    return _rates_from(rates, edges, cuts[:-1]), cuts
