"""The budget of a derived law, counted in values taken from its parts, and its progress."""

import math
from collections.abc import Callable

from ..errors import AccuracyError

MAX_EVALUATIONS = 1 << 30
MAX_EVALUATIONS_A_TABLE = 1 << 28
_USUAL_EVALUATIONS = 1 << 25  # of a slow table; the bar gives it most of its share by then


class Work:
    """What has been spent on a law that takes `tables` tables in all."""

    def __init__(self, name: str, tables: int, advance: Callable[[float], object]) -> None:
        self.name = name
        self.tables = tables
        self._advance = advance
        self._spent = 0
        self._spent_on_table = 0

    def spend(self, evaluations: int) -> None:
        """Call this before the work is done, so that a refusal comes first."""
        before = self._left_of_table()
        self._spent += evaluations
        self._spent_on_table += evaluations
        if self._spent > MAX_EVALUATIONS or self._spent_on_table > MAX_EVALUATIONS_A_TABLE:
            limit = MAX_EVALUATIONS if self._spent > MAX_EVALUATIONS else MAX_EVALUATIONS_A_TABLE
            raise AccuracyError(
                f"{self.name} would take more than {limit:,} values of its parts, which have too "
                "many atoms, kinks or peaks. Loosen u_resolution and tail_resolution, or give "
                "parts with fewer points."
            )
        self._advance(before - self._left_of_table())

    def finish_table(self) -> None:
        self._advance(self._left_of_table())
        self._spent_on_table = 0

    def _left_of_table(self) -> float:
        return math.exp(-self._spent_on_table / _USUAL_EVALUATIONS) / self.tables
