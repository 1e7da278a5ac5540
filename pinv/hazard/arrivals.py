"""Every event of a Poisson process: a count, and then so many sorted uniforms in the depth."""

import math

import numpy as np

from robust_uniform.bits import OwnBits, Rng, as_generator
from robust_uniform.outputs import chunks

from ..errors import AccuracyError
from ..tools.floats import Floats
from .engine import HazardEngine
from .kernels import vector
from .kernels.scalar import LOG_SF

MAX_ARRIVALS = 10**8  # that are expected


def arrivals_between(
    engine: HazardEngine, start: float, end: float, risk: float, rng: Rng
) -> Floats:
    """For a start and a risk that have been checked."""
    if not start <= end:
        raise ValueError(f"end must not be before start, but start={start!r} and end={end!r}")
    generator = as_generator(rng.generator if isinstance(rng, OwnBits) else rng)
    expected = _expected(engine, start, end, risk)
    times = generator.standard_exponential(generator.poisson(expected))
    np.cumsum(times, out=times)
    if times.size:
        times *= expected / (times[-1] + generator.standard_exponential())
    for _, place in chunks(times.size):
        depths = times[place].copy()
        starts = np.full(len(depths), start)
        vector.times(engine.layout, depths, True, starts, np.full(len(depths), risk), times[place])
    # Rounding may swap two close times, or carry the last one past the end.
    np.fmin(times, min(end, engine.pieces.span[1]), out=times)
    return np.maximum.accumulate(times, out=times)


def _expected(engine: HazardEngine, start: float, end: float, risk: float) -> float:
    found = np.empty(1)
    vector.values(
        engine.layout, np.array([end]), LOG_SF, np.array([start]), np.array([risk]), found
    )
    expected = -float(found[0])
    if math.isnan(expected):
        raise AccuracyError(f"end={end!r} is too late: {engine.pieces.cause}")
    if expected > MAX_ARRIVALS:
        raise ValueError(
            f"{expected:.3g} events are expected from start={start!r} to end={end!r}; the limit is "
            f"{MAX_ARRIVALS:,}. Ask for a shorter stretch of time."
        )
    return expected
