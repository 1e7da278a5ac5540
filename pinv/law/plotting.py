"""The picture of a distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from ..diagnostics import u_errors
from ..table.arrays import Table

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


def plot_family(family: Any, is_rows: bool, whole: tuple[bool, ...] = ()) -> Figure:
    """Some members; then the quantiles along each parameter, with the others midway."""
    count = len(family.ranges)
    figure, axes = pyplot.subplots(
        1, 1 + count, figsize=(4.4 * (1 + count), 3.8), layout="constrained"
    )
    spaced = [
        np.geomspace if low > 0 and high > 20 * low else np.linspace for low, high in family.ranges
    ]
    grids = np.array(
        [space(a, b, _BINS + 1) for space, (a, b) in zip(spaced, family.ranges, strict=True)]
    )
    grids = grids.round() if is_rows else grids
    grids[np.flatnonzero(whole)] = grids[np.flatnonzero(whole)].round()
    is_discrete = hasattr(family, "pmf")
    for point in np.unique(grids[:, :: _BINS // 4], axis=1).T:
        x = np.linspace(family.ppf(0.01, *point), family.ppf(0.99, *point), _POINTS)
        label = ", ".join(f"row {v:.0f}" if is_rows else f"{v:.3g}" for v in point)
        if is_discrete:
            _masses(axes[0], family, point, label)
        else:
            axes[0].plot(x, family.pdf(x, *point), linewidth=1, label=label)
    variable, height = ("k", "probability") if is_discrete else ("x", "density")
    axes[0].set(title="Members", xlabel=variable, ylabel=height)
    if is_discrete:
        _scale_masses(axes[0])
    for axis, panel in enumerate(axes[1:]):
        parameters = [grid if k == axis else grid[_BINS // 2] for k, grid in enumerate(grids)]
        for u in (0.99, 0.9, 0.5, 0.1, 0.01):
            panel.plot(grids[axis], family.ppf(u, *parameters), linewidth=1, label=f"u = {u}")
        name, scale = (
            "row" if is_rows else f"parameter {axis + 1}",
            "log" if spaced[axis] is np.geomspace else "linear",
        )
        panel.set(title="Quantiles", xlabel=name, ylabel=variable, xscale=scale)
    for panel in axes:
        panel.legend(frameon=False)
    return figure


def _masses(panel: Axes, family: Any, point: Any, label: str) -> None:
    """Dots on a thin line; or the line alone, where they would run together."""
    first, last = family.ppf([0.001, 0.999], *point)
    spread = np.linspace(first, last, _POINTS)
    k = np.unique(np.r_[spread, first - 1 + np.geomspace(1, last - first + 1, _POINTS)].round())
    marker = "." if len(k) < _BINS else ""
    panel.plot(k, family.pmf(k, *point), marker=marker, linewidth=0.7, label=label)


def _scale_masses(panel: Axes) -> None:
    """Logarithmic, if the members differ so much that some would not show."""
    widths = [np.ptp(np.asarray(line.get_xdata())) + 1 for line in panel.lines]
    heights = [np.max(line.get_ydata()) for line in panel.lines]
    if max(widths) > _BINS and max(widths) > 20 * min(widths):
        panel.set_xscale("symlog", linthresh=2)
        panel.autoscale_view()
    if max(heights) > 50 * min(heights):
        panel.set(yscale="log", ylim=(min(heights) / 100, 2 * max(heights)))
    else:
        panel.set_ylim(bottom=0)


def plot_joint(law: Any, rng: Rng) -> Figure:
    """The density, and a histogram of draws."""
    figure, axes = pyplot.subplots(1, 2, figsize=(8.8, 3.8), layout="constrained", sharey=True)
    draws = law.sample(_DRAWS, rng=rng)
    lows, highs = np.quantile(draws, [0.002, 0.998], axis=0)
    x, y = np.linspace(lows, highs, _BINS).T
    axes[0].pcolormesh(x, y, law.pdf(np.stack(np.meshgrid(x, y), axis=-1)))
    axes[1].hist2d(*draws.T, bins=(x, y))
    axes[0].set(title="Density", xlabel="x", ylabel="y")
    axes[1].set(title=f"{_DRAWS:,} draws", xlabel="x")
    return figure


def plot_pairs(law: Any, rng: Rng) -> Figure:
    """Histograms of the draws: each variable's on the diagonal, and each pair's below it."""
    (count,) = law.event_shape
    side = min(1.6 + 2.2 * count, 16)  # inches
    figure, axes = pyplot.subplots(
        count, count, figsize=(side, side), layout="constrained", sharex="col", squeeze=False
    )
    draws = law.sample(_DRAWS, rng=rng).T
    lows, highs = np.quantile(draws, [0.001, 0.999], axis=1)
    edges = np.linspace(lows, highs, _BINS // 2 + 1).T
    for (row, column), panel in np.ndenumerate(axes):
        if column > row:
            panel.remove()
        elif column == row:
            panel.stairs(*np.histogram(draws[row], edges[row]), fill=True, color="0.7")
            panel.set_yticks([])
        else:
            panel.hist2d(draws[column], draws[row], (edges[column], edges[row]), cmin=1)
            panel.tick_params(labelleft=column == 0)
    for number in range(count):
        axes[-1, number].set_xlabel(f"axis {number}")
        axes[number, 0].set_ylabel(f"axis {number}" if number else "draws")
    figure.suptitle(f"{_DRAWS:,} draws")
    return figure
