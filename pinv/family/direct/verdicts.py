"""Which panels of a batch are too rough for what is asked of their member."""

import math

from robust_uniform.simd.jit import setup_kernel
from robust_uniform.simd.lanes import greater, lesser

from ...tools.floats import Floats, Indices
from .pool import ALLOWED, BEYOND, ERROR, MASS, RIGHT, SLACK

FAILS_IN_TAIL, FAILS, FALLS_SHORT = 1, 2, 3  # 0 passes
_SHARE = 0.4  # of the tolerance: there is no interpolation to share it with


@setup_kernel
def judge(
    table: Floats,
    live: Indices,
    starts: Indices,
    pending: Indices,
    least: Floats,
    reach: Floats,
    harmless: Floats,
    u_resolution: float,
    tail_resolution: float,
    floor: float,
    verdicts: Indices,
    totals: Floats,
) -> None:
    """Judge each panel of the pending members, and write their total mass and error.

    `least` and `reach` are as in `Members`, and `harmless` is a mass. Each half is walked from its
    outer end.
    """
    for member in pending:
        start, stop = starts[member], starts[member + 1]
        total = errors = 0.0
        for k in range(start, stop):
            total += table[MASS, live[k]]
            errors += table[ERROR, live[k]] + table[BEYOND, live[k]]
        totals[0, member], totals[1, member] = total, errors
        share = _SHARE / math.sqrt(stop - start)
        in_body = share * greater(total * lesser(u_resolution, tail_resolution), harmless[member])
        for side in range(2):
            step = 1 - 2 * side
            first = start + side * (stop - 1 - start)
            # Inward to the median, to find the least mass that must be right.
            k, outside = first, 0.0
            smallest = total * least[side, member]
            while True:
                if step * table[RIGHT - side, live[k]] >= step * reach[side, member]:
                    smallest = lesser(smallest, greater(outside, total * floor))
                outside += table[MASS, live[k]]
                if not (2 * outside < total and start <= k + step < stop):
                    break
                k += step
            # Outward, for the least slack between each panel and the median.
            slack, last = math.inf, k
            while k != first - step:
                slack = lesser(slack, table[SLACK, live[k]])
                table[SLACK, live[k]] = slack
                k -= step
            k, outside = first, 0.0
            while k != last + step:
                slot = live[k]
                in_tail = share * tail_resolution * greater(outside, smallest)
                table[ALLOWED, slot] = lesser(in_body, in_tail)
                if not table[ERROR, slot] <= in_body:
                    verdicts[k] = FAILS
                elif table[ERROR, slot] > in_tail + table[SLACK, slot]:
                    verdicts[k] = FAILS_IN_TAIL
                elif not table[BEYOND, slot] <= table[ALLOWED, slot]:
                    verdicts[k] = FALLS_SHORT
                outside += table[MASS, slot]
                k += step
