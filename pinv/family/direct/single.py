"""One member, by the ordinary setup."""

import functools

import numpy as np

from ...errors import held_warnings
from ...law.tabled import TableEngine
from ...options import Accuracy
from ...setup.interpolate import interpolate
from ...tools.floats import Floats, running_sum
from ..models import Model, Point


class Single:
    """Its panels; and its table, once that is asked for. It keeps what setup warned of."""

    def __init__(self, model: Model, point: Point, accuracy: Accuracy) -> None:
        self.point = point
        self._model = model
        self.accuracy = accuracy
        with held_warnings() as self.warnings:
            self.panels, self.function = model.integrate(point, accuracy)

    @functools.cached_property
    def engine(self) -> TableEngine:
        with held_warnings() as held, self._model.naming(self.point):
            table = interpolate(self.panels, self.accuracy, [self.function])
        self.warnings += held
        return TableEngine(table)

    @property
    def name(self) -> str:
        return self._model.name(self.point)

    @property
    def support(self) -> tuple[float, float]:
        return self.panels.sides[0].edge, self.panels.sides[1].edge

    def marks(self, signed: Floats) -> tuple[Floats, Floats]:
        """For each probability, the next end of a panel toward the median, and its probability."""
        panels = self.panels
        below = running_sum(np.r_[panels.sides[0].beyond, panels.mass])[1:] / panels.total
        above = running_sum(np.r_[panels.sides[1].beyond, panels.mass[::-1]])[1:] / panels.total
        lower = below.searchsorted(signed).clip(max=len(below) - 1)
        upper = above.searchsorted(-signed).clip(max=len(above) - 1)
        x = np.where(signed > 0, panels.right[lower], panels.left[::-1][upper])
        return x, np.where(signed > 0, below[lower], -above[upper])
