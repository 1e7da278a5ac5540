"""The engine of a `Hazard`: a family whose parameters are the start and the risk."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..diagnostics import Report
from ..errors import AccuracyError, warn
from ..kernels.quantities import SF, SIGNED
from ..law.engine import Contents, Engine, Parameters
from ..law.integrals import moment_of_quantiles
from ..tools.floats import LARGEST, Floats
from .doubts import Doubts
from .kernels import vector
from .kernels.layout import origin_of, pack
from .pieces import KIND, Pieces, depth_of
from .setup.verdict import floors_of

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

_ADVICE = "Write the rate so that it holds there, or end domain before that."
_UNSEEN = 0.01  # a smaller chance of no event is seldom meant: a table or a domain ends early


class HazardEngine(Engine):
    """A time that never comes is `inf`."""

    names = ("start", "risk")
    ends_move = True
    may_be_infinite = True
    portable = KIND

    def __init__(self, pieces: Pieces) -> None:
        self.pieces = pieces
        self.layout = pack(pieces)
        self.accuracy = pieces.accuracy
        self.floors = floors_of(pieces)
        self.support = pieces.domain[0], pieces.span[1] if pieces.is_certain else math.inf
        has_no_beginning = pieces.span[0] == -math.inf
        self.ranges = (-LARGEST if has_no_beginning else -math.inf, math.inf), (0.0, math.inf)
        self.defaults = (("start", origin_of(pieces)), ("risk", 1.0))
        self._doubts = Doubts(pieces) if pieces.doubts.any() else None

    def __reduce__(self) -> tuple[type, tuple[Pieces]]:
        return HazardEngine, (self.pieces,)

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        starts, risks = parameters
        if vector.times(self.layout, signed, False, starts, risks, out):
            self._put_off(np.isnan(out) & ~np.isnan(signed), starts, out)
        if self._doubts and out.size:
            self._doubts.examine(out, signed, starts, risks)

    def _put_off(self, unknown: np.ndarray, starts: Floats, out: Floats) -> None:
        """All that is known of these events is that they come after the last piece."""
        latest = float(starts[unknown].max())
        if latest >= self.pieces.edges[-1]:
            raise AccuracyError(f"start={latest!r} is too late: {self.pieces.cause}. {_ADVICE}")
        warn(f"{self.pieces.cause}, so times later than that are given as inf. {_ADVICE}")
        out[unknown] = math.inf

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        starts, risks = parameters
        if vector.values(self.layout, x, quantity, starts, risks, out):
            warn(f"{self.pieces.cause}, so values at later times are NaN. {_ADVICE}")
        if self._doubts and out.size:
            signed = np.empty(len(x))
            vector.values(self.layout, x.clip(max=LARGEST), SIGNED, starts, risks, signed)
            self._doubts.examine(x, signed, starts, risks)

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        """Infinite where the chance that the event never comes is above the floor."""
        last = np.empty(len(center))
        self.quantiles(np.full(len(center), -self.floors[1]), parameters, last)
        comes = last < math.inf
        if not comes.all():
            self._warn_of_rare_never(*(values[~comes] for values in parameters))
        found = np.full(len(center), math.inf)
        own = [values[comes] for values in parameters]
        found[comes] = moment_of_quantiles(self, center[comes], power, unit[comes], own, self.names)
        return found

    def _warn_of_rare_never(self, starts: Floats, risks: Floats) -> None:
        never = np.empty(len(starts))
        vector.values(self.layout, np.full(len(starts), math.inf), SF, starts, risks, never)
        if (is_rare := never < _UNSEEN).any():
            at = int(is_rare.argmax())
            warn(
                f"at start={starts[at]:.12g} and risk={risks[at]:.12g}, this moment is inf only "
                f"because the event never comes with probability {never[at]:.2g}. If it should be "
                "certain, let the rate go on: end domain, or the last bin, at inf."
            )

    def report(self) -> Report:
        pieces = self.pieces
        accuracy = self.accuracy
        area = math.inf if pieces.is_certain else float(pieces.masses.sum()) + pieces.beyond
        return Report(
            self.support,
            area=area,
            log_area=math.log(area) if area else -math.inf,
            intervals=len(pieces.terms),
            calls=pieces.calls,
            evaluations=pieces.evaluations,
            u_error=pieces.error / math.e,
            tail_error=accuracy.tail_resolution and pieces.error * depth_of(accuracy),
            tail_floors_reached=self.floors,
            **vars(accuracy) | {"order": pieces.terms.shape[1]},
        )

    def contents(self) -> Contents:
        return Contents(KIND, *self.pieces.contents())

    def scalars(self) -> "Scalars":
        from .kernels.extension import SCALARS

        return SCALARS

    def arrays(self) -> tuple[Floats, Floats]:
        return self.layout, self.layout
