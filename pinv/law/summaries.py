"""Every summary, from an engine's one kind of moment. Each takes flat arrays of parameters."""

import numpy as np

from ..tools.floats import Floats
from .engine import Engine, Parameters

MAX_POWER = 100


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


def mean(engine: Engine, parameters: Parameters) -> Floats:
    """Infinite if one tail is too heavy, NaN if both are."""
    median = np.empty(_count(parameters))
    engine.quantiles(np.full(len(median), 0.5), parameters, median)
    shift = _about(engine, median, 1, np.ones(len(median)), parameters)
    return np.where(np.isinf(median), median, median + shift)


def raw(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The moment about 0."""
    count = _count(parameters)
    return _about(engine, np.zeros(count), power, np.ones(count), parameters)


def _central(engine: Engine, center: Floats, power: int, parameters: Parameters) -> Floats:
    found = _about(engine, center, power, np.ones(len(center)), parameters)
    return np.where(np.isfinite(center), found, center**power)


@np.errstate(over="ignore")
def central(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The moment about the mean."""
    return _central(engine, mean(engine, parameters), power, parameters)


@np.errstate(over="ignore")
def standardised(engine: Engine, power: int, parameters: Parameters) -> Floats:
    """The central moment in units of the standard deviation. NaN if there is no such unit."""
    center = mean(engine, parameters)
    unit = np.sqrt(_central(engine, center, 2, parameters))
    return _about(engine, center, power, unit, parameters)


KINDS = {"raw": raw, "central": central, "standardized": standardised}
