"""Mass that cannot be reached by calling the density: far out in a tail, and inside a pole."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import DensityError
from ..options import Floats
from ..sources.density import Density
from .grid import ulp

_RUNGS = 40  # distances tried, each twice the one before
_BORDERLINE = 1e-7  # an exponent this near -1 is -1
_CLEAN_DIGITS = 2.0**22  # floats between a pole and the nearest call, so that x has digits left
_SERIES = np.arange(20)
_FACTORIALS = np.cumprod(np.maximum(_SERIES, 1.0))


@dataclass(frozen=True)
class FarTail:
    """The mass beyond `cut`, toward infinity."""

    cut: float
    log_mass: float
    relative_error: float


@dataclass(frozen=True)
class Pole:
    """Between `origin` and `cut`, log f = level + power * log(r) + slope * (r - 1).

    Here r = (x - origin) / (cut - origin).
    """

    origin: float
    cut: float
    level: float
    power: float
    slope: float
    relative_error: float

    def log_mass(self, r: float = 1.0) -> float:
        """Of the part up to r."""
        reach = math.log(abs(self.cut - self.origin))
        return self.level + reach + float(_log_integral(self.power, self.slope, r))


def _log_integral(power: Floats | float, slope: Floats | float, r: float) -> Floats:
    """log of the integral of s**power * exp(slope * (s - 1)) from 0 to r, for |slope| < 1."""
    terms = np.power.outer(slope * r, _SERIES) / (_FACTORIALS * np.add.outer(power + 1, _SERIES))
    return np.log(terms.sum(axis=-1)) + (power + 1) * np.log(r) - slope


def _steadiest(errors: Floats) -> tuple[int, float]:
    """The rung whose error, and those of the next two, are least; and that error."""
    errors = np.where(np.isnan(errors), np.inf, errors)
    worst = np.maximum(np.maximum(errors[:-2], errors[1:-1]), errors[2:])
    return int(worst.argmin()), float(worst.min())


def far_tail(
    density: Density, origin: float, last: float, room: float, overflows: bool = False
) -> FarTail:
    """Estimate the tail from points between `last` and `origin`, within `room` of `last`.

    The T_c tangent puts the mass beyond x at f**2 / ((1 + lc) * |f'|), where lc is the local
    concavity. Where f falls like distance**power, lc = 1 / power, and the mass is
    f * distance / (-1 - power); lc <= -1 is not integrable.
    """
    span = last - origin
    step = min(math.log(2), -math.log(max(1 - room / abs(span), 1e-300)) / _RUNGS)
    x = origin + span * np.exp(-step * np.arange(_RUNGS))
    x[0] = last
    distance, levels = np.abs(x - origin), density.levels_at(x)
    powers = np.diff(levels) / np.log(distance[1:] / distance[:-1])
    if overflows or not (powers[:8] < -1 - _BORDERLINE).any():
        raise _tail_not_integrable(last, float(np.nanmedian(powers[:8])), span, overflows)
    excess = np.where(powers < -1 - _BORDERLINE, -1 - powers, np.nan)
    log_mass = (levels + np.log(distance))[:-1] - np.log(excess)
    # A drift of the power acts over all of the tail, 1 / excess in log distance.
    drift = np.abs(np.diff(powers)) / excess[:-1] * (1 + 1 / (step * excess[:-1]))
    rung, log_error = _steadiest(log_mass[:-1] + np.log(drift + 1e-16))
    if not math.isfinite(log_error):  # too ragged to fit: the mass is known to its order only
        return FarTail(last, float(np.nanmax(log_mass[:8])), 1.0)
    return FarTail(float(x[rung]), float(log_mass[rung]), math.exp(log_error - log_mass[rung]))


def _tail_not_integrable(last: float, power: float, span: float, overflows: bool) -> DensityError:
    toward, end = ("inf", "upper") if span > 0 else ("-inf", "lower")
    if overflows:
        return DensityError(
            f"the density is not integrable: toward x = {toward} it grows like |x|^{power:.3g}, and "
            f"it overflows at x = {last:.6g}. Check its signs, or give the domain a finite {end} "
            "end; if it is only too large for float64, use from_logpdf."
        )
    return DensityError(
        f"the density is not integrable: toward x = {toward} it goes like "
        f"|x|^{round(power, 6) + 0.0:.3g}. Give the domain a finite {end} end."
    )


def pole(density: Density, origin: float, nearest: float, room: float) -> Pole:
    """Fit the density near `origin`, from the side of `nearest`, the closest point with a value."""
    side, gap = math.copysign(1, nearest - origin), abs(nearest - origin)
    start = max(gap, min(_CLEAN_DIGITS * float(ulp(np.array(origin))), room / 4096))
    step = min(math.log(2), math.log(max(room / start, 2)) / 12)
    x = origin + side * start * np.exp(step * np.arange(_RUNGS))
    x = x[np.abs(x - origin) <= max(room, 2 * start)]
    d, levels = np.abs(x - origin), density.levels_at(x)
    logs, rises, spans = np.log(d[1:] / d[:-1]), np.diff(levels), np.diff(d)
    if not density.is_log:  # a ratio of values keeps the digits that large logarithms lose
        values = density.function(x)
        rises = np.log(values[1:] / values[:-1])
    powers = rises / logs
    if not (powers[:4] > -1 + _BORDERLINE).any():
        raise _pole_not_integrable(density, origin, nearest, float(np.nanmedian(powers[:4])))
    slopes = np.diff(powers) / np.diff(spans / d[:1] / logs) * (d[:-2] / d[0])
    powers = powers[:-1] - slopes * spans[:-1] / d[:-2] / logs[:-1]
    usable = (np.abs(slopes) < 1) & (powers > -1 + _BORDERLINE)
    log_mass = levels[:-2] + np.log(d[:-2]) + _log_integral(powers, slopes, 1.0)
    excess = np.where(usable, 1 + powers, np.nan)[:-1]
    drift = np.abs(np.diff(powers)) / excess * (1 + 1 / (step * excess))
    rung, log_error = _steadiest(log_mass[:-1] + np.log(drift + 1e-16))
    if not math.isfinite(log_error):
        return Pole(origin, float(x[0]), float(levels[0]), 0.0, 0.0, 1.0)
    fit = float(x[rung]), float(levels[rung]), float(powers[rung]), float(slopes[rung])
    return Pole(origin, *fit, math.exp(log_error - log_mass[rung]))


def _pole_not_integrable(
    density: Density, origin: float, nearest: float, power: float
) -> DensityError:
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
