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
from ..options import FINEST, Accuracy, Domain
from ..setup import build_table
from ..sources.density import Density
from ..sources.expression import Node
from ..table.arrays import Proof, Table
from ..tools.floats import LARGEST, TINY, Floats
from ..tools.progress import progress
from .bounds import bound_half
from .cells import log_of
from .enclosure import Tail, cells_of
from .series import TERMS
from .terms import choose, exp, lowered, numbers_in

MAX_INTERVALS = 100_000
_PRECISION = 320  # bits
_MAX_ROUNDS, _HINTS = 12, 24
_TIGHTER = 0.6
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

    def __init__(
        self,
        tree: Node,
        log: bool,
        zeroes: bool,
        domain: Domain,
        accuracy: Accuracy,
        advance: Callable[[float], object],
    ) -> None:
        term = lowered(tree)
        density = exp(term) if log else choose(term, term, 0) if zeroes else term
        self.cells = cells_of(density, domain, numbers_in(tree), accuracy, advance)
        self.tails, self._advance = (Tail(self.cells, 1), Tail(self.cells, -1)), advance
        self._assumptions = self._assumed(domain, is_positive=log or zeroes)

    def _assumed(self, domain: Domain, is_positive: bool) -> tuple[str, ...]:
        low, high = float(self.cells[0].low), float(self.cells[-1].high)
        found = [
            f"The density is the formula from {domain[0]:.17g} to {domain[1]:.17g}, and 0 "
            "wherever that is undefined."
        ]
        for word, reached, end in (("below", low, domain[0]), ("above", high, domain[1])):
            if reached != end:
                limit = "the range of float64" if abs(reached) == LARGEST else f"x = {reached:.3g}"
                found.append(f"The mass {word} {limit} is negligible.")
        if any(cell.is_assumed for cell in self.cells):
            found.append(f"The mass within {TINY:.2g} of 0 is negligible.")
        doubtful = [cell for cell in self.cells if not (is_positive or cell.is_positive)]
        if doubtful:
            found.append(
                f"The formula is not negative between {float(doubtful[0].low):.6g} and "
                f"{float(doubtful[-1].high):.6g}."
            )
        return tuple(found)

    def proof_of(self, table: Table) -> Proof:
        """Bounds on both errors of a table."""
        if table.intervals > MAX_INTERVALS:
            raise AccuracyError(
                f"the table has {table.intervals:,} intervals; a proof's limit is {MAX_INTERVALS:,}"
            )
        bounds = [
            bound_half(half, tail, table.accuracy, lambda share: self._advance(0.45 * share))
            for half, tail in zip(table.halves, self.tails, strict=True)
        ]
        u_error, tail_error = np.max(bounds, axis=0).tolist()
        has_tails = table.accuracy.tail_resolution is not None
        return Proof(min(u_error, 1.0), tail_error if has_tails else None, self._assumptions)

    def _missed(self, table: Table | None) -> list[float]:
        """The middles of the cells in which a table's mass is furthest from the formula's."""
        area = self.tails[0].area
        masses = np.array([float(cell.mass.ball.mid() / area) for cell in self.cells])
        edges: Floats = np.array([float(x) for x in self.tails[0].starts])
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
