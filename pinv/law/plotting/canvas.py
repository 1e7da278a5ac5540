"""What all pictures share: their sizes, and their frames."""

import math
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

DRAWS = 200_000  # a bin's noise is then a few hundredths of its height
BINS = 120
POINTS = 2000  # on a curve: several for each pixel
MOST_MARKS = 100  # more would run together
HEADROOM = 1.3  # above the highest point, for the legend
GREY = "0.82"  # of draws
_WIDTH, _HEIGHT = 4.4, 3.8  # of a panel, in inches
_COLUMNS = 3


def panels(count: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with so many, in rows."""
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    size = _WIDTH * columns, _HEIGHT * rows
    figure = pyplot.figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        panel.locator_params(axis="x", nbins=6)  # long numbers must not touch
    return figure, axes[:count]


def legend(panel: Any, title: str | None = None) -> None:
    """Of the panel and its second scale."""
    artists = [
        a for each in (panel, *panel.child_axes) for a in each.get_legend_handles_labels()[0]
    ]
    if artists:
        panel.legend(handles=artists, title=title, fontsize="small", edgecolor="none")


def whole_ticks(axis: Axis) -> None:
    """No tick between whole numbers."""
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
