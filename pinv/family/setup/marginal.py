"""The first variable of a joint law: the range that holds its mass, and its density."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...errors import AccuracyError, DensityError, NoMassFound
from ...options import Accuracy, Domain, Region, check_domain
from ...setup.locate.grid import anchors_of, first_grid
from ...setup.locate.scan import weigh
from ...sources.function import Function
from ...tools.floats import LARGEST, Floats, ulp

_SCAN_POINTS = 600  # along each axis, on each of two scales
_BODY = 1e8  # the finer scale lies between this and its reciprocal
_NEGLIGIBLE = 1e-2  # of the smallest tolerance
_FEWEST_FLOATS = 2.0**24  # nearer to an end than this, a power law stands in
_MAX_STEPS, _BISECTIONS = 1100, 70
_GROWTH = 1.5
_STEEPEST_POLE = -1 + 1e-6

LogArea = Callable[[float], float]  # -inf where there is no mass


class Reach(NamedTuple):
    """One end of the range of x, and the power law |x - origin|**power that goes on to `edge`."""

    x: float
    edge: float
    origin: float
    power: float


def _grid(domain: Domain) -> Floats:
    region = Region(*domain, None, ())
    x = first_grid(region, anchors_of(region))
    parts = x, x[(np.abs(x) < _BODY) & (np.abs(x) > 1 / _BODY)]
    return np.unique(np.concatenate([part[:: len(part) // _SCAN_POINTS + 1] for part in parts]))


def rough_hull(
    pdf: Callable[..., Any], is_log: bool, domains: tuple[Domain, Any], accuracy: Accuracy
) -> tuple[float, float, float]:
    """The lowest, the heaviest and the highest x at which a coarse scan finds mass that matters."""
    x, sums = _grid(domains[0]), []
    fixed = None if callable(domains[1]) else _grid(domains[1])
    for value in x:
        y = _grid(check_domain(domains[1](value))) if fixed is None else fixed
        found = Function("logpdf" if is_log else "pdf", lambda y, value=value: pdf(value, y))(y)
        levels = found if is_log else np.log(np.maximum(found, 0))
        sums.append(np.logaddexp.reduce(weigh(y, levels).logs))
    weights = weigh(x, np.array(sums)).logs
    if not weights.max() > -np.inf:
        raise NoMassFound("the density is zero or NaN at all points tried. Give smaller domains.")
    heavy = x[weights > weights.max() + math.log(accuracy.smallest_tolerance)]
    return float(heavy[0]), float(x[weights.argmax()]), float(heavy[-1])


def reach_of(log_area: LogArea, center: float, start: float, edge: float, least: float) -> Reach:
    """Go outward from `start` until the log of the mass beyond is below `least`."""
    if math.isfinite(edge):
        if log_area(edge) > -math.inf and log_area(edge) + math.log(abs(edge - center)) > least:
            return Reach(edge, edge, center, 0.0)
        inner = edge + (center - edge) * 1e-6
        if abs(start - center) > abs(inner - center):  # the mass reaches the end
            return _toward(log_area, center, edge, least)
    x, level = center, log_area(center)
    following = (
        start
        if start != center
        else center + math.copysign(max(abs(center), 1e-300) / 64, edge - center)
    )
    for _ in range(_MAX_STEPS):
        if abs(following - center) >= abs(edge - center) or abs(following) > LARGEST / 4:
            break
        found = log_area(following)
        if found == -math.inf:
            edge = _last_with_mass(log_area, x, following)
            return _toward(log_area, x, edge, least)
        if found + math.log(abs(following - center)) < least and x != center:
            power = (found - level) / math.log((following - center) / (x - center))
            if power < -1:
                return Reach(following, edge, center, power)
        x, level, following = (
            following,
            found,
            center + (following - center) * (_GROWTH if x != center else 1.05),
        )
    if math.isfinite(edge):
        return _toward(log_area, x, edge, least)
    raise AccuracyError(
        f"the mass in x has not ended at {x:.3g}. If it is integrable, give x a finite domain."
    )


def _last_with_mass(log_area: LogArea, inside: float, outside: float) -> float:
    if inside * outside <= 0 and log_area(math.copysign(1e-150, -inside)) == -math.inf < log_area(
        math.copysign(1e-150, inside)
    ):
        return 0.0
    for _ in range(_BISECTIONS):
        middle = inside / 2 + outside / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if log_area(middle) > -math.inf else (inside, middle)
    return outside


def _toward(log_area: LogArea, x: float, edge: float, least: float) -> Reach:
    """Close in on an end at which there is no member. The step halves at each failure."""
    level, power, share = log_area(x), 0.0, 0.5
    for _ in range(_MAX_STEPS):
        following = edge + (x - edge) * (1 - share)
        if abs(following - edge) < _FEWEST_FLOATS * float(ulp(np.array(edge))) or share < 0.01:
            break
        if (found := log_area(following)) == -math.inf:
            share /= 2
            continue
        power = (found - level) / math.log((following - edge) / (x - edge))
        x, level = following, found
        if level + math.log(abs(x - edge)) < least and power > -1:
            break
    if power < _STEEPEST_POLE:
        raise DensityError(
            f"the density is not integrable: near x = {edge:.6g} its integral over y grows like "
            f"|x|^{power:.3g}."
        )
    return Reach(x, edge, edge, power)


def negligible_level(
    log_area: LogArea, hull: tuple[float, float, float], accuracy: Accuracy
) -> float:
    """The logarithm of a mass that does not matter."""
    low, center, high = hull
    width = min(max(high - low, abs(center) * 1e-3), max(abs(center), 1e-300)) / 10
    return log_area(center) + math.log(width * _NEGLIGIBLE * accuracy.smallest_tolerance)


def extended(
    log_areas: Callable[[Floats], Floats], lower: Reach, upper: Reach
) -> Callable[[Floats], Floats]:
    """The logarithm of the marginal density, from that within the range."""

    def levels(x: Floats) -> Floats:
        found = log_areas(np.clip(x, lower.x, upper.x))
        for reach, beyond in ((lower, x < lower.x), (upper, x > upper.x)):
            found[beyond] += reach.power * np.log(
                (x[beyond] - reach.origin) / (reach.x - reach.origin)
            )
        return found

    return levels
