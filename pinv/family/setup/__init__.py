"""Members become tiles in three stages.

1. `find_reference` tests which parameters only shift or scale the law, and holds those fixed.
2. `Tiler` covers the others' ranges with boxes. `fit_box` fits each, and a `Trial` tests it.
3. The reference releases the held parameters again.
"""

import numpy as np

from ...errors import AccuracyError, held_warnings, warn
from ...setup.interpolate import warn_of_short_tails
from ...sources.function import quietly
from ...tools.floats import Floats
from ..boxes import MAX_AXES
from ..frame import MAX_IN_TABLE
from ..tiles import Tiles
from .freedom import find_reference, with_shapes_only
from .members import BUDGET, Members, OverBudget
from .tiler import Tiler
from .trial import ABSOLUTE, RELATIVE

__all__ = ["BUDGET", "Members", "OverBudget", "build_tiles"]

_MOST_WARNINGS = 3  # many members may have the same to say


def build_tiles(members: Members, ranges: Floats, loose: bool = False) -> Tiles:
    """The tiles of a family. Warns if some member's tail ends before the floor.

    `loose` is for the slices of a joint law, whose one parameter is itself a rounded draw.
    """
    if len(ranges) > MAX_IN_TABLE:
        raise AccuracyError(f"a table holds at most {MAX_IN_TABLE} parameters, not {len(ranges)}.")
    with quietly(), held_warnings() as held:
        reference = with_shapes_only(ranges) if loose else find_reference(members, ranges)
        frame = reference.frame
        if len(frame.axes) > MAX_AXES:
            raise AccuracyError(
                "a table holds one or two parameters, beside those that only shift or scale the "
                f"law, not {len(frame.axes)}."
            )
        tiler = Tiler(members, reference, loose)
        arrays, errors = tiler.run()
        edges = reference.in_y(np.array([*tiler.extent.edges]))
        low, high = edges[:, 0].min(), edges[:, 1].max()
    for message in list(dict.fromkeys(held))[:_MOST_WARNINGS]:
        warn(message)
    accuracy, (lower, upper) = members.accuracy, tiler.extent.shortest
    warn_of_short_tails((lower, upper), accuracy)
    ends_move = len(edges) > 1 or any(len(set(frame.hull(end, end))) > 1 for end in (low, high))
    return Tiles(
        reference.released(arrays),
        frame,
        accuracy,
        support=frame.hull(low, high),
        ends_move=ends_move,
        floors=(max(lower.floor, accuracy.tail_floor), max(upper.floor, accuracy.tail_floor)),
        u_error=float(errors[ABSOLUTE]),
        tail_error=float(errors[RELATIVE]) if accuracy.tail_resolution else None,
        evaluations=members.evaluations,
        calls=members.calls,
    )
