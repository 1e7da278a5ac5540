"""The entropy of many members at once: the mean of -log f(x), integrated as a moment is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..kernels.quantities import DENSITY, MASS
from ..tools.floats import Floats
from .integrals import moment_of_quantiles

_RESOLUTION = 1e-8  # a table's density is a slope, with fewer digits than its quantiles
_NEGLIGIBLE = 1e-7  # a tail that may round onto a pole or an edge, and then counts for nothing


class _Surprise:
    """Stands for an engine whose quantiles are -log f(x)."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        resolution = max(engine.accuracy.u_resolution, _RESOLUTION)
        self.accuracy = replace(engine.accuracy, u_resolution=resolution)
        self.floors = engine.floors

    def quantiles(self, signed: Floats, parameters: Sequence[Floats], out: Floats) -> None:
        engine = self._engine
        engine.quantiles(signed, parameters, out)
        out[:] = -np.log(engine.values_at(out, parameters, MASS if engine.is_discrete else DENSITY))
        is_lost = ~np.isfinite(out)
        if is_lost.any():
            out[is_lost] = self._beside(signed[is_lost], [each[is_lost] for each in parameters])

    def _beside(self, signed: Floats, parameters: Sequence[Floats]) -> Floats:
        """A node may lie just on a gap's edge. Where more than the node is lost, NaN."""
        x = np.empty(len(signed))
        self._engine.quantiles(signed * (1 - _NEGLIGIBLE), parameters, x)
        found = -np.log(self._engine.values_at(x, parameters, DENSITY))
        lost = np.where(np.abs(signed) < _NEGLIGIBLE, 0.0, np.nan)
        return np.where(np.isfinite(found), found, lost)

    def ends(self, parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
        return np.zeros(1), np.zeros(1)  # a logarithm's tail never diverges


def entropy_of_quantiles(engine: Any, parameters: Sequence[Floats]) -> Floats:
    """NaN for a member with mass at infinity, or with more on a pole than the floats resolve."""
    count = len(parameters[0])
    return moment_of_quantiles(_Surprise(engine), np.zeros(count), 1, np.ones(count), parameters)
