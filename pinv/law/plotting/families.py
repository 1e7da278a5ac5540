"""The picture of a family: some members, and the quantiles along each parameter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...tools.floats import Floats
from .canvas import BINS, MOST_MARKS, POINTS, legend, panels, whole_ticks
from .densities import Curve, curve_of, scale_heights
from .masses import logarithmic_x, whole_numbers

_MEMBERS = 5
_DIRECT_VALUES = 21  # along a parameter, where each is a member to integrate
_QUANTILES = np.array([0.99, 0.9, 0.5, 0.1, 0.01])
_WIDE = 20  # a range whose ends differ by this factor gets a logarithmic axis
_UNEQUAL = 50  # a member that is so many times narrower than the panel would not show
_SPREAD = 250  # times the least median: members that reach further need a logarithmic x
_VISIBLE = 0.01  # of a member's top: beyond that, its tail may leave the panel
_MARGIN = 0.05  # of the width, on each side
_FEW = 30  # values of a whole parameter, which then get marks


class _Parameter(NamedTuple):
    name: str
    values: Floats  # across its range
    is_whole: bool
    is_wide: bool

    @property
    def middle(self) -> float:
        return self.values[len(self.values) // 2]


def _parameter(name: str, low: float, high: float, is_whole: bool, count: int) -> _Parameter:
    is_wide = low > 0 and high > _WIDE * low
    values = (np.geomspace if is_wide else np.linspace)(low, high, count).clip(low, high)
    return _Parameter(name, values.round() if is_whole else values, is_whole, is_wide)


def plot_family(family: Any, names: Sequence[str], whole: Sequence[bool]) -> Figure:
    """`names` are those of the variable and then of the parameters."""
    if not np.isfinite(family.ranges).all():
        raise ValueError("plot needs finite ranges. For one member, use at(...).plot().")
    variable = names[0]
    count = _DIRECT_VALUES if family.is_direct else BINS + 1
    parameters = [
        _parameter(name, low, high, is_whole, count)
        for name, (low, high), is_whole in zip(names[1:], family.ranges, whole, strict=True)
    ]
    points = _some_members(family, parameters)
    figure, (members, *others) = panels(1 + len(parameters))
    draw = _masses if family.dtype.kind == "i" else _densities
    draw(members, family, points)
    for line, point in zip(members.lines, points, strict=True):
        line.set_label(", ".join(map(_text, point)))
    members.set(title="Members", xlabel=variable)
    legend(members, ", ".join(names[1:]))
    for parameter, panel in zip(parameters, others, strict=True):
        _quantiles(panel, family, parameters, parameter)
        panel.set_ylabel(variable)
        legend(panel)
    return figure


def _text(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def _some_members(family: Any, parameters: Sequence[_Parameter]) -> Floats:
    """A row for each, from the low corner of the ranges to the high one. None is empty."""
    points = np.array([each.values for each in parameters])
    if not family.is_direct:
        holds = ~np.isnan(family.ppf(0.5, *points))
        if not holds.any():
            raise ValueError("the members tried hold no mass. For one, use at(...).plot().")
        points = points[:, holds]
    chosen = np.linspace(0, points.shape[1] - 1, _MEMBERS).round().astype(int)
    return np.unique(points[:, chosen].T, axis=0)


def _curve(family: Any, point: Floats) -> Curve:
    if family.is_direct:  # one table serves all the questions
        member = family.at(*point)
        return curve_of(member.ppf, member.pdf)
    return curve_of(lambda u: family.ppf(u, *point), lambda x: family.pdf(x, *point))


def _densities(panel: Axes, family: Any, points: Floats) -> None:
    curves = [_curve(family, point) for point in points]
    panel.set_ylabel("density")
    tops = [curve.top for curve in curves if not curve.has_pole]
    if tops:  # beside them, a member with a pole needs only half its width in view
        tops += [_middle_height(curve) for curve in curves if curve.has_pole]
    else:
        tops = [curve.top for curve in curves]
    lows = [family.ppf(0.01, *point) for point in points]
    middles = [family.ppf(0.5, *point) for point in points]
    right = max(curve.x[-1] for curve in curves)
    bounded = [middle for middle, curve in zip(middles, curves, strict=True) if not curve.has_pole]
    is_wide = min(lows) > 0 and right > _SPREAD * min(bounded or [max(middles)])
    for curve in curves:
        kept = curve.x > (0 if is_wide else -np.inf)
        panel.plot(curve.x[kept], curve.y[kept], linewidth=1)
    if is_wide:
        panel.set(xscale="log", xlim=(max(min(lows), min(middles) / _UNEQUAL), right))
    else:
        shown = np.concatenate(
            [each.x[each.y >= _VISIBLE * min(each.top, *tops)] for each in curves]
        )
        margin = _MARGIN * np.ptp(shown)
        panel.set_xlim(shown.min() - margin, shown.max() + margin)
    scale_heights(panel, max(tops), min(tops), is_wide)


def _middle_height(curve: Curve) -> float:
    heights = np.interp(np.linspace(curve.x[0], curve.x[-1], BINS), curve.x, curve.y)
    return float(np.median(heights[heights > 0])) if heights.any() else curve.top


def _masses(panel: Axes, family: Any, points: Floats) -> None:
    """Dots on a thin line; or the line alone, where they would run together."""
    for point in points:
        first, last = family.ppf([0.001, 0.999], *point)
        k = np.union1d(*(whole_numbers(first, last, POINTS, is_wide) for is_wide in (False, True)))
        marker = "." if len(k) <= MOST_MARKS else ""
        panel.plot(k, family.pmf(k, *point), marker=marker, linewidth=0.7)
    panel.set_ylabel("probability")
    values = [np.asarray(line.get_xdata()) for line in panel.lines]
    tops = [float(np.max(line.get_ydata())) for line in panel.lines]
    k = np.concatenate(values)
    is_wide = k.min() >= 0 and k.max() > max(BINS, _WIDE * min(each[-1] for each in values))
    if is_wide:
        logarithmic_x(panel, k)
    else:
        whole_ticks(panel.xaxis)
    scale_heights(panel, max(tops), min(tops))


def _quantiles(
    panel: Axes, family: Any, parameters: Sequence[_Parameter], moving: _Parameter
) -> None:
    """The other parameters stay midway, and the title says where."""
    values = np.unique(moving.values)
    point = [values if each is moving else each.middle for each in parameters]
    quantiles = family.ppf(_QUANTILES[:, None], *point)
    is_discrete = family.dtype.kind == "i"
    marker = "." if moving.is_whole and len(values) <= _FEW else ""
    has_every_step = is_discrete and np.abs(np.diff(quantiles)).max(initial=0) <= 1
    style = "steps-mid" if has_every_step and not marker else "default"
    for u, row in zip(_QUANTILES, quantiles, strict=True):
        panel.plot(values, row, linewidth=1, marker=marker, drawstyle=style, label=f"u = {u}")
    fixed = [f"{each.name} = {_text(each.middle)}" for each in parameters if each is not moving]
    panel.set_title(f"Quantiles at {', '.join(fixed)}" if fixed else "Quantiles", wrap=True)
    panel.set_xlabel(moving.name)
    if moving.is_wide:
        panel.set_xscale("log")
    elif moving.is_whole:
        whole_ticks(panel.xaxis)
    _scale_quantiles(panel, quantiles[:, ~np.isnan(quantiles).any(axis=0)], is_discrete)


def _scale_quantiles(panel: Axes, quantiles: Floats, is_discrete: bool) -> None:
    """Logarithmic, if the usual member would be flat beside the widest."""
    if not quantiles.size:
        return
    usual = np.quantile(np.abs(quantiles[[1, -2]]).max(axis=0), 0.25)
    if np.abs(quantiles).max() <= _UNEQUAL * max(usual, is_discrete) or not usual:
        if is_discrete:
            whole_ticks(panel.yaxis)
    elif quantiles.min() > usual / _UNEQUAL**3:
        panel.set_yscale("log")
    else:
        panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
        panel.autoscale_view()
