"""Draws from an even table, where the bits of p name a row and give its t: there is no guide.

    rows: for one step below the top octaves, each of theirs, and p = 1/2: lower side, upper side

A row holds c0 to c5, scaled by powers of two so that t is p minus the row's start. It gives the
same bits as the scalar twin. Any other step has a row of NaN, and the twin mends its draws.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_uniform.outputs import Output
from robust_uniform.simd.jit import inlined, kernel
from robust_uniform.simd.lanes import (
    ALL_LANES,
    LANES,
    Pointer,
    address,
    advance,
    bit_length,
    bits_of,
    clamp,
    fma,
    from_bits,
    is_single,
    lesser,
    load,
    load_woven_columns,
    mask_of,
    scratch,
    select,
    store,
    usually,
    woven_high_halves,
    woven_low_halves,
)
from robust_uniform.stream import (
    BLOCK,
    CHUNK,
    STREAM_WORDS,
    load_state,
    next_lanes,
    open_stream,
    store_state,
)
from robust_uniform.uneven import coarse_half_from, half_from, signed_half

from ..table.arrays import POWER_FORM_ORDER, SEAM_WIDTH, Table
from ..table.even import FIRST_P, MOST_UNEVEN, OCTAVES, PER_OCTAVE, STEPS
from ..tools.floats import Floats
from .layout import FLOAT32_RANGE, ROW, aligned_zeros
from .scalar import mean_slope, quantile

_FIRST_PLACE, _LAST_PLACE = np.array([FIRST_P, 0.5]).view(np.int64).tolist()
_TERMS = POWER_FORM_ORDER + 1
_MOST_ROWS = 2 * OCTAVES * PER_OCTAVE[-1]  # in a half's top octaves, the uneven ones included


class EvenRows(NamedTuple):
    """What `sample` reads."""

    rows: Floats
    shift: int  # a step is 2**shift


def even_rows(table: Table) -> EvenRows | None:
    """None unless nearly all draws would find a row."""
    places = table.left.p[table.left.p.searchsorted(FIRST_P) :].view(np.int64)
    if table.left.coefficients.shape[1] != _TERMS or not 1 < len(places) < _MOST_ROWS:
        return None
    step = int(np.diff(places).max())
    if step not in STEPS:
        return None
    rows = aligned_zeros(((_LAST_PLACE - _FIRST_PLACE) // step + 2) * 2 * ROW)
    rows[::ROW] = np.nan
    sides = rows.reshape(-1, 2, ROW)
    covered = sum(_write_side(sides[:, side], table, side, step) for side in (0, 1))
    if covered < 1 - 2 * FIRST_P - 2 * MOST_UNEVEN:
        return None
    return EvenRows(rows, step.bit_length() - 1)


@np.errstate(over="ignore")
def _write_side(rows: Floats, table: Table, side: int, step: int) -> float:
    """Returns the probability that has rows."""
    half = table.halves[side]
    first = int(half.p.searchsorted(FIRST_P))
    places = half.p[first:].view(np.int64)
    widths = np.diff(half.p[first:])
    c = half.coefficients[first:] / widths[:, None] ** np.arange(_TERMS)
    has_row = (places[:-1] % step == 0) & (np.diff(places) == step) & np.isfinite(c).all(axis=1)
    # Nothing clamps these draws, so rounding must not carry one into a gap or out of the support.
    ends = half.ends[first:]
    beyond = ends + SEAM_WIDTH * (np.abs(ends) + np.abs(c[:, 0]))
    has_row &= beyond < -table.halves[1 - side].edge
    has_row &= np.append(c[1:, 0] <= beyond[:-1], not table.has_median_gap)
    rows[(places[:-1][has_row] - _FIRST_PLACE) // step + 1, :_TERMS] = c[has_row] * (1 - 2 * side)
    return float(widths[has_row].sum())


@inlined
def _lowest_step(shift: int) -> int:
    return (_FIRST_PLACE >> shift) - 1


@inlined
def _find_rows(
    stream: Pointer,
    shift: int,
    coarse: bool,
    words: Pointer,
    found: Pointer,
    ts: Pointer,
    count: int,
) -> None:
    """Draw the words, and for each its t, and where its row lies if step 0 had the first."""
    lowest = _lowest_step(shift)
    state = load_state(stream)
    for i in range(0, count, LANES):
        word, state = next_lanes(state)
        p = coarse_half_from(word) if coarse else half_from(word)
        step = woven_high_halves(p) >> shift - 32
        step = select(step < lowest, lowest, step)
        store(words, i, word)
        store(found, i, (step + step + (woven_low_halves(word) & 1)) * ROW)
        store(ts, i, p - from_bits(bits_of(p) & -1 << shift))
    store_state(stream, state)


@inlined
def _evaluate(
    rows: Pointer, found: Pointer, ts: Pointer, out: Pointer, count: int, spoilt: Pointer
) -> int:
    """List where each vector with a NaN starts, and which lanes it has. Returns their number."""
    listed = 0
    for i in range(0, count, LANES):
        c0, c1, c2, c3, c4, c5 = load_woven_columns(rows, advance(found, i))
        t = load(ts, i)
        x = fma(mean_slope(c1, c2, c3, c4, c5, t), t, c0)
        store(out, i, x)
        sound = mask_of(x <= x)
        if not usually(sound == ALL_LANES):
            spoilt[listed] = i << LANES | sound ^ ALL_LANES
            listed += 1
    return listed


@inlined
def _mend(table: Pointer, stream: Pointer, words: Pointer, out: Pointer, spoilt: int) -> None:
    """The lanes of one vector, as `_evaluate` lists them."""
    lanes = spoilt & ALL_LANES
    while lanes:
        at = (spoilt >> LANES) + bit_length(lanes & -lanes) - 1
        x: Any = quantile(table, signed_half(words[at], stream))
        if is_single(out):
            x = clamp(x, table[FLOAT32_RANGE], table[FLOAT32_RANGE + 1])
        out[at] = x
        lanes &= lanes - 1


@kernel
def sample(
    layout: Floats, rows: Floats, shift: int, key: NDArray[np.uint64], chunk: int, out: Output
) -> None:
    """`vector.sample`, from a key alone. For float32, the layout must ask for no clamps."""
    stream = scratch(np.uint64, STREAM_WORDS)
    words = scratch(np.uint64, BLOCK)
    found = scratch(np.uint32, BLOCK)
    ts = scratch(np.float64, BLOCK)
    spoilt = scratch(np.int64, BLOCK)
    origin = advance(address(rows), -2 * ROW * _lowest_step(shift))
    for start in range(0, out.size, BLOCK):
        if start % CHUNK == 0:
            open_stream(stream, key, chunk + start // CHUNK)
        count = lesser(BLOCK, out.size - start)
        target = advance(address(out), start)
        _find_rows(stream, shift, is_single(target), words, found, ts, count)
        whole = count & -LANES
        listed = _evaluate(origin, found, ts, target, whole, spoilt)
        spoilt[listed] = whole << LANES | (1 << count - whole) - 1  # those after the last vector
        for k in range(listed + (whole < count)):
            _mend(address(layout), stream, words, target, spoilt[k])
