"""The picture of one law: its density or its masses, its tails, and its error."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from robust_uniform.bits import Rng

from ...diagnostics import u_errors
from ...sources.function import Function, quietly
from ...table.arrays import Atoms, Half, Table
from ...tools.floats import EPSILON, Floats
from .canvas import DRAWS, GREY, MOST_MARKS, POINTS, legend, panels, whole_ticks
from .densities import curve_of, draw_density
from .masses import draw_atoms, draw_masses, is_short, logarithmic_x, notable

_SIDES = ("lower tail", "upper tail")
_MOST_INTERVALS = 5000  # more are shown in groups, by the worst of each
_LARGEST = 1e300  # matplotlib overflows beyond
_HEAVY = 1000  # times the body: a tail that reaches further gets a logarithmic x
_ROUNDING = 4 * EPSILON  # of a CDF near 1
_TICKS = 3  # on each side of 0, on such an axis
_FAINT = 1e-9  # a density that holds less, beside atoms, cannot be told from their rounding


def plot(dist: Any, table: Table, cdf: Callable[[Any], Any] | None, rng: Rng) -> Figure:
    """Three panels. A list has no error to show, unless `cdf` is given, so it shows its steps."""
    draws = np.sort(dist.sample(DRAWS, rng=rng, dtype=np.float64))
    figure, (body, tails, last) = panels(3)
    if table.atoms is None:
        _density(body, dist, table, draws)
    else:
        draw_masses(body, dist, table, draws)
    _tails(tails, dist, table)
    if table.is_list and cdf is None:
        _steps(last, dist, draws, body)
    else:
        _error(last, dist, table, cdf)
    for panel in figure.axes:
        legend(panel)
    return figure


def _between_atoms(dist: Any, atoms: Atoms) -> Callable[[Floats], Floats]:
    """The quantile function of the part that has a density."""
    passed = np.r_[0, atoms.masses.cumsum()]
    places = np.maximum.accumulate(dist.cdf(atoms.values) - passed[1:])

    def ppf(u: Floats) -> Floats:
        own = u * (1 - passed[-1])
        return dist.ppf(own + passed[places.searchsorted(own)])

    return ppf


def _density(panel: Axes, dist: Any, table: Table, draws: Floats) -> None:
    panel.set(title="Density", xlabel="x")
    if not table.has_atoms:
        draw_density(panel, curve_of(dist.ppf, dist.pdf), draws)
        return
    atoms = table.point_masses
    marked = notable(atoms)
    if 1 - atoms.masses.sum() > _FAINT:

        def pdf(x: Floats) -> Floats:
            return np.where(np.isin(x, atoms.values), np.nan, dist.pdf(x))

        curve = curve_of(_between_atoms(dist, atoms), pdf, (marked[0], marked[-1]))
        draw_density(panel, curve, draws[~np.isin(draws, atoms.values)])
    else:
        panel.plot(marked, np.zeros(len(marked)), linewidth=1, label="density")
        panel.set_ylim(0, 1)
    draw_atoms(panel, atoms)
    panel.set_title("Density and atoms")


def _tails(panel: Axes, dist: Any, table: Table) -> None:
    for side, quantile in enumerate((dist.ppf, dist.isf)):
        p = np.geomspace(min(table.halves[side].floor, 1e-3), 0.5, POINTS)
        x = quantile(p).clip(-_LARGEST, _LARGEST)
        if table.atoms is None:
            panel.plot(x, p, label=_SIDES[side])
            continue
        x = table.atoms.values if is_short(table) else np.unique(x)
        p = dist.sf(x) + dist.pmf(x) if side else dist.cdf(x)
        (line,) = panel.plot(x[p > 0], p[p > 0], linewidth=1, label=_SIDES[side])
        if len(x) <= MOST_MARKS:
            line.set(marker=".", drawstyle="steps-pre" if side else "steps-post")
    reach = np.concatenate([line.get_xdata() for line in panel.lines])
    body = np.abs(dist.ppf([0.1, 0.9])).max() or np.abs(dist.ppf([1e-3, 1 - 1e-3])).max()
    if np.abs(reach).max() > _HEAVY * body > 0:
        _logarithmic_tails(panel, reach, body)
    elif dist.dtype.kind == "i":
        whole_ticks(panel.xaxis)
    beyond = "beyond x" if table.atoms is None else "at x and beyond"
    panel.set(title="Tails", xlabel="x", ylabel=f"probability {beyond}", yscale="log")


def _logarithmic_tails(panel: Axes, x: Floats, body: float) -> None:
    if x.min() > body * EPSILON:
        panel.set_xscale("log")
        return
    panel.set_xscale("symlog", linthresh=body)
    first, last = np.log10([body, np.abs(x).max()])
    step = math.ceil((last - first) / _TICKS)
    ticks = 10.0 ** np.arange(round(first) + step, last, step)
    panel.set_xticks(np.r_[-ticks[::-1], 0, ticks])
    panel.set_xticks([], minor=True)
    panel.set_xlim(min(2 * x.min(), x.min() - body / 2), max(2 * x.max(), x.max() + body / 2))


def _steps(panel: Axes, dist: Any, draws: Floats, masses: Axes) -> None:
    """The CDF, over the same x as the panel of the masses."""
    low, high = masses.get_xlim()
    values = np.asarray(masses.lines[0].get_xdata())
    x = np.r_[low, values, high]
    shares = draws.searchsorted(x, "right") / DRAWS
    panel.step(x, shares, where="post", color=GREY, linewidth=4, label=f"{DRAWS:,} draws")
    panel.step(x, dist.cdf(x), where="post", linewidth=1, label="cdf")
    if masses.get_xscale() != "linear":
        logarithmic_x(panel, values)
    elif dist.dtype.kind == "i":
        whole_ticks(panel.xaxis)
    panel.set_xlim(low, high)
    panel.set(title="Cumulative", xlabel="x", ylabel="probability up to x", ylim=(0, 1.03))


def _interval_errors(table: Table, half: Half) -> tuple[Floats, Floats, Floats]:
    """The p at which each interval starts and ends, and its error. An atom is no interval."""
    kept = np.flatnonzero(~half.flat)
    if not kept.size:
        return np.empty(0), np.empty(0), np.empty(0)
    starts = half.p[kept]
    ends = half.p[kept + 1]
    errors = half.errors[kept] * table.accuracy.tolerance(starts, half.floor)
    errors = np.maximum(errors, EPSILON * ends)  # none is known more finely than rounding
    groups = np.arange(0, len(kept), len(kept) // _MOST_INTERVALS + 1)
    return starts[groups], np.maximum.reduceat(ends, groups), np.maximum.reduceat(errors, groups)


def _measured_errors(dist: Any, table: Table, cdf: Callable[[Any], Any]) -> tuple[Floats, Floats]:
    """Tail probabilities, and the error against `cdf` at each."""
    if table.atoms is None:
        u, errors = u_errors(dist, cdf)
    else:
        p = np.geomspace(EPSILON, 0.5, POINTS)
        x = np.union1d(dist.ppf(p), dist.isf(p))
        u = dist.cdf(x)
        with quietly():
            errors = np.maximum(np.abs(Function("cdf", cdf)(x) - u), EPSILON * u)
    # Near 1, the rounding of a CDF is above the bound, and would look like a fault.
    is_judged = (u < 0.5) | (table.accuracy.tolerance(1 - u) > _ROUNDING)
    return np.minimum(u, 1 - u)[is_judged], errors[is_judged]


def _error(panel: Axes, dist: Any, table: Table, cdf: Callable[[Any], Any] | None) -> None:
    floor = min(table.left.floor, table.right.floor, 1e-3)
    least = floor
    panel.set(xscale="log", yscale="log")
    found = [_interval_errors(table, half) for half in table.halves]
    if any(starts.size for starts, _, _ in found):
        least = np.clip(min(starts.min(initial=1) for starts, _, _ in found), floor, 1e-3)
    p = np.geomspace(least, 0.5, POINTS)
    bound = np.maximum(*(table.accuracy.tolerance(p, half.floor) for half in table.halves))
    panel.plot(p, bound, color="black", linewidth=1, label="bound")
    heights = [bound]
    for side, (starts, ends, errors) in enumerate(found):
        if errors.size:
            color = f"C{side}"
            panel.hlines(errors, starts, ends, color, linewidth=0.8)
            panel.plot(ends, errors, ".", color=color, markersize=3, label=_SIDES[side])
            heights.append(errors[ends >= least])
    if table.u_error > 2 * max(errors.max(initial=EPSILON) for _, _, errors in found):
        # A law that was made from others inherits errors that its own intervals do not show.
        worst = np.minimum(table.u_error, (table.tail_error or np.inf) * p)
        panel.plot(p, worst, "--", color="C2", linewidth=1, label="worst, as reported")
        heights.append(worst)
    if cdf is not None:
        p, errors = _measured_errors(dist, table, cdf)
        size = 1 if len(p) > POINTS else 4
        panel.plot(p, errors, ".", color="0.5", markersize=size, zorder=0, label="against cdf")
        heights.append(errors[errors > 0])
    shown = np.concatenate(heights)
    panel.set(title="Error", xlabel="tail probability", ylabel="u-error", xlim=(least / 2, 1))
    panel.set_ylim(max(shown.min(), EPSILON * least) / 10, shown.max() * 10)
