"""What the two engines of a discrete family share, and the one that holds its function."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...errors import PerformanceWarning, held_warnings
from ...kernels.quantities import DENSITY, MASS, SF, SIGNED
from ...law.engine import Parameters
from ...options import Accuracy
from ...sources.function import quietly
from ...table.arrays import Table
from ...tools.floats import Flags, Floats, Indices
from ..direct.answers import Answers, Audience
from ..direct.engine import DirectEngine, Ranges
from ..direct.groups import groups_of
from ..engines import FamilyEngine
from .lots import Lot, Singles, Summer, pilots_among
from .model import CountModel
from .sums import cumulative

LOG_MASS = MASS + 1  # a further quantity, since a mass may underflow where its logarithm is known
_MANY_ALONE = 300  # members of one chunk: some ten seconds or more of the ordinary setup


class CountEngine(FamilyEngine):
    """Its values are whole numbers."""

    dtype = np.dtype(np.int64)
    has_atoms = is_discrete = ends_move = True

    def is_empty(self, low: float, high: float, parameters: Parameters) -> bool:
        first, last = self.ends(parameters)
        low, high = np.ceil(max(low, first[0])), np.floor(min(high, last[0]))
        if low > high:
            return True
        start, end = (self.values_at(np.array([k]), parameters, SIGNED)[0] for k in (low - 1, high))
        return bool(start == end != 0 and self.values_at(np.array([low]), parameters, MASS)[0] == 0)


class DirectCounts(CountEngine, DirectEngine):
    """It sums each member when that is asked for."""

    def __init__(
        self,
        model: CountModel,
        accuracy: Accuracy,
        ranges: Ranges,
        counts: range,
        whole: tuple[bool, ...] = (),
    ) -> None:
        super().__init__(Answers(model, accuracy), ranges, counts)
        self.singles = Singles(model, accuracy)
        self.support = float(np.ceil(self.support[0])), float(np.floor(self.support[1]))
        self.whole = whole

    @contextmanager
    def _summing(self, points: Floats) -> Iterator[Iterator[tuple[slice, Lot]]]:
        """The lots of these members. Of all that they warn of, the caller hears the first."""
        audience = self._audience or Audience()

        def lots() -> Iterator[tuple[slice, Lot]]:
            alone = 0
            for place, lot in Summer(self.singles, pilots_among(points)).lots(points):
                alone += int(np.count_nonzero(~lot.vouched))
                if alone * points.shape[1] > _MANY_ALONE * place.stop:
                    audience.tell(self._why_slow(lot), PerformanceWarning)
                yield place, lot

        with quietly(), held_warnings() as held:
            yield lots() if points.size else iter(())
        others = " Other members may be affected too." * (points.shape[1] > 1)
        for message in held:
            audience.tell(message + others)

    def _why_slow(self, lot: Lot) -> str:
        name = self.singles.model.name(lot.points[:, lot.vouched.argmin()].tolist())
        return (
            f"hundreds of members, such as that at {name}, need a setup of their own, which takes "
            "10 ms or more for each. That happens where a pmf overflows amid its mass, which "
            "from_logpmf avoids, or is noisy over very many numbers: then loosen u_resolution."
        )

    def _answer(
        self, parameters: Parameters, some: Flags, answer: Callable[[Lot, Indices, Indices], Floats]
    ) -> Floats:
        """`answer` takes a lot, each question's member and its place. The others get NaN."""
        found = np.full(len(some), np.nan)
        asked = np.flatnonzero(some)
        groups = groups_of(np.array(parameters)[:, asked])
        with self._summing(groups.points) as lots:
            for place, lot in lots:
                at, member = groups.questions(np.arange(place.start, place.stop))
                found[asked[at]] = answer(lot, member, asked[at])
                if self._audience is not None:
                    self._audience.answered(len(at))
        return found

    def _least(self, u: Floats, upper: Flags, parameters: Parameters) -> Floats:
        return self._answer(
            parameters,
            (u >= 0) & (u <= 1),
            lambda lot, member, at: lot.least(member, u[at], upper[at]),
        )

    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        out[:] = self._least(np.abs(signed), np.signbit(signed), parameters)

    def ppf(self, u: Floats, upper: bool, parameters: Parameters, out: Floats) -> None:
        out[:] = self._least(u, np.full(len(u), upper), parameters)

    def ends(self, parameters: Parameters) -> tuple[Floats, Floats]:
        return FamilyEngine.ends(self, parameters)

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        k = np.floor(x)
        if quantity in (DENSITY, MASS, LOG_MASS):
            is_whole = (k == x) & np.isfinite(x)
            k[~is_whole] = 0.0
            levels = self._answer(
                parameters, ~np.isnan(x), lambda lot, member, at: lot.log_masses(member, k[at])
            )
            levels[~is_whole & ~np.isnan(x)] = -math.inf
            out[:] = levels if quantity == LOG_MASS else np.exp(levels)
            if quantity == DENSITY:
                out[out > 0] = math.inf
            return
        signed = self._answer(
            parameters, ~np.isnan(x), lambda lot, member, at: lot.signed(member, k[at])
        )
        out[:] = signed if quantity == SIGNED else cumulative(signed, quantity == SF)

    def log_areas(self, parameters: Parameters) -> Floats:
        everyone = np.ones(len(parameters[0]), bool)
        return self._answer(parameters, everyone, lambda lot, member, at: lot.log_areas(member))

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        found = np.empty(len(center))
        with self._summing(np.array(parameters)) as lots:
            for place, lot in lots:
                found[place] = lot.moments(center[place], power, unit[place])
        return found

    def member(self, point: Floats) -> Table:
        return self.singles(point).table
