"""Rows of tabulated densities, with the running sums of every segment from both ends."""

from typing import Any

import numpy as np

from ..family.engines import RowEngine
from ..setup.integrate.points import cubic_controls
from .tools import Array, Arrays, Tail, clip, horner, last_where, smaller_tail, whole

_BISECTIONS, _NEWTON_STEPS = 8, 8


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


def _segment(xp: Any, table: Arrays, row: Array, k: Array, upper: Array) -> Any:
    """The function from t, seen from that end, to the mass up to there and its slope."""
    controls, rate = table["controls"][row, k], table["rates"][row, k]
    a, b, c, d = (xp.where(upper, controls[..., 3 - j], controls[..., j]) for j in range(4))
    powers = [0 * a, a, 1.5 * (b - a), c - 2 * b + a, (d - a + 3 * (b - c)) / 4]
    is_curved, rate = rate != 0, xp.where(rate != 0, xp.where(upper, -rate, rate), 1.0)

    def mass(t: Array) -> tuple[Array, Array]:
        value, slope = horner(powers, t)
        return xp.where(is_curved, a * xp.expm1(rate * t) / rate, value), xp.where(
            is_curved, a * xp.exp(rate * t), slope
        )

    return mass


def quantile(xp: Any, table: Arrays, tail: Tail, number: Array) -> Array:
    (p, upper), row, count = tail, whole(xp, number), table["widths"].shape[0]
    side = whole(xp, upper)
    passed = last_where(
        xp,
        lambda k: table["sums"][row, side, k] <= p,
        0 * row,
        0 * row + count,
        table["steps"].shape[0],
    )
    k, rest = xp.where(upper, count - 1 - passed, passed), p - table["sums"][row, side, passed]
    mass, target, t = (
        _segment(xp, table, row, k, upper),
        xp.where(rest > 0, rest, 1.0),
        xp.ones_like(p),
    )
    for j in range(1, _BISECTIONS + 1):
        t = xp.where(mass(t - 0.5**j)[0] >= target, t - 0.5**j, t)
    for _ in range(_NEWTON_STEPS):  # in the logarithms, as the mass may start like any power of t
        value, slope = mass(t)
        sound = (value > 0) & (slope > 0) & (rest > 0)
        value, slope = xp.where(sound, value, target), xp.where(sound, slope, 1.0)
        t = clip(
            xp,
            t * xp.exp(clip(xp, xp.log(target / value) * (value / (t * slope)), -60.0, 1.0)),
            xp.finfo(p.dtype).tiny,
            1.0,
        )
    step, near = (
        xp.where(rest > 0, xp.where(upper, -t, t), 0.0) * table["widths"][k],
        table["x"][k + side],
    )
    x = near * xp.exp(step) if table["is_log_x"].shape[0] else near + step
    return clip(xp, x, table["x"][k], table["x"][k + 1])


def probability(xp: Any, table: Arrays, given: Array, number: Array) -> tuple[Tail, Array]:
    """The tail probability, and the logarithm of the density."""
    row, count, x = (
        whole(xp, number),
        table["widths"].shape[0],
        clip(xp, given, table["x"][0], table["x"][-1]),
    )
    k = clip(xp, xp.searchsorted(table["x"], x, side="right") - 1, 0, count - 1)
    width, is_log_x, found = (
        xp.where(table["widths"][k] > 0, table["widths"][k], 1.0),
        table["is_log_x"].shape[0],
        [],
    )
    for side, sign in enumerate((1, -1)):
        offset = x - table["x"][k + side]
        t = sign * (xp.log1p(offset / table["x"][k + side]) if is_log_x else offset) / width
        mass, slope = _segment(xp, table, row, k, (k >= 0) == bool(side))(t)
        found.append(mass + table["sums"][:, side][row, count - 1 - k if side else k])
    holds, (below, above) = (slope > 0) & (x == given), found
    level = xp.log(xp.where(holds, slope, 1.0) / width / (x if is_log_x else 1))
    return smaller_tail(xp, below, above), xp.where(holds, level, -xp.inf)
