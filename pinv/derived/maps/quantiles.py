"""The source of `from_ppf`: a function that never falls, on a uniform law."""

from dataclasses import replace

import numpy as np

from ...errors import DensityError
from ...options import TAIL_SHARE
from ...sources.function import Function
from ...tools.floats import EPSILON, Floats
from ..atoms import NO_ATOMS
from ..doubt import Doubt
from ..plan import Plan
from ..source import Source
from .calls import Calls, point_by_point
from .ground import Uniform
from .image import cut_up, source_from, with_limits

_ROUNDING = 1e-9  # of its size: a quantile that falls by less has only been rounded
_COMPARED = np.array([0.0137, 0.1093, 0.2719, 0.4337])  # no likely places of a jump
_AGREE = 1e-6  # of the range of the quantiles there


def inverse_of_quantiles(ppf: Function, isf: Function | None, plan: Plan) -> Source:
    """The source of the law with this quantile function."""
    lower = point_by_point(ppf)
    upper = lower if isf is None else point_by_point(isf)

    def quantiles(signed: Floats) -> Floats:
        x = np.empty(len(signed))
        for function, rows in ((lower, ~np.signbit(signed)), (upper, np.signbit(signed))):
            if rows.any():
                x[rows] = function(np.abs(signed[rows]))
        return x

    advice = "It must give a number for every probability."
    f = Calls(quantiles, "the quantile function", "p", advice, plan.work)
    ground = Uniform(is_signed=isf is not None)
    unpromised = TAIL_SHARE * plan.asked.u_resolution
    body = np.unique(ground.grid(plan.asked.u_resolution))
    _refuse_falls(body, f(body))
    if isf is not None:
        _refuse_strangers(f(1 - _COMPARED), f(-_COMPARED), f(_COMPARED))
    pieces, (lower_mass, upper_mass) = cut_up(f, ground, plan.asked, unpromised, turns=False)
    lost = Doubt(float(lower_mass + upper_mass), 0.0, (float(lower_mass), float(upper_mass)))
    rising = _refuse_falls(pieces.x, pieces.y)
    source = source_from(f, ground, pieces, NO_ATOMS, lost, plan.asked)
    if isf is None:  # it may do anything between the last float and 1, and a step lies on a float
        source = replace(source, doubt=source.doubt.plus(Doubt(EPSILON, 0.0, (0.0, EPSILON))))
    return with_limits(source, f, (0.0, 1.0 if isf is None else -0.0), rising, pieces.scale)


def _refuse_falls(signed: Floats, x: Floats) -> Floats:
    """Returns the quantiles, in the order of u."""
    order = np.lexsort((signed, np.signbit(signed)))
    signed, x = signed[order], x[order]
    size = np.maximum(np.abs(x), np.median(np.abs(x)))
    falls = np.maximum.accumulate(x) - x > _ROUNDING * size
    if falls.any():
        p = float(signed[np.where(falls, np.abs(signed), 0).argmax()])
        what = f"isf rises near p = {-p:.6g}" if p < 0 else f"ppf falls near u = {p:.6g}"
        raise DensityError(f"{what}, so it is no quantile function. Check its parameters.")
    return x


def _refuse_strangers(by_ppf: Floats, by_isf: Floats, lower: Floats) -> None:
    apart = np.abs(by_ppf - by_isf) > _AGREE * (by_ppf[0] - lower[0]) + _ROUNDING * np.abs(by_ppf)
    if apart.any():
        at = int(apart.argmax())
        raise DensityError(
            f"isf and ppf are not of one law: isf({_COMPARED[at]}) = {by_isf[at]:.6g}, but "
            f"ppf(1 - {_COMPARED[at]}) = {by_ppf[at]:.6g}."
        )
