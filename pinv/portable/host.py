"""The methods of `Form` by the engine's own kernels, for a framework's arrays on the CPU.

The arguments are NumPy arrays of one shape, in float32 or float64: first the method's own, then
the parameters. The work is in float64, chunk by chunk.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from robust_uniform.outputs import chunks

from ..kernels.quantities import CDF, DENSITY, MASS, SF, SIGNED
from ..law.engine import Engine, Parameters
from ..law.sampling import check_room, keep_in_dtype
from ..tools.floats import Flags, Floats
from .families import is_beside_level_end
from .held import Held
from .tools import namespace

OF_X = ("cumulative", "level")  # the other methods give an x

_LEAST_LEVEL = -690.0  # below it a density loses digits, and then underflows
_STEP = 2e-7  # of an argument's size: rounding and curvature then both cost about 1e-8
_AGREEMENT = 1e-5  # of the slopes toward two points
# In steps. No symmetry can make the first pair agree; the others keep off a seam or a range's end.
_PAIRS = (-1, 2), (1, 2), (-1, -2)
_ROUNDING = 1e-14  # of a kernel's value


def _iterate(step: Callable[..., Any], state: Any, most: int) -> Any:
    for turn in range(most):
        if state[0].all():
            break
        state = step(turn, state)
    return state


_XP = namespace(np, lambda values: values, _iterate)


def members(held: Held, given: Sequence[Any]) -> tuple[list[Floats], Flags | None]:
    """Flat parameters in float64, with harmless ones in place of bad ones; and where those were.

    A float32 that is a range's end, rounded, stands for that end.
    """
    own, bad = [], None
    for values, (low, high), is_whole in zip(given, held.form.ranges, held.whole, strict=True):
        wide = values.astype(float)
        if is_whole or not low <= wide.min() <= wide.max() <= high:
            ends = np.array([low, high], values.dtype)
            is_good = (ends[0] <= values) & (values <= ends[1])
            if is_whole:
                is_good &= wide == wide.round()
            wide = np.where(is_good, wide, 0.0).clip(low, high)
            if not is_good.all():
                bad = ~is_good if bad is None else bad | ~is_good
        own.append(wide)
    return own, bad


def _onto_atoms(engine: Engine, x: Any, own: Parameters) -> Floats:
    """Each float32 as the atom that rounds to it, if there is one."""
    wide = x.astype(float)
    below, above = (
        engine.values_at(wide / 2 + np.nextafter(x, way).astype(float) / 2, own, SIGNED)
        for way in (np.float32(-np.inf), np.float32(np.inf))
    )
    middle = (below + above) / 2
    across = np.where(middle > 0, middle - 0.5, middle + 0.5)
    found = np.empty(len(x))
    engine.quantiles(np.where(np.signbit(below) == np.signbit(above), middle, across), own, found)
    return np.where((found.astype(np.float32) == x) & (below != above), found, wide)


def _widened(engine: Engine, x: Any, own: Parameters) -> Floats:
    """A float32 that is an atom or an end of the support, rounded, stands for just that."""
    has_fractions = engine.has_atoms and engine.dtype.kind == "f"
    wide = _onto_atoms(engine, x, own) if has_fractions else x.astype(float)
    if engine.dtype.kind == "i":
        return wide
    low, high = engine.ends(own)
    wide = np.where((wide < low) & (x == low.astype(np.float32)), low, wide)
    return np.where((wide > high) & (x == high.astype(np.float32)), high, wide)


def _chunks(
    held: Held, method: str, arguments: Sequence[Any]
) -> Iterator[tuple[slice, list[Floats], Flags | None]]:
    """The place of each, its arguments as the kernels take them, and its bad members."""
    flat = [np.ravel(each) for each in arguments]
    for _, place in chunks(flat[0].size):
        first, *given = (each[place] for each in flat)
        own, bad = members(held, given)
        if first.dtype == np.float32 and method in OF_X:
            first = _widened(held.engine, first, own)
        yield place, [np.require(first, float, "W"), *own], bad


def _levels(held: Held, x: Floats, own: Parameters) -> Floats:
    """Where a density underflows, the portable twin still has its logarithm."""
    engine = held.engine
    levels = np.log(engine.values_at(x, own, MASS if engine.is_discrete else DENSITY))
    low, high = engine.support
    far = np.flatnonzero((levels < _LEAST_LEVEL) & (low < x) & (x < high))
    if far.size and not engine.is_discrete:
        levels[far] = held.form.level(_XP, held.arrays(float), x[far], *(v[far] for v in own))
    return levels


def _evaluate(held: Held, method: str, flags: Sequence[bool], arguments: Parameters) -> Floats:
    engine = held.engine
    first, *own = arguments
    if method == "level":
        return _levels(held, first, own)
    if method == "cumulative":
        return engine.values_at(first, own, SF if flags[0] else CDF)
    out = np.empty(len(first))
    if method == "quantile":
        engine.ppf(first, flags[0], own, out)
    else:
        engine.quantiles(first, own, out)
    return out


def _keep_in_float32(engine: Engine, own: Parameters, x: Floats) -> None:
    """An infinite end, "never" and NaN stay as they are."""
    others = np.flatnonzero(~np.isfinite(x))
    kept = x[others]
    keep_in_dtype(engine, own, x, np.dtype(np.float32))
    x[others] = kept


@np.errstate(all="ignore")
def values(
    held: Held,
    method: str,
    flags: Sequence[bool],
    arguments: Sequence[Any],
    dtype: Any,
    unrounded: Floats | None = None,
) -> Any:
    """The method's values, in this dtype. A bad parameter gives NaN.

    A flat array `unrounded` is filled too, for `slopes`.
    """
    out = np.empty(arguments[0].shape, dtype)
    flat = out.reshape(-1)
    is_narrow_x = out.dtype == np.float32 and method not in OF_X
    if is_narrow_x:
        check_room(held.engine, out.dtype, ())
    for place, own, bad in _chunks(held, method, arguments):
        found = _evaluate(held, method, flags, own)
        if unrounded is not None:
            unrounded[place] = found
        if is_narrow_x:
            _keep_in_float32(held.engine, own[1:], found)
        if bad is not None:
            found[bad] = np.nan
        flat[place] = found
    if is_narrow_x:
        held.engine.keep_out_of_gaps(flat)
    return out


def size_of(values: Floats, low: float, high: float) -> Floats:
    """That of a parameter, as the unit for a small step."""
    width = high - low
    least = 0.0 if low > 0 or high < 0 else min(width / 10, 1.0)
    return np.abs(values).clip(least, max(width, least))


def _slope(
    held: Held,
    method: str,
    flags: Sequence[bool],
    own: list[Floats],
    found: Floats,
    number: int,
    pair: tuple[int, int],
) -> Floats:
    """From the values at a pair of points beside the argument, or NaN if they disagree."""
    at = own[number]
    low, high = held.form.ranges[number - 1] if number else (-np.inf, np.inf)
    step = size_of(at, low, high) if number else np.abs(at)
    if not number and method not in OF_X:
        step = np.minimum(step, 1 - step)
    # In place, since new arrays would cost as much as the kernel.
    step *= _STEP
    step += at
    step -= at  # now the floats beside `at` hold it exactly
    step[np.isnan(step)] = 0.0
    rises = []
    for count in pair:
        moved = count * step
        moved += at
        outside = np.flatnonzero(moved < low if count < 0 else moved > high)
        moved[outside] = at[outside]
        rise = _evaluate(held, method, flags, [*own[:number], moved, *own[number + 1 :]])
        rise[outside] = np.nan
        rise -= found
        rise *= 1 / count
        rises.append(rise)
    rise, change = rises
    change -= rise
    doubt = np.abs(found)
    doubt *= _ROUNDING
    doubt += np.abs(change, out=moved)
    change *= pair[0] / (pair[0] - pair[1])
    rise += change
    allowed = np.abs(rise, out=moved)
    allowed *= _AGREEMENT
    if method == "level":  # a logarithm's error is absolute
        share: Any = _STEP
        if not number:  # beside x = 0 a step is far shorter than that share of the law's width
            share = np.minimum(_STEP, step * np.exp(found))
        allowed += _AGREEMENT * share - _ROUNDING
    rise /= step
    rise[~(doubt < allowed)] = np.nan
    return rise


def _agreed_slope(
    held: Held, method: str, flags: Sequence[bool], own: list[Floats], found: Floats, number: int
) -> Floats:
    """From the first pair of points that agree."""
    slope = _slope(held, method, flags, own, found, number, _PAIRS[0])
    for pair in _PAIRS[1:]:
        rest = np.flatnonzero(np.isnan(slope))
        if rest.size:
            some = [each[rest] for each in own]
            slope[rest] = _slope(held, method, flags, some, found[rest], number, pair)
    return slope


@np.errstate(all="ignore")
def slopes(
    held: Held,
    method: str,
    flags: Sequence[bool],
    arguments: Sequence[Any],
    unrounded: Floats,
    number: int,
) -> Any:
    """The method's derivative by one argument, from the kernel's values beside that.

    It is NaN where no two slopes agree, or rounding hides them. The caller takes those from the
    portable twin.
    """
    out = np.zeros(arguments[number].shape, arguments[number].dtype)
    is_step = held.engine.is_discrete and not (number and method in OF_X)
    if is_step or (number and held.whole[number - 1]):
        return out
    for place, own, bad in _chunks(held, method, arguments):
        if method == "cumulative" and not number:
            slope = held.engine.values_at(own[0], own[1:], DENSITY) * (-1 if flags[0] else 1)
            slope[np.isinf(slope)] = np.nan
        else:
            slope = _agreed_slope(held, method, flags, own, unrounded[place], number)
        if method == "level" and "level_below" in held.arrays(float):
            slope[is_beside_level_end(_XP, held.arrays(float), *own)] = np.nan
        if bad is not None:
            slope[bad] = 0.0
        out.reshape(-1)[place] = slope
    return out
