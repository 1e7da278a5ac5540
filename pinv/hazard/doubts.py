"""Where the function had too few digits, what that does to an answer depends on start and risk."""

import numpy as np

from ..errors import warn
from ..tools.floats import Floats
from .pieces import Pieces


class Doubts:
    """The running sum of the pieces' doubts."""

    def __init__(self, pieces: Pieces) -> None:
        self._pieces = pieces
        self._sums = np.r_[0, pieces.doubts.cumsum()]

    def _up_to(self, t: Floats) -> Floats:
        pieces = self._pieces
        t = t.clip(*pieces.span)
        laps = np.zeros(len(t))
        if pieces.period:
            laps, t = np.divmod(t, pieces.period)
        at = pieces.piece_at(t)
        share = (t - pieces.edges[at]) / (pieces.edges[at + 1] - pieces.edges[at])
        return laps * self._sums[-1] + self._sums[at] + share * pieces.doubts[at]

    @np.errstate(all="ignore")
    def examine(self, t: Floats, signed: Floats, starts: Floats, risks: Floats) -> None:
        """Warn if one of these times may miss its signed probability by more than the tolerance."""
        accuracy = self._pieces.accuracy
        p = np.abs(signed)
        first, last = self._up_to(np.array([starts.min(), np.fmax.reduce(t)]))
        if risks.max() * (last - first) <= accuracy.tolerance(np.fmin.reduce(p)):
            return
        survival = np.where(np.signbit(signed), p, 1 - p)
        errors = survival * risks * (self._up_to(t) - self._up_to(starts))
        excess = np.nan_to_num(errors / accuracy.tolerance(p), nan=0.0) * (p >= accuracy.tail_floor)
        worst = int(excess.argmax())
        if excess[worst] > 1:
            start, end = f"{starts[worst]:.6g}", f"{t[worst]:.6g}"
            where = f"near t = {start}" if start == end else f"between t = {start} and {end}"
            warn(
                f"the rate has too few digits {where}: "
                f"at risk {risks[worst]:.3g}, a tail probability of {p[worst]:.2g} may be off by "
                f"{min(errors[worst], 1):.1g}. Write the rate without a difference of nearly equal "
                "terms, or loosen the resolution."
            )
