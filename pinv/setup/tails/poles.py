"""The mass inside a pole, which no call of the density can reach, from a fitted sum of powers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...errors import DensityError
from ...sources.density import Density
from ...tools.floats import Floats, ulp
from .asymptotes import BORDERLINE, steadiest

Complexes = NDArray[np.complex128]

_RUNGS = 24  # distances tried, in geometric steps
_WIDEST_STEP = 3  # in bits, so that the distances are exact
_MOST_TERMS = 5
_CLEAN_DIGITS = 2.0**22  # floats between a pole and the cut, so that x has digits left outside
_SHIFT = 1e-3  # a term that is not integrable, and this small, says the pole is between two floats
_CHECK_RATIO = 1.37  # of the distances at which a fit is checked; uneven, so that rounding shows
_SLACK_FLOATS = 4  # by which a pole may lie off its place, as in the promise
_SLACK_NOISES = 8  # and by this many times what the formula's own rounding moves it
_ROUNDED_LEVEL = 1e-12  # a smaller misfit is the rounding of a large logarithm
_PLAIN_MISFIT = 0.05  # in level
_STEEPEST = -0.999  # power, at which the last float holds a thousand times its own value


@dataclass(frozen=True)
class Pole:
    """Between `origin` and `cut`, f = exp(level) * sum(weights * r**powers).

    Here r = (x - origin) / (cut - origin). Complex terms come in pairs, and stand for logarithms.
    """

    origin: float
    cut: float
    level: float
    weights: Complexes
    powers: Complexes
    relative_error: float
    surplus: float = 0.0  # mass at the origin itself, in the units of r and `weights`

    def levels(self, r: Floats) -> Floats:
        """log f."""
        lowest = self.powers.real.min()
        terms = self.weights * np.exp(np.log(r)[..., None] * (self.powers - lowest))
        return self.level + lowest * np.log(r) + np.log(np.maximum(terms.sum(axis=-1).real, 0))

    def log_mass(self, r: float = 1.0) -> float:
        """Of the part up to r."""
        mass = float(_integral(self.weights, self.powers, r)) + self.surplus
        return self.level + math.log(abs(self.cut - self.origin)) + float(np.log(max(mass, 0)))


def _integral(weights: Complexes, powers: Complexes, r: float) -> Floats:
    return (weights * np.exp(math.log(r) * (powers + 1)) / (powers + 1)).sum(axis=-1).real


def pole(density: Density, origin: float, nearest: float, room: float) -> Pole:
    """Fit the density near `origin`, from the side of `nearest`, the closest point with a value."""
    side, gap = math.copysign(1, nearest - origin), abs(nearest - origin)
    clean = max(gap, min(_CLEAN_DIGITS * float(ulp(np.array(origin))), room / 4096))
    start = 2.0 ** math.ceil(math.log2(gap))
    bits = min(max(int((math.log2(max(room, start)) - math.log2(start)) / 12), 1), _WIDEST_STEP)
    d = np.ldexp(start, bits * np.arange(_RUNGS))
    d = d[d <= max(room, 16 * start)]
    x, step = origin + side * d, bits * math.log(2)
    values = density.function(x)
    # A ratio of values keeps the digits that large logarithms lose.
    rises = np.diff(values) if density.is_log else np.log(values[1:] / values[:-1])
    levels, outer = density.levels(values), min(int(d.searchsorted(clean)), len(d) - 4)
    slopes = rises[outer : outer + 3] / step
    if not (slopes > -1 + BORDERLINE).any():
        raise _not_integrable(density, origin, nearest, float(np.nanmedian(slopes)))

    flat = np.ones(1, complex)
    best = Pole(origin, float(x[outer]), float(levels[outer]), flat, 0 * flat, 1.0)
    least = math.inf
    for terms in range(1, _MOST_TERMS + 1):
        first = max(outer, 2 * terms - 1)  # the first rung that may be the cut
        if len(d) < first + 4:
            break
        weights, powers = _prony(
            sliding_window_view(rises, 2 * terms - 1)[first - 2 * terms + 1 :], step
        )
        # A fit is as good as it agrees with the next one further out, on the mass inside its cut.
        mass, inner = _integral(weights, powers, 1.0), _integral(weights, powers, math.exp(-step))
        doubt = np.abs(inner[1:] * np.exp(rises[first:] + step) - mass[:-1]) + 1e-16 * mass[:-1]
        kept = powers.real > -1 + BORDERLINE
        sound = (np.abs(weights * ~kept).sum(axis=1) < _SHIFT) & (mass > 0)
        log_unit = (levels + np.log(d))[first:-1]
        k, log_doubt = steadiest(np.where(sound[:-1], log_unit + np.log(doubt), np.nan))
        if log_doubt < least - 1:  # a further term must pay
            least, law = log_doubt, (weights[k][kept[k]], powers[k][kept[k]])
            error = math.exp(log_doubt - log_unit[k]) / mass[k]
            surplus = float(mass[k] - _integral(*law, 1.0))
            best = Pole(origin, float(x[first + k]), float(levels[first + k]), *law, error, surplus)
    return best


class Misfit(NamedTuple):
    """How far the function's own values, inside a pole's cut, lie from the law that was fitted."""

    log_mass: float
    is_plain: bool  # whether they show another law, as 1 / sqrt(1 - x + 1e-12) does


def misfit_inside(density: Density, cap: Pole, nearest: float) -> Misfit:
    """Check the fit from its cut down to `nearest`, the closest point with a value."""
    gap, reach = nearest - cap.origin, cap.cut - cap.origin
    count = max(math.ceil(math.log(reach / gap, _CHECK_RATIO)), 2)
    x = np.unique(cap.origin + gap * _CHECK_RATIO ** np.arange(count))
    r = (x - cap.origin) / reach
    levels, law = density.levels_at(x), cap.levels(r)
    # How far each point would have to move for its value to fit. Rounding makes that ragged.
    powers = (cap.levels(r * _CHECK_RATIO) - law) / math.log(_CHECK_RATIO)
    shifts = r * np.expm1((levels - law) / powers)
    changes = np.abs(np.diff(shifts[np.isfinite(shifts)]))
    slack = _SLACK_FLOATS * gap / reach + _SLACK_NOISES * (
        np.median(changes) if changes.size else 0
    )
    highest = np.where(r > slack, cap.levels(np.abs(r - slack)), np.inf)
    excess = levels - levels.clip(np.fmin(cap.levels(r + slack), law), np.fmax(highest, law))
    is_off = np.abs(excess) > _ROUNDED_LEVEL
    heights = np.maximum(levels, law) + np.log(-np.expm1(-np.abs(excess)))
    log_masses = heights + np.log(np.abs(x - cap.origin) * math.log(_CHECK_RATIO))
    log_mass = np.logaddexp.reduce(log_masses[is_off & (levels < np.inf)], initial=-np.inf)
    return Misfit(float(log_mass), bool((np.abs(excess) > _PLAIN_MISFIT).any()))


def unseen_at_anchor(density: Density, origin: float, nearest: float) -> float:
    """The log of the mass that the last float would add, if the density rose on as it ends."""
    gap = nearest - origin
    last, before = density.levels_at(origin + gap * np.array([1.0, 2.0]))
    power = min(max((before - last) / math.log(2), _STEEPEST), 0.0)
    return float(last + np.log(abs(gap) * -power / (1 + power)))


def _prony(rises: Floats, step: float) -> tuple[Complexes, Complexes]:
    """Prony's method: for each row of 2n - 1 rises in level, the n powers that give them.

    Returns their weights, which sum to 1 at the row's last point, and the powers.
    """
    terms, rises = (rises.shape[1] + 1) // 2, np.clip(np.nan_to_num(rises), -30, 30)
    trend = rises.mean(axis=1, keepdims=True)  # taken out, so that all values are near 1
    values = np.exp(np.hstack([0 * trend, (trend - rises)[:, ::-1].cumsum(axis=1)]))
    hankel = sliding_window_view(values, terms, axis=1)
    companion = np.zeros((len(values), terms, terms)) + np.eye(terms, k=1)
    companion[:, -1] = _solve(hankel[:, :-1], values[:, terms:])
    roots = np.linalg.eigvals(companion).astype(complex)
    vandermonde = roots[:, None, :] ** np.arange(terms)[:, None]
    return _solve(vandermonde, values[:, :terms]), (trend - np.log(roots)) / step


def _solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve systems that may be singular. The residual stays tiny, as with no explicit inverse."""
    u, sizes, v = np.linalg.svd(matrices)
    inner = np.einsum("nji,nj->ni", u.conj(), vectors) / np.maximum(sizes, 1e-17 * sizes[:, :1])
    return np.einsum("nji,nj->ni", v.conj(), inner)


def _not_integrable(density: Density, origin: float, nearest: float, power: float) -> DensityError:
    distance = "|x|" if origin == 0 else f"|x {'-' if origin > 0 else '+'} {abs(origin):.6g}|"
    advice = f"Keep the domain away from {origin:.6g}."
    if origin == density.region.low:
        advice = f"Move the domain's lower end above {origin:.6g}."
    elif origin == density.region.high:
        advice = f"Move the domain's upper end below {origin:.6g}."
    if abs(nearest - origin) > 1e-6 * max(abs(origin), 1):
        advice += f" It overflows at x = {nearest:.6g}: if it is only too large, use from_logpdf."
    return DensityError(
        f"the density is not integrable: near x = {origin:.6g} it grows like "
        f"{distance}^{power:.3g}. {advice}"
    )
