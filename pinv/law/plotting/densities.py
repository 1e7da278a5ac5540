"""Where to look at a density, and on which scales."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...tools.floats import Floats
from .canvas import BINS, DRAWS, GREY, HEADROOM, POINTS

Function = Callable[[Any], Any]

LEVELS = np.array([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4])  # the quantiles that `window` takes
_EVEN = (np.arange(POINTS) + 0.5) / POINTS
_REACH = 2  # widths of the body that a heavy tail gets
_VISIBLE = 0.02  # of the usual height: a far peak that is higher belongs in the picture
_MARGIN = 0.02  # of the window, so that an edge shows as one
_SKEWED = 10  # from the median to the ninth decile: such a law needs a logarithmic x
_ZOOMS, _ZOOM_POINTS = 3, 32  # together they close in on a peak by a factor of 4096
_GROWTH = 1.2  # a peak that gains more under the zoom is a pole
UNCUT = 0.95  # of the width stays below the cut of a pole
BASE = 0.2  # of the mass lies where the law is lower than its *base*
_TOWERING = 30  # times the base, which would be flat beside such a peak


class Curve(NamedTuple):
    """A density at rising x, with what its picture must know."""

    x: Floats
    y: Floats
    top: float  # its peak, or where its pole is cut off
    base: float
    has_pole: bool
    is_wide: bool  # whether it needs a logarithmic x


def window(quantiles: Floats) -> tuple[float, float]:
    """The body and a part of the tails, from the quantiles at `LEVELS`."""
    first, low, _, high, last = quantiles
    reach = _REACH * (high - low)
    return max(first, low - reach), min(last, high + reach)


def _heights(pdf: Function, x: Floats) -> Floats:
    """An atom, or the very point of a pole, has no height."""
    y = pdf(x)
    return np.where(np.isfinite(y), y, np.nan)


def _is_pole(ppf: Function, pdf: Function, heights: Floats) -> bool:
    """Whether the highest of the heights at `_EVEN` keeps growing on a closer look."""
    peak = np.nanmax(heights)
    u = _EVEN[np.nanargmax(heights)]
    radius = 1 / POINTS
    for _ in range(_ZOOMS):
        ends = np.linspace(max(u - radius, 0), min(u + radius, 1), _ZOOM_POINTS + 1)
        near = ends[:-1] / 2 + ends[1:] / 2
        closer = np.nan_to_num(pdf(ppf(near)), posinf=np.inf)
        if closer.max() > _GROWTH * peak:
            return True
        u = near[closer.argmax()]
        radius *= 2 / _ZOOM_POINTS
    return False


def curve_of(
    ppf: Function, pdf: Function, span: tuple[float, ...] = (), is_linear: bool = False
) -> Curve:
    """Its points are even in x and even in probability, so no peak falls between them.

    The window holds `span`. If `is_linear`, it is just that.
    """
    quantiles = ppf(LEVELS)
    places = ppf(_EVEN)
    heights = _heights(pdf, places)
    if not (heights > 0).any():  # the floats are too coarse for it
        heights = np.ones(POINTS)
    has_pole = _is_pole(ppf, pdf, heights)
    base, usual = np.nanquantile(heights[heights > 0], [BASE, 0.5])
    is_positive = min((quantiles[0], *span)) > 0
    is_wide = is_positive and quantiles[3] > _SKEWED * quantiles[2] and not (has_pole or is_linear)
    if is_wide:
        shown = np.r_[places[0], places[-1], span]
        even = np.geomspace(shown.min(), shown.max(), POINTS)
    elif is_linear:
        even = np.linspace(span[0], span[-1], POINTS)
    else:
        shown = np.r_[window(quantiles), places[heights > _VISIBLE * usual], span]
        margin = max(_MARGIN * np.ptp(shown), POINTS * np.spacing(np.abs(shown).max()))
        even = np.linspace(shown.min() - margin, shown.max() + margin, POINTS)
    x = np.union1d(even, places[(even[0] < places) & (places < even[-1])])
    y = _heights(pdf, x)
    top = np.nanmax(y)
    across = y[x.searchsorted(even)]
    if has_pole and (across > 0).any():
        top = np.quantile(across[across > 0], UNCUT)
    known = ~np.isnan(y)
    return Curve(x[known], y[known], float(top) or usual, base, has_pole, bool(is_wide))


def scale_heights(panel: Axes, top: float, base: float, is_wide: bool = False) -> None:
    """Logarithmic, if `base` would be flat beside `top`."""
    if is_wide or top > _TOWERING * base:
        panel.set(yscale="log", ylim=(base / _TOWERING, HEADROOM**4 * top))
    else:
        panel.set_ylim(0, HEADROOM * top)


def draw_density(panel: Axes, curve: Curve, draws: Floats) -> None:
    """The curve, over a histogram of those of `DRAWS` draws that belong to it."""
    space = np.geomspace if curve.is_wide else np.linspace
    edges = space(curve.x[0], curve.x[-1], BINS + 1)
    heights = np.histogram(draws, edges)[0] / (DRAWS * np.diff(edges))
    panel.stairs(heights, edges, fill=True, color=GREY, label=f"{DRAWS:,} draws")
    label = "density, cut off at its pole" if curve.has_pole else "density"
    panel.plot(curve.x, curve.y, linewidth=1, label=label)
    panel.set_ylabel("density")
    if curve.is_wide:
        panel.set_xscale("log")
        scale_heights(panel, curve.top, min(curve.base, curve.y[-1] or curve.base), True)
    else:
        scale_heights(panel, curve.top, curve.top if curve.has_pole else curve.base)
