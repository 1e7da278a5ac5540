"""The picture of a distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from .diagnostics import u_errors
from .table.arrays import Table

_DRAWS, _BINS, _POINTS = 200_000, 120, 2000
_SIDES = ("lower tail", "upper tail")
_MOST_MARKS = 5000


def plot(dist: Any, table: Table, cdf: Callable[[Any], Any] | None, rng: Rng) -> Figure:
    """Three panels: the density, the tails and the error."""
    figure, axes = pyplot.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    _density(axes[0], dist, rng)
    _tails(axes[1], dist, table)
    _error(axes[2], dist, table, cdf)
    for panel in axes:
        panel.legend(frameon=False)
    return figure


def _density(panel: Axes, dist: Any, rng: Rng) -> None:
    far_low, low, high, far_high = dist.ppf([1e-4, 0.1, 0.9, 1 - 1e-4])
    low, high = max(far_low, low - 2 * (high - low)), min(far_high, high + 2 * (high - low))
    margin = _POINTS * np.spacing(max(abs(low), abs(high)))
    x = np.linspace(low - margin, high + margin, _POINTS)
    counts, edges = np.histogram(dist.sample(_DRAWS, rng=rng), _BINS, (x[0], x[-1]))
    heights, density = counts / (_DRAWS * np.diff(edges)), dist.pdf(x)
    panel.stairs(heights, edges, fill=True, color="0.82", label=f"{_DRAWS:,} draws")
    panel.plot(x, density, linewidth=1, label="density")
    top = np.clip(density.max(), heights.max(), 3 * heights.max())
    panel.set(title="Density", xlabel="x", ylim=(0, 1.25 * top))


def _tails(panel: Axes, dist: Any, table: Table) -> None:
    for name, half, quantile in zip(_SIDES, table.halves, (dist.ppf, dist.isf), strict=True):
        p = np.geomspace(min(half.floor, 1e-3), 0.5, _POINTS)
        panel.plot(quantile(p).clip(-1e300, 1e300), p, label=name)
    body = np.abs(dist.ppf([0.1, 0.9])).max()
    if np.abs(panel.get_xlim()).max() > 1000 * body > 0:
        panel.set_xscale("symlog", linthresh=body)
        panel.locator_params(axis="x", numticks=7)
    panel.set(title="Tails", xlabel="x", ylabel="probability beyond x", yscale="log")


def _error(panel: Axes, dist: Any, table: Table, cdf: Callable[[Any], Any] | None) -> None:
    p = np.geomspace(min(half.p[0] for half in table.halves), 0.5, _POINTS)
    bound = np.maximum(*(table.accuracy.tolerance(p, half.floor) for half in table.halves))
    panel.plot(p, bound, color="black", linewidth=1, label="bound")
    for name, half in zip(_SIDES, table.halves, strict=True):
        groups = np.arange(0, len(half.ends), len(half.ends) // _MOST_MARKS + 1)
        errors = half.errors * table.accuracy.tolerance(half.p[:-1], half.floor)
        panel.plot(
            half.p[groups], np.maximum.reduceat(errors, groups), ".", markersize=3, label=name
        )
    if cdf is not None:
        u, errors = u_errors(dist, cdf)
        panel.plot(np.minimum(u, 1 - u), errors, ",", color="0.5", zorder=0, label="against cdf")
    panel.set(
        title="Error", xlabel="tail probability", ylabel="u-error", xscale="log", yscale="log"
    )
    panel.set_ylim(bound.min() / 1e3, bound.max() * 10)
