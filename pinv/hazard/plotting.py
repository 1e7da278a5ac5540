"""The picture of a hazard."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from ..law.plotting.canvas import DRAWS, HEADROOM, POINTS, legend, panels
from ..law.plotting.densities import BASE, UNCUT, curve_of, draw_density
from ..tools.floats import Floats
from .pieces import Pieces

_SHOWN = 0.995  # of the events that ever come
_WIDEST = 30  # times their median wait, so that a heavy tail hides nothing
_PERIODS = 3  # of a rate that repeats; more would run together
_LOGARITHMIC = 30  # a rate that rises further above its base gets a logarithmic axis
_DEPTH = 1e-9  # of its peak, down to which that axis goes
_NOTABLE = 1e-3  # a smaller share that never comes would not show


def plot_hazard(law: Any, pieces: Pieces, start: float, risk: float, rng: Rng) -> Figure:
    """Three panels, over the times at which most events come."""
    never = float(law.sf(math.inf, start, risk))
    first, last = _window(law, pieces, start, risk, 1 - never)
    curve = curve_of(
        lambda u: law.ppf(u * (1 - never), start, risk),
        lambda t: law.pdf(t, start, risk),
        (first, last),
        is_linear=True,
    )
    figure, (rate, survival, events) = panels(3)
    t = np.linspace(first, min(last, first + _PERIODS * (pieces.period or math.inf)), POINTS + 1)
    means = law.cumulative(t[1:], t[:-1], risk) / np.diff(t)
    _rate(rate, t[:-1] / 2 + t[1:] / 2, means, curve.has_pole)

    t = np.linspace(first, last, POINTS + 1)
    survival.plot(t, law.sf(t, start, risk), linewidth=1)
    if never > _NOTABLE:
        survival.axhline(never, color="0.5", linestyle=":", label=f"never: {never:.3g}")
    survival.set(title="Survival", ylabel="probability of no event yet", ylim=(0, 1.02))

    draws = law.sample(DRAWS, start=start, risk=risk, rng=rng)
    draw_density(events, curve, draws[draws < math.inf])
    events.set_title("First event")
    for panel in figure.axes:
        panel.set_xlabel("t")
        legend(panel)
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
    return first, max(last, first + 4 * POINTS * math.ulp(first))


def _rate(panel: Axes, t: Floats, means: Floats, has_pole: bool) -> None:
    """Means over short steps, so that no spike falls between two points."""
    panel.plot(t, means, linewidth=1)
    panel.set(title="Rate", ylabel="events in a unit of time")
    means = means[np.isfinite(means)]
    if has_pole and (usual := np.quantile(means, UNCUT)):
        panel.set_ylim(0, HEADROOM * usual)
    elif means.max() > _LOGARITHMIC * np.quantile(means, BASE) and means.min() > 0:
        panel.set_yscale("log")
        panel.set_ylim(bottom=max(means.min() / 2, _DEPTH * means.max()))
    else:
        panel.set_ylim(0, 1.1 * means.max() or 1)
