"""From a model and its checked ranges to a family, with a table or without."""

from typing import Any

import numpy as np

from ...errors import AccuracyError
from ...options import Accuracy
from ...sources.pmf import WHOLE
from ..choice import in_its_place, table_or_none
from ..direct.engine import Ranges
from .build import build_cuts
from .engine import DirectCounts
from .law import DiscreteFamily
from .model import CountModel
from .tabled import CutEngine


def as_pairs(ranges: Any) -> tuple[Any, list[bool]]:
    """The ranges, with a pair in place of each Python `range`; and which those were."""
    ranges = [ranges] if isinstance(ranges, range) else ranges
    if not isinstance(ranges, (list, tuple)):
        return ranges, []
    named = [isinstance(each, range) for each in ranges]
    for each in ranges:
        if isinstance(each, range) and (each.step != 1 or max(-each.start, each.stop) > WHOLE):
            raise ValueError(f"each range in ranges must have step 1 and stay within 2**53: {each}")
    pairs = [(each.start, each.stop - 1) if isinstance(each, range) else each for each in ranges]
    return pairs, named


def _whole(model: CountModel, accuracy: Accuracy, ranges: Ranges, named: list[bool]) -> list[bool]:
    """Which parameters are whole: those that were named so, and those that refuse a half."""
    whole = named if any(named) else [False] * len(ranges)
    if not np.isfinite(ranges).all():
        return whole
    for number, (low, high) in enumerate(ranges):
        if whole[number] or low % 1 or high % 1:
            continue
        for point in np.array(ranges).T[::-1].tolist():
            if model.takes(tuple(point), accuracy):
                point[number] = high - 0.5
                whole[number] = not model.takes(tuple(point), accuracy)
                break
    return whole


def ranged_counts(
    model: CountModel, accuracy: Accuracy, ranges: Ranges, named: list[bool], direct: bool | None
) -> DiscreteFamily:
    """`named` is as `as_pairs` gives it."""
    whole = tuple(_whole(model, accuracy, ranges, named))

    def table(budget: float) -> CutEngine:
        return CutEngine(build_cuts(model, accuracy, ranges, whole, budget))

    engine = table_or_none(table, direct, "family", AccuracyError)
    counts = range(len(ranges), len(ranges) + 1)
    summed = DirectCounts(model, accuracy, ranges, counts, whole)
    return DiscreteFamily(engine or in_its_place(summed, table, direct))
