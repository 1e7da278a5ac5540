"""The pictures of laws of several variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from ...tools.floats import Floats
from .canvas import BINS, DRAWS, GREY, panels
from .densities import LEVELS, window

_DIRECT_DRAWS = 5000  # each is a member to integrate
_UNCUT = 0.99  # of the cells that hold mass stay below the top of the scale, beside a pole
_TOWERING = 3  # times that height: a higher peak is cut off
_MOST_INCHES = 16


def _edges(draws: Floats, bins: int) -> Floats:
    """Across the body of one variable."""
    low, high = window(np.quantile(draws, LEVELS))
    margin = bins * np.spacing(max(abs(low), abs(high)))
    return np.linspace(low - margin, high + margin, bins + 1)


def _colours(heights: Floats) -> tuple[Normalize, bool]:
    """One scale from 0, and whether it cuts a peak off."""
    held = heights[np.isfinite(heights) & (heights > 0)]
    if not held.size:
        return Normalize(0, 1), False
    usual = np.quantile(held, _UNCUT)
    is_cut = bool(held.max() > _TOWERING * usual)
    return Normalize(0, usual if is_cut else held.max()), is_cut


def _cells(panel: Axes, x: Floats, y: Floats, heights: Floats, colours: Normalize) -> Any:
    """`heights` has a row for each x. Where there is no mass, the panel stays white."""
    return panel.pcolormesh(x, y, np.ma.masked_equal(heights.T, 0), norm=colours, rasterized=True)


def _colour_bar(panel: Axes, cells: Any, label: str, is_cut: bool) -> None:
    bar = panel.inset_axes((1.04, 0, 0.05, 1))
    panel.figure.colorbar(cells, cax=bar, label=label, extend="max" if is_cut else "neither")


def plot_joint(law: Any, names: Sequence[str], rng: Rng) -> Figure:
    """The density and a histogram of draws, in the same colours."""
    count = _DIRECT_DRAWS if law.is_direct else DRAWS
    draws = law.sample(count, rng=rng).T
    x, y = (_edges(each, BINS) for each in draws)
    middles = np.meshgrid(x[:-1] / 2 + x[1:] / 2, y[:-1] / 2 + y[1:] / 2, indexing="ij")
    density = law.pdf(np.stack(middles, axis=-1))
    colours, is_cut = _colours(density)
    figure, (exact, drawn) = panels(2, sharex=True, sharey=True)
    cells = _cells(exact, x, y, density, colours)
    step = 4 if law.is_direct else 2  # wider bins, so that each holds enough draws
    counts, x, y = np.histogram2d(draws[0], draws[1], (x[::step], y[::step]))
    _cells(drawn, x, y, counts / count / np.diff(x)[:, None] / np.diff(y), colours)
    _colour_bar(drawn, cells, "density", is_cut)
    exact.set(title="Density", xlabel=names[0], ylabel=names[1])
    drawn.set(title=f"{count:,} draws", xlabel=names[0])
    return figure


def plot_pairs(law: Any, rng: Rng) -> Figure:
    """Histograms of the draws: each variable's on the diagonal, and each pair's below it."""
    (count,) = law.event_shape
    draws = law.sample(DRAWS, rng=rng).T
    edges = [_edges(each, BINS // 3) for each in draws]
    pairs = {
        (row, column): np.histogram2d(draws[column], draws[row], (edges[column], edges[row]))[0]
        for row in range(count)
        for column in range(row)
    }
    colours, is_cut = _colours(np.array(list(pairs.values())))
    side = min(1.6 + 2.2 * count, _MOST_INCHES)
    figure, axes = pyplot.subplots(
        count, count, figsize=(side + 1, side), layout="constrained", sharex="col", squeeze=False
    )
    for (row, column), panel in np.ndenumerate(axes):
        if column > row:
            panel.remove()
        elif column == row:
            counts, _ = np.histogram(draws[row], edges[row])
            panel.stairs(counts, edges[row], fill=True, facecolor=GREY, edgecolor="C0", linewidth=1)
            panel.set(title=f"axis {row}", yticks=[])
        else:
            cells = _cells(panel, edges[column], edges[row], pairs[row, column], colours)
            panel.tick_params(labelleft=column == 0)
    for number in range(count):
        axes[-1, number].set_xlabel(f"axis {number}")
        axes[number, 0].set_ylabel(f"axis {number}" if number else "draws")
    if pairs:
        _colour_bar(axes[-1, -1], cells, "draws in a cell", is_cut)
    figure.suptitle(f"{DRAWS:,} draws")
    return figure
