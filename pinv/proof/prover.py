"""One formula, enclosed once, against which tables are bounded and mended."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import flint
import numpy as np

from ..distribution import Distribution
from ..errors import AccuracyError, NoMassFound
from ..options import FINEST, Accuracy
from ..setup import build_table
from ..sources.density import Density
from ..table.arrays import Proof, Table
from ..tools.floats import Floats
from ..tools.progress import progress
from .bounds import bound_half, worst
from .cells import log_of
from .law import EnclosedLaw
from .series import TERMS

MAX_INTERVALS = 100_000
_PRECISION = 320  # bits
_MAX_ROUNDS, _HINTS = 12, 24
_TIGHTER = 0.6
_SHARE_OF_A_HALF = 0.45  # of the progress bar
_LOCK = threading.Lock()


@contextlib.contextmanager
def working() -> Iterator[Callable[[float], object]]:
    """flint's settings are global, so one proof runs at a time. Gives the progress bar."""
    with _LOCK, np.errstate(all="ignore"), progress("proving") as advance:
        before = flint.ctx.prec, flint.ctx.cap
        flint.ctx.prec, flint.ctx.cap = _PRECISION, TERMS
        try:
            yield advance
        except RecursionError:
            raise AccuracyError("the formula is nested too deeply to be proved") from None
        finally:
            flint.ctx.prec, flint.ctx.cap = before


class Prover:
    """For use inside `working`."""

    def __init__(self, law: EnclosedLaw, advance: Callable[[float], object]) -> None:
        self._law, self._advance = law, advance

    def proof_of(self, table: Table) -> Proof:
        """Bounds on both errors of a table."""
        if table.intervals > MAX_INTERVALS:
            raise AccuracyError(
                f"the table has {table.intervals:,} intervals; a proof's limit is {MAX_INTERVALS:,}"
            )
        step = _SHARE_OF_A_HALF / len(self._law.readings)
        bound = worst(
            bound_half(half, tail, table.accuracy, lambda share: self._advance(step * share))
            for tails in self._law.readings
            for half, tail in zip(table.halves, tails, strict=True)
        )
        tail_error = None if table.accuracy.tail_resolution is None else bound.relative
        assumptions = self._law.assumptions(bound.skips_subnormals)
        return Proof(min(bound.absolute, 1.0), tail_error, assumptions)

    def _missed(self, table: Table | None) -> list[float]:
        """The middles of the cells in which a table's mass is furthest from the formula's."""
        tail = self._law.readings[0][0]
        area = tail.area
        masses = np.array([float(cell.mass.ball.mid() / area) for cell in tail.cells])
        edges: Floats = np.array([float(x) for x in tail.starts])
        excess = masses / np.diff(edges).clip(5e-324) * (masses > 1e-3 * masses.max())
        if table is not None:
            law, scale = (
                Distribution(table),
                math.exp(min(table.log_area - log_of(area.mid()), 700)),
            )
            below, above = masses.cumsum(), masses[::-1].cumsum()[::-1]
            held = np.where(below < above, np.diff(law.cdf(edges)), -np.diff(law.sf(edges)))
            excess = np.abs(held * scale - masses) / table.accuracy.tolerance(
                np.minimum(below, above)
            )
            is_promised = np.minimum(below, above) > 4 * max(half.floor for half in table.halves)
            excess[(excess < 4) | ~is_promised] = 0
        # One for each stretch of such cells first, so that many peaks take few rounds.
        tops = excess >= np.maximum(np.r_[0, excess[:-1]], np.r_[excess[1:], 0])
        order = np.lexsort((-excess, ~tops))[: max(_HINTS, int((tops & (excess > 0)).sum()))]
        return (edges[:-1] / 2 + edges[1:] / 2)[order[excess[order] > 0]].tolist()

    def proved_table(self, density: Density, accuracy: Accuracy) -> Table:
        """Build, and again with hints or more tightly, until the proof is within the bounds."""
        own, proof = accuracy, None
        hints: set[float] = set()
        for _ in range(_MAX_ROUNDS):
            region = replace(density.region, hints=tuple(sorted(hints - {0.0})))
            table: Any = None
            try:
                table = replace(
                    build_table(replace(density, region=region), own), accuracy=accuracy
                )
            except NoMassFound:
                if hints:
                    raise
            if new := set(self._missed(table)) - hints:
                hints |= new
                continue
            proof = self.proof_of(table)
            if proof.u_error <= accuracy.u_resolution and (proof.tail_error or 0) <= (
                accuracy.tail_resolution or 0
            ):
                return replace(table, proof=proof)
            own = own.tightened(_TIGHTER)
            if own.u_resolution < accuracy.u_resolution * _TIGHTER**3 or own.u_resolution == FINEST:
                break
        near = [f" near x = {x:.9g}" for x in self._missed(table)[:1]]
        reached = (
            ""
            if proof is None
            else f" It gives {proof.u_error:.2g}, and {proof.tail_error or 0:.2g} in the tails."
        )
        raise AccuracyError(
            f"no table could be proved: float64 does not evaluate the formula{''.join(near)} "
            f"exactly enough.{reached} Rewrite it, or loosen u_resolution or tail_resolution."
        )
