"""The masses of a discrete law, and the atoms of any other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...table.arrays import Atoms, Table
from ...tools.floats import Floats
from .canvas import BINS, DRAWS, GREY, MOST_MARKS, POINTS, whole_ticks
from .densities import BASE, LEVELS, scale_heights, window

_ATOMS = "C3"  # their colour
_ATOM_ROOM = 1.08  # unlike a density's, lest an atom sit on the peak as if on one scale
_LONG_TAIL = 100  # times as many values above the median as below it: that needs logarithms
_VISIBLE = 0.01  # of the greatest mass
_MOST_DOTS = 20_000


class _Values:
    """The values of a discrete law, numbered in rising order."""

    def __init__(self, table: Table) -> None:
        self.lattice = table.lattice
        self.listed = table.point_masses.values

    def number(self, x: Any) -> Any:
        if self.lattice is not None:
            return self.lattice.nearest(x)
        return self.listed.searchsorted(x).clip(0, len(self.listed) - 1).astype(float)

    def at(self, number: Floats) -> Floats:
        if self.lattice is not None:
            return self.lattice.point(number)
        return self.listed[number.astype(np.intp)]


def whole_numbers(first: float, last: float, count: int, is_wide: bool) -> Floats:
    """All from `first` to `last`, or about `count` of them; if `is_wide`, the early ones."""
    if is_wide:
        return np.unique((first - 1 + np.geomspace(1, last - first + 1, count)).round())
    return np.unique(np.linspace(first, last, count).round())


def is_short(table: Table) -> bool:
    """Whether a discrete law has so few values that each gets a mark."""
    is_few = table.is_list and len(table.point_masses.values) <= MOST_MARKS
    return is_few and bool(np.isfinite(table.support).all())


def _shown(dist: Any, table: Table, values: _Values) -> tuple[float, float, bool]:
    """The numbers of the first and last value to show, and whether they need logarithms."""
    if is_short(table):
        return 0, len(values.listed) - 1, False
    numbers = values.number(dist.ppf(LEVELS))
    first, _, median, high, last = numbers
    if last - first < MOST_MARKS:
        return first, last, False
    has_long_tail = last - high > max(high - first, _LONG_TAIL * (median - first + 1))
    if has_long_tail and dist.ppf(LEVELS[0]) >= 0:
        return first, last, True
    listed = table.point_masses
    heavy = listed.values[listed.masses > _VISIBLE * dist.pmf(dist.median())]
    shown = np.r_[window(numbers), values.number(heavy).clip(first, last)]
    return shown.min(), shown.max(), False


def draw_masses(panel: Axes, dist: Any, table: Table, draws: Floats) -> None:
    """Each value's probability, beside its share of the draws."""
    values = _Values(table)
    first, last, is_wide = _shown(dist, table, values)
    numbers = whole_numbers(first, last, POINTS if is_wide else _MOST_DOTS, is_wide)
    x = values.at(numbers)
    if len(table.point_masses.values) and last - first >= len(x):  # thinning must keep the heaviest
        listed = table.point_masses
        heaviest = listed.values[listed.masses.argsort()[-MOST_MARKS:]]
        x = np.union1d(x, heaviest[(x[0] <= heaviest) & (heaviest <= x[-1])])
    masses = dist.pmf(x)
    label = f"{DRAWS:,} draws"
    if len(x) <= MOST_MARKS:
        shares = (draws.searchsorted(x, "right") - draws.searchsorted(x)) / DRAWS
        width = np.clip(150 / len(x), 2, 14)  # in points: together, over half the panel
        panel.vlines(x, 0, shares, GREY, linewidth=width, label=label)
        panel.vlines(x, 0, masses, linewidth=0.8)
        panel.plot(x, masses, "o", markersize=min(width, 4), label="mass")
        panel.margins(x=0.08)
    else:
        starts = whole_numbers(first, last, BINS, is_wide)
        edges = values.at(starts)
        shares = np.diff(draws.searchsorted(edges)) / (DRAWS * np.diff(starts))
        panel.stairs(shares, edges, fill=True, color=GREY, label=label)
        panel.plot(x, masses, ".", markersize=2, label="mass")
    panel.set(title="Masses", xlabel="x", ylabel="probability")
    top = max(masses.max(), shares.max())
    base = np.quantile(dist.pmf(draws[:: DRAWS // POINTS]), BASE) or top
    base = min(base, masses[-1] or base) if is_wide else base
    scale_heights(panel, top, top if len(x) <= MOST_MARKS else base, is_wide)
    if is_wide:
        logarithmic_x(panel, x)
    elif dist.dtype.kind == "i":
        whole_ticks(panel.xaxis)


def logarithmic_x(panel: Axes, x: Floats) -> None:
    """For values that are not negative. If 0 is one, the axis is linear up to the next."""
    if x.min() > 0:
        panel.set_xscale("log")
        return
    step = x[x > 0].min()
    panel.set_xscale("symlog", linthresh=step, linscale=0.4)
    panel.set_xlim(-step / 2, 1.5 * x.max())
    panel.locator_params(axis="x", numticks=7)


def notable(atoms: Atoms) -> Floats:
    """The values whose marks would show."""
    return atoms.values[atoms.masses >= _VISIBLE * atoms.masses.max(initial=0)]


def draw_atoms(panel: Axes, atoms: Atoms) -> None:
    """Stems on a scale of their own, at the right of a density's panel."""
    limits = panel.get_xlim()
    kept = np.sort(atoms.masses.argsort()[-POINTS:])
    x = atoms.values[kept]
    masses = atoms.masses[kept]
    scale = panel.inset_axes((0, 0, 1, 1), sharex=panel, facecolor="none", zorder=3)
    scale.vlines(x, 0, masses, _ATOMS, linewidth=1)
    size = 5 if len(x) <= MOST_MARKS else 2
    scale.plot(x, masses, "o", color=_ATOMS, markersize=size, label="atoms")
    scale.set(xlim=limits, ylim=(0, _ATOM_ROOM * masses.max()))
    scale.xaxis.set_visible(False)
    scale.yaxis.tick_right()
    scale.yaxis.set_label_position("right")
    scale.set_ylabel("probability of an atom", color=_ATOMS)
    scale.tick_params(axis="y", colors=_ATOMS)
