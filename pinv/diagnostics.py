"""What a table reached: its report, and its error against an exact CDF."""

import html
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np

from .setup.locate.grid import even_points
from .sources.function import Function, quietly
from .table.arrays import SLACK_ASSUMPTION, Proof, Table
from .tools.floats import Floats, ulp

_EVEN_POINTS, _TAIL_POINTS = 20_000, 2_000
_FLOATS_OF_SLACK = 4


class Quantiles(Protocol):
    """What measuring an error needs of a law."""

    @property
    def support(self) -> tuple[float, float]: ...

    def ppf(self, u: Any) -> Any: ...


@dataclass(frozen=True, repr=False)
class Report:
    """A summary of a table.

    Attributes:
        support: The ends of the support.
        area: The integral of the function as given.
        log_area: Its logarithm.
        intervals: The number of polynomial pieces.
        order: Their degree.
        calls: How often setup called the user's function.
        evaluations: How many values those calls returned.
        u_resolution: The bound on the u-error.
        u_error: The largest u-error found when the table was verified.
        tail_resolution: The bound on the relative error in the tails, or None.
        tail_error: The largest such error found, or None.
        tail_floor: The probability down to which the tail bound was asked to hold.
        tail_floors_reached: How far the lower and the upper tail do hold.
        zeroed: The area or weight that `negative="zero"` took away, as a share of `area`.
        ranges: Those of a family's parameters. Its `support` holds all its members', and its `area`
            is NaN.
        proof: What was proved of the table, if it was built with `prove=True`.
    """

    support: tuple[float, float]
    area: float
    log_area: float
    intervals: int
    order: int
    calls: int
    evaluations: int
    u_resolution: float
    u_error: float
    tail_resolution: float | None
    tail_error: float | None
    tail_floor: float
    tail_floors_reached: tuple[float, float]
    zeroed: float = 0.0
    ranges: tuple[tuple[float, float], ...] = ()
    proof: Proof | None = None

    def as_dict(self) -> dict[str, Any]:
        """The fields by name."""
        return asdict(self)

    def _rows(self) -> dict[str, str]:
        lower, upper = self.tail_floors_reached
        tail = "no bound"
        if self.tail_resolution is not None:
            tail = f"{self.tail_error:.2g} (bound {self.tail_resolution:.2g})"
        rows = {
            "support": f"({self.support[0]:.10g}, {self.support[1]:.10g})",
            "area": f"{self.area:.12g} (log {self.log_area:.12g})",
            "intervals": f"{self.intervals} of order {self.order}",
            "density calls": f"{self.calls}, for {self.evaluations} values",
            "u-error": f"{self.u_error:.2g} (bound {self.u_resolution:.2g})",
            "tail error": tail,
            "tails hold to": f"p = {lower:.2g} (lower), {upper:.2g} (upper)",
        }
        if not self.intervals and self.ranges:
            rows["intervals"] = "none: each member is integrated when it is asked for"
            rows["u-error"] = f"bound {self.u_resolution:.2g}"
            rows["tail error"] = (
                tail if self.tail_error is None else f"bound {self.tail_resolution:.2g}"
            )
            del rows["density calls"]
        if self.zeroed:
            rows["zeroed"] = f"{self.zeroed:.3g} of the area was negative"
        if self.ranges:
            rows["parameters"] = " and ".join(f"{a:.10g} to {b:.10g}" for a, b in self.ranges)
            del rows["area"]
        if self.proof is not None:
            u_error, tail_error, assumptions = self.proof
            tail = "" if tail_error is None else f", tail error {tail_error:.3g}"
            rows |= {"proved": f"u-error {u_error:.3g}{tail}", "assumed": " ".join(assumptions)}
            if SLACK_ASSUMPTION not in assumptions:
                rows["caution"] = "pinv 0.2 made this proof, and it may be false. Prove it again."
        return rows

    def __repr__(self) -> str:
        return "\n".join(f"{name:15}{text}" for name, text in self._rows().items())

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in self._rows().items())
        return f"<table><caption>pinv.Distribution</caption>{''.join(rows)}</table>"


def report(table: Table) -> Report:
    """Summarise a table."""
    return Report(
        support=table.support,
        area=table.area,
        log_area=table.log_area,
        intervals=table.intervals,
        calls=table.calls,
        evaluations=table.evaluations,
        u_error=table.u_error,
        tail_error=table.tail_error,
        tail_floors_reached=(float(table.left.floor), float(table.right.floor)),
        zeroed=table.zeroed,
        proof=table.proof,
        **vars(table.accuracy),
    )


def u_errors(dist: Quantiles, cdf: Callable[[Any], Any]) -> tuple[Floats, Floats]:
    """A grid of u, and |cdf(ppf(u)) - u| beyond what moving x by four floats explains."""
    tail = np.geomspace(1e-15, 1e-2, _TAIL_POINTS)
    u = np.sort(np.r_[tail, even_points(0, 1, _EVEN_POINTS), 1 - tail])
    x, exact = dist.ppf(u), Function("cdf", cdf)
    with quietly():
        slack = _FLOATS_OF_SLACK * ulp(x)
        below, above = (exact(np.clip(x + step, *dist.support)) for step in (-slack, slack))
    return u, np.maximum(np.maximum(below - u, u - above), 0)
