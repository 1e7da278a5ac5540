"""A user's function, as a map calls it: within a budget, and with no NaN let through."""

import contextlib
from collections.abc import Callable

import numpy as np

from ...errors import UndefinedDensity
from ...sources.function import Function
from ...tools.floats import Floats, ulp
from ..part import REACH
from ..work import Work
from .plateaus import Plateau, plateaus_of

_ASIDE = 1e-40  # from x = 0, where 0 / 0 is most often met, and where nothing underflows yet
_CHECKS = 3  # points at which a function on arrays is held against itself on scalars


class Calls:
    """Values beyond the range of float64 come back as ±REACH."""

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        name: str,
        argument: str,
        advice: str,
        work: Work,
    ) -> None:
        """The words are for messages. An argument "p" is a signed tail probability."""
        self.name = name
        self._function = function
        self._argument = argument
        self._advice = advice
        self._work = work
        self._plateaus: list[Plateau] = []

    def place(self, x: float) -> str:
        if self._argument == "p":
            return f"u = 1 - {-x:.6g}" if x < 0 else f"u = {x:.6g}"
        return f"{self._argument} = {x:.6g}"

    def __call__(self, x: Floats) -> Floats:
        y = self.or_nan(x)
        self.refuse(x[np.isnan(y)])
        return y

    def exactly_at(self, x: Floats) -> Floats:
        self._work.spend(len(x))
        return self._levelled(x, self._function(x).clip(-REACH, REACH) + 0.0) if x.size else x

    def level_plateaus(self, x: Floats, y: Floats) -> Floats:
        """From now on, be flat where these values are flat to rounding. Returns them so."""
        self._plateaus += plateaus_of(self.exactly_at, x, y)
        return self._levelled(x, y)

    def _levelled(self, x: Floats, y: Floats) -> Floats:
        for plateau in self._plateaus:
            y = plateau.levelled(x, y)
        return y

    def or_nan(self, x: Floats) -> Floats:
        """A single point has no mass, so NaN there gives way to the value beside it."""
        y = self.exactly_at(x)
        failed = np.flatnonzero(np.isnan(y))
        y[failed] = self.exactly_at(x[failed] + np.where(x[failed], ulp(x[failed]), _ASIDE))
        return y

    def at_edge(self, x: float) -> float:
        """NaN if it fails in any way: it need not be defined there."""
        with contextlib.suppress(Exception):
            return float(self.exactly_at(np.array([x]))[0])
        return np.nan

    def refuse(self, failed: Floats) -> None:
        """Raise if there are any such points, and name the first."""
        if failed.size:
            raise UndefinedDensity(
                f"{self.name} is NaN at {self.place(float(failed[0]))}, where there is mass. "
                f"{self._advice}"
            )


def point_by_point(function: Function) -> Callable[[Floats], Floats]:
    """The function, which goes over to scalars if its first array shows that it mixes points."""
    is_checked = False

    def checked(x: Floats) -> Floats:
        nonlocal is_checked
        y = function(x)
        if is_checked:
            return y
        is_checked = True
        some = np.arange(1, _CHECKS + 1) * len(x) // (_CHECKS + 1)
        return function(x) if any(function.mixes_points(x[i], y[i]) for i in some) else y

    return checked
