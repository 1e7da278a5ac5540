"""Rows of tabulated densities, with the running sums of every segment from both ends."""

import functools
from typing import Any

import numpy as np

from ..family.rows_engine import RowEngine
from ..setup.integrate.points import cubic_controls
from .tools import (
    Array,
    Arrays,
    Rising,
    TailProbability,
    clip,
    horner,
    last_where,
    mended,
    smaller_tail,
    solve,
    whole,
)


@np.errstate(all="ignore")
def arrays_of(engine: RowEngine, dtype: Any) -> Arrays:
    """A segment's density is a cubic times an exponential, in t along x or along log x."""
    x, law, y = engine.x, engine.law, engine.y / engine.y.max(axis=1, keepdims=True)
    is_log_x = law == "log-log"
    y, widths = y * x if is_log_x else y, engine.widths
    near, far = y[:, :-1], y[:, :-1] if law == "step" else y[:, 1:]
    rates = np.zeros(near.shape)
    if law.startswith("log"):
        holds = (near > 0) & (far > 0)
        rates, near, far = np.where(holds, np.log(far) - np.log(near), 0), near * holds, far * holds
    controls = (
        cubic_controls(x, y)
        if law == "pchip"
        else np.stack([near, (2 * near + far) / 3, (near + 2 * far) / 3, far], -1)
    )
    means = np.where(rates != 0, near * np.expm1(rates) / rates, controls.mean(axis=-1))
    areas = (means * widths).sum(axis=1, keepdims=True)
    masses, controls = means * widths / areas, controls * (widths / areas)[..., None]
    sums = np.stack([masses.cumsum(axis=1), masses[:, ::-1].cumsum(axis=1)], 1)
    steps = np.zeros(len(x).bit_length())  # its length is static in a trace
    marks = {"is_log_x": np.zeros(int(is_log_x)), "steps": steps, "x": x, "widths": widths}
    return marks | {
        "controls": controls,
        "rates": rates,
        "sums": np.pad(sums, ((0, 0), (0, 0), (1, 0))),
    }


def _terms(xp: Any, table: Arrays, row: Array, k: Array, upper: Array) -> list[Array]:
    """Of a segment, seen from that end: its rate, and the powers of t in a cubic's mass."""
    controls = table["controls"][row, k]
    rate = table["rates"][row, k]
    a, b, c, d = (xp.where(upper, controls[..., 3 - j], controls[..., j]) for j in range(4))
    powers = [a, 1.5 * (b - a), c - 2 * b + a, (d - a + 3 * (b - c)) / 4]
    return [xp.where(upper, -rate, rate), *powers]


def _mass(xp: Any, terms: list[Array]) -> Rising:
    """The function from t to the mass up to there and its slope."""
    rate, *powers = terms
    height = powers[0]
    is_curved = rate != 0
    rate = xp.where(is_curved, rate, 1.0)

    def mass(t: Array) -> tuple[Array, Array]:
        value, slope = horner([0 * height, *powers], t)
        value = xp.where(is_curved, height * xp.expm1(rate * t) / rate, value)
        return value, xp.where(is_curved, height * xp.exp(rate * t), slope)

    return mass


def quantile(xp: Any, table: Arrays, tail: TailProbability, number: Array) -> Array:
    p, upper = tail
    row = whole(xp, number)
    side = whole(xp, upper)
    count = table["widths"].shape[0]
    passed = last_where(
        xp,
        lambda k: table["sums"][row, side, k] <= p,
        0 * row,
        0 * row + count,
        table["steps"].shape[0],
    )
    k = xp.where(upper, count - 1 - passed, passed)
    rest = p - table["sums"][row, side, passed]
    t = solve(xp, functools.partial(_mass, xp), _terms(xp, table, row, k, upper), rest)
    step = xp.where(upper, -t, t) * table["widths"][k]
    near = table["x"][k + side]
    x = near * xp.exp(step) if table["is_log_x"].shape[0] else near + step
    return mended(xp, x, table["x"][k], table["x"][k + 1])


def probability(
    xp: Any, table: Arrays, given: Array, number: Array
) -> tuple[TailProbability, Array]:
    """The tail probability, and the logarithm of the density."""
    row = whole(xp, number)
    count = table["widths"].shape[0]
    is_log_x = table["is_log_x"].shape[0]
    x = clip(xp, given, table["x"][0], table["x"][-1])
    k = clip(xp, xp.searchsorted(table["x"], x, side="right") - 1, 0, count - 1)
    width = xp.where(table["widths"][k] > 0, table["widths"][k], 1.0)
    found = []
    for side, sign in enumerate((1, -1)):
        offset = x - table["x"][k + side]
        t = sign * (xp.log1p(offset / table["x"][k + side]) if is_log_x else offset) / width
        mass, slope = _mass(xp, _terms(xp, table, row, k, (k >= 0) == bool(side)))(t)
        found.append((mass + table["sums"][:, side][row, count - 1 - k if side else k], slope))
    (below, from_below), (above, from_above) = found
    slope = xp.where(x - table["x"][k] < table["x"][k + 1] - x, from_below, from_above)
    holds = (slope > 0) & (x == given)
    level = xp.log(xp.where(holds, slope, 1.0) / width / (x if is_log_x else 1))
    return smaller_tail(xp, below, above), xp.where(holds, level, -xp.inf)
