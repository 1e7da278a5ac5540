"""A member's mean, variance and entropy for a framework, with two derivatives in the parameters.

The engine integrates them on the CPU. Their Taylor polynomial then carries the derivatives into
any of the framework's transforms.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robust_uniform.outputs import chunks

from ..law import summaries
from ..law.engine import Engine, Parameters
from ..tools.floats import Floats
from .held import Held
from .host import members, size_of
from .tools import Array

_SUMMARIES: dict[str, Callable[[Engine, Parameters], Floats]] = {
    "mean": summaries.mean,
    "variance": lambda engine, own: summaries.central(engine, 2, own),
    "entropy": lambda engine, own: engine.entropy(own),
}
_STEP = 1e-3  # of a parameter's size; the summaries have eight digits or more
_MOST_BEND = 0.02  # of the rise over one step: beyond it, the step is too long
_NOISE = 1e-7  # of a summary: a lesser bend says nothing
_SHORTENINGS = 4  # each to a tenth


def _pairs(count: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(count) for j in range(i, count)]


def term_count(parameters: int, with_slopes: bool) -> int:
    """How many terms `terms` gives."""
    return 1 + (parameters + len(_pairs(parameters))) * with_slopes


def _moved(own: Parameters, steps: dict[int, Floats]) -> list[Floats]:
    return [values + steps.get(number, 0.0) for number, values in enumerate(own)]


def _along(
    summary: Callable[[Parameters], Floats], own: Parameters, number: int, here: Floats, held: Held
) -> tuple[Floats, Floats, Floats]:
    """A step into one parameter's range, and the summary's first and second difference over it."""
    low, high = held.form.ranges[number]
    step = _STEP * size_of(own[number], low, high)
    step = np.where(own[number] + 2 * step > high, -step, step)
    if held.whole[number]:
        return 0 * step, 0 * here, 0 * here
    for turn in range(_SHORTENINGS + 1):
        near, far = (summary(_moved(own, {number: k * step})) for k in (1, 2))
        rise = near - here
        bend = far - near - rise
        is_long = np.abs(bend) > _MOST_BEND * np.abs(rise) + _NOISE * np.abs(here)
        if turn == _SHORTENINGS or not is_long.any():
            break
        step = np.where(is_long, step / 10, step)
    return step, rise, bend


def _derivatives(
    summary: Callable[[Parameters], Floats], own: Parameters, here: Floats, held: Held
) -> list[Floats]:
    axes = [_along(summary, own, number, here, held) for number in range(len(own))]
    found = [(rise - bend / 2) / step for step, rise, bend in axes]
    for i, j in _pairs(len(own)):
        (step, rise, bend), (other_step, other_rise, _) = axes[i], axes[j]
        if i == j:
            found.append(bend / (2 * step * step))
        else:
            corner = summary(_moved(own, {i: step, j: other_step}))
            found.append((corner - here - rise - other_rise) / (step * other_step))
    return [np.where(np.isfinite(each), each, 0.0) for each in found]


@np.errstate(all="ignore")
def terms(held: Held, name: str, parameters: Sequence[Any], with_slopes: bool) -> Floats:
    """Along a last axis: the summary, and maybe its other Taylor terms. The shapes are equal."""
    summary = functools.partial(_SUMMARIES[name], held.engine)
    if not parameters:
        return summary(())
    flat = [np.ravel(each) for each in parameters]
    out = np.empty((flat[0].size, term_count(len(flat), with_slopes)))
    for _, place in chunks(len(out)):
        own, bad = members(held, [each[place] for each in flat])
        points, which = np.unique(own, axis=1, return_inverse=True)
        own = [np.ascontiguousarray(row) for row in points]
        found = [summary(own)]
        if with_slopes:
            found += _derivatives(summary, own, found[0], held)
        out[place] = np.transpose(found)[which.ravel()]
        if bad is not None:
            out[place][bad, 0] = np.nan
    return out.reshape(*parameters[0].shape, out.shape[1])


def taylor(xp: Any, found: Array, parameters: Sequence[Array]) -> Array:
    """The summary from its `terms`, so that gradients flow to the parameters."""
    total = found[..., 0]
    if found.shape[-1] == 1:
        return total
    finite = [xp.where(xp.abs(each) < xp.inf, each, 0.0) for each in parameters]
    steps = [each - xp.constant(each) for each in finite]
    products = steps + [steps[i] * steps[j] for i, j in _pairs(len(steps))]
    for number, product in enumerate(products):
        total = total + found[..., 1 + number] * product
    return total
