"""Every summary, from an engine's one kind of moment. Each takes flat arrays of parameters."""

import math

import numpy as np

from ..tools.floats import EPSILON, Floats
from .engine import Engine, Parameters

MAX_POWER = 100
_ROUNDING = 16 * EPSILON  # the relative error of an exact engine's moment


def _count(parameters: Parameters) -> int:
    return len(parameters[0]) if parameters else 1


def _about(
    engine: Engine, center: Floats, power: int, unit: Floats, parameters: Parameters
) -> Floats:
    """NaN where the center or the unit is of no use."""
    found = np.full(len(center), np.nan)
    sound = np.isfinite(center) & (unit > 0) & (unit < np.inf)
    if sound.any():
        own = [values[sound] for values in parameters]
        found[sound] = engine.moment(center[sound], power, unit[sound], own)
    return found


@np.errstate(invalid="ignore")
def _mean_in_parts(engine: Engine, parameters: Parameters) -> tuple[Floats, Floats]:
    """The float that is nearest to the mean, and the rest."""
    median = np.empty(_count(parameters))
    engine.quantiles(np.full(len(median), 0.5), parameters, median)
    shift = _about(engine, median, 1, np.ones(len(median)), parameters)
    center = np.where(np.isinf(median), median, median + shift)
    return center, (median - center) + shift


def mean(engine: Engine, parameters: Parameters) -> Floats:
    """Infinite if one tail is too heavy, NaN if both are."""
    return _mean_in_parts(engine, parameters)[0]


def zeroth(engine: Engine, parameters: Parameters) -> Floats:
    """The moment of any kind for the power 0: 1, but NaN for an empty member."""
    if not engine.has_empty_members:
        return np.ones(_count(parameters))
    return np.where(np.isnan(engine.ends(parameters)[0]), np.nan, 1.0)


def raw(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The moment about 0."""
    count = _count(parameters)
    return _about(engine, np.zeros(count), power, np.ones(count), parameters)


def _about_mean(
    engine: Engine, parts: tuple[Floats, Floats], power: int, unit: Floats, parameters: Parameters
) -> Floats:
    """Far from 0, the mean's rounding is a notable share of the spread. Lower moments undo it."""
    center, rest = parts
    found = _about(engine, center, power, unit, parameters)
    tolerance = _ROUNDING if engine.is_exact else engine.accuracy.u_resolution
    is_off = np.abs(rest) > tolerance * unit * np.abs(found) ** (1 / power)
    if not is_off.any():
        return found
    own = [values[is_off] for values in parameters]
    center = center[is_off]
    unit = unit[is_off]
    offset = rest[is_off] / unit
    change = (1 - power) * (-offset) ** power  # the binomial's terms for the moments 0 and 1
    for lower in range(2, power):
        weight = float(math.comb(power, lower)) * (-offset) ** (power - lower)
        change += weight * engine.moment(center, lower, unit, own)
    found[is_off] += change if power > 1 else -offset
    if power % 2 == 0:  # within a float of the mean, rounding may outweigh the spread
        np.maximum(found, 0, out=found)
    return found


def _central(
    engine: Engine, parts: tuple[Floats, Floats], power: int, parameters: Parameters
) -> Floats:
    center = parts[0]
    found = _about_mean(engine, parts, power, np.ones(len(center)), parameters)
    return np.where(np.isfinite(center), found, center**power)


@np.errstate(over="ignore")
def central(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The moment about the mean."""
    return _central(engine, _mean_in_parts(engine, parameters), power, parameters)


@np.errstate(over="ignore")
def standardised(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The central moment in units of the standard deviation. NaN if there is no such unit."""
    parts = _mean_in_parts(engine, parameters)
    unit = np.sqrt(_central(engine, parts, 2, parameters))
    return _about_mean(engine, parts, power, unit, parameters)


KINDS = {"raw": raw, "central": central, "standardized": standardised}
