"""The picture of a hazard."""

import math
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from ..tools.floats import Floats
from .pieces import Pieces

_DRAWS, _BINS, _POINTS = 200_000, 120, 2000
_SHOWN = 0.995  # of the events that ever come
_WIDEST = 30  # times their median wait, so that a heavy tail hides nothing
_LOGARITHMIC = 1e3  # a rate that varies by more gets a logarithmic axis
_NOTABLE = 1e-3  # a smaller share that never comes would not show


def plot_hazard(law: Any, pieces: Pieces, start: float, risk: float, rng: Rng) -> Figure:
    """Three panels, over the times at which most events come."""
    figure, axes = pyplot.subplots(1, 3, figsize=(13, 3.8), layout="constrained", sharex=True)
    never = float(law.sf(math.inf, start, risk))
    first, last = _window(law, pieces, start, risk, 1 - never)
    t = np.linspace(first, last, _POINTS + 1)
    middles = t[:-1] / 2 + t[1:] / 2
    _rate(axes[0], middles, law.cumulative(t[1:], t[:-1], risk) / np.diff(t))

    axes[1].plot(t, law.sf(t, start, risk), linewidth=1)
    if never > _NOTABLE:
        axes[1].axhline(never, color="0.5", linestyle=":", label=f"never: {never:.3g}")
        axes[1].legend(frameon=False)
    axes[1].set(title="Survival", xlabel="t", ylim=(0, 1.02))

    draws = law.sample(_DRAWS, start=start, risk=risk, rng=rng)
    counts, edges = np.histogram(draws[draws < math.inf], _BINS, (first, last))
    heights = counts / (_DRAWS * np.diff(edges))
    density = law.pdf(middles, start, risk)
    axes[2].stairs(heights, edges, fill=True, color="0.82", label=f"{_DRAWS:,} draws")
    axes[2].plot(middles, density, linewidth=1, label="density")
    top = np.clip(density.max(), heights.max(), 3 * heights.max())
    axes[2].set(title="First event", xlabel="t", ylim=(0, 1.25 * top or 1))
    axes[2].legend(frameon=False)
    return figure


def _window(
    law: Any, pieces: Pieces, start: float, risk: float, ever: float
) -> tuple[float, float]:
    early, median, late = law.ppf(ever * np.array([1 - _SHOWN, 0.5, _SHOWN]), start, risk)
    first = max(start, pieces.domain[0])
    if not math.isfinite(late):
        raise ValueError(f"no event comes after start={start!r} at risk={risk!r}")
    first = first if first > -math.inf else early
    last = min(late, first + _WIDEST * (median - first))
    if pieces.period:
        last = max(last, first + pieces.period)
    return first, max(last, first + 4 * _POINTS * math.ulp(first))


def _rate(panel: Axes, t: Floats, means: Floats) -> None:
    """Means over short steps, so that no spike falls between two points."""
    panel.plot(t, means, linewidth=1)
    panel.set(title="Rate", xlabel="t")
    if means.max() > _LOGARITHMIC * means.min() > 0:
        panel.set_yscale("log")
        panel.set_ylim(bottom=max(means.min() / 2, means.max() / _LOGARITHMIC**3))
    else:
        panel.set_ylim(bottom=0)
