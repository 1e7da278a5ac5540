"""Quasi-random uniforms, shaped as SciPy's `qrvs` methods shape them."""

import math
from typing import Any

import numpy as np

from robust_uniform.outputs import Size, shape_of

from ..tools.floats import Floats


def quasi_uniforms(size: Size, d: int | None, engine: Any) -> Floats:
    """Points from `engine`, or from a scrambled Halton sequence. One dimension adds no axis."""
    from scipy.stats import qmc

    shape = () if size is None else shape_of(size)
    if engine is None:
        engine = qmc.Halton(1 if d is None else d)
    elif not isinstance(engine, qmc.QMCEngine):
        raise ValueError("`qmc_engine` must be an instance of `scipy.stats.qmc.QMCEngine` or None.")
    elif d is not None and d != engine.d:
        raise ValueError("`d` must be consistent with dimension of `qmc_engine`.")
    points = np.asarray(engine.random(math.prod(shape)), float)
    if len(points) != math.prod(shape):
        raise ValueError(f"qmc_engine gave {len(points)} points, fewer than size={size!r}")
    return points.reshape(shape if engine.d == 1 else (*shape, engine.d))


def inner_quasi_uniforms(size: Size, d: int | None, engine: Any) -> Floats:
    """The same, kept off 0 and 1, where a quantile may be infinite."""
    return quasi_uniforms(size, d, engine).clip(2.0**-64, 1 - 2.0**-53)
