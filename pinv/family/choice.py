"""The option `direct`: a table if it fits its budget, or else none."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..errors import PerformanceWarning, held_warnings, warn
from .direct.engine import DirectEngine
from .engines import FamilyEngine
from .setup import BUDGET

T = TypeVar("T")


def check_direct(direct: Any) -> bool | None:
    """`direct` as True, False or None."""
    if not (direct is None or isinstance(direct, (bool, np.bool_))):
        raise TypeError(f"direct must be True, False or None, not {direct!r}")
    return None if direct is None else bool(direct)


def table_or_none(
    build: Callable[[float], T], direct: bool | None, kind: str, failure: type[Exception]
) -> T | None:
    """`build` takes a budget. If `direct` is None, a `failure` becomes one warning."""
    if direct is not None:
        return None if direct else build(math.inf)
    try:
        with held_warnings() as held:
            table = build(BUDGET)
    except failure as error:
        warn(
            f"this {kind} is direct, and has no table: {str(error).rstrip('.')}. It is as "
            "accurate, but a draw takes tens of microseconds or more, not tens of nanoseconds, and "
            "saving it, numba, JAX and PyTorch must first try for the table with no limit on work. "
            "direct=True accepts this at once; direct=False lifts that limit now.",
            PerformanceWarning,
        )
        return None
    for message in held:
        warn(message)
    return table


def in_its_place(
    engine: DirectEngine, build: Callable[[float], FamilyEngine], direct: bool | None
) -> DirectEngine:
    """Unless the user asked for no table, the engine builds that when something needs it."""
    if direct is None:
        engine.build_table = functools.partial(build, math.inf)
    return engine
