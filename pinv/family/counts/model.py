"""What a discrete family is made from: a function of k and some parameters, or a kind of object."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...errors import DensityError, warn
from ...options import Accuracy
from ...sources.function import quietly
from ...sources.objects import is_discrete, is_from_scipy
from ...sources.pmf import COUNTS, WHOLE, Pmf, pmf_of, warn_of_mass_below_zero
from ...table.arrays import Table
from ...tools.floats import Flags, Floats
from ..models import FunctionModel, Model, ObjectModel, Point
from . import quick
from .formulas import log_binomial, log_poisson, with_limits

_ROUNDING = 1e-12  # in an object's own normalisation
_SCIPY_LAWS = ("._discrete_distns", "._new_distributions")
_OWN_FORMULAS: dict[str, Any] = {"poisson_gen": log_poisson, "binom_gen": log_binomial}
_TRIALS = (0.5, 1.0, 2.0, 10.0)  # parameters at which a function may show what it returns


class CountModel(Model):
    """Its members are summed, not integrated."""

    is_support: ClassVar[bool] = False  # whether a zero may be trusted, as `Pmf.is_support`

    def whole_ends(self, points: Floats) -> Floats:
        """The first and the last whole number in each member's domain, in two rows."""
        low, high = self.ends(points)
        return np.array([np.ceil(low), np.floor(high)]) + 0.0

    def checks_itself(self, point: Point) -> bool:
        """Whether its sum shows all that an audit could. `point` is any one member."""
        return False

    def misses_its_sum(self, point: Point, log_area: Any, accuracy: Accuracy) -> Flags:
        """Whether the masses are known to have another sum. `point` is any one member."""
        return np.zeros(np.shape(log_area), bool)

    def table(self, point: Point, accuracy: Accuracy) -> Table:
        """One member, by the ordinary setup."""
        point = tuple(map(np.float64, point))
        column = np.array(point)[:, None]
        low, high = self.ends(column)[:, 0].tolist()
        center = next((c for c in self.centers(column)[:, 0] if abs(c) < WHOLE), None)
        if center is not None and self.center is None and not low <= center <= high:
            center = None
        with self.naming(point), quietly():
            function, is_log = self.function(point, accuracy)
            source = pmf_of(function, is_log, (low, high), center, point, self.negative)
            table = quick.table_of(source._replace(is_support=self.is_support), accuracy)
            self._check_sum(point, source, table)
        return table

    def _check_sum(self, point: Point, source: Pmf, table: Table) -> None:
        if self.domain is COUNTS:
            warn_of_mass_below_zero(source, table.log_area, table.accuracy.u_resolution)

    def takes(self, point: Point, accuracy: Accuracy) -> bool:
        """Whether these parameters are of a kind that it accepts, as 2.5 trials are not."""
        try:
            with quietly():
                low, high = self.whole_ends(np.array(point)[:, None])[:, 0]
                k = np.clip(np.arange(2.0), low, high)
                function = self.function(point, accuracy)[0]
                pmf_of(function, True, (k[0], k[1]), None, point, "error").values(k)
        except (TypeError, ValueError, IndexError):
            return False
        return True


@dataclass(frozen=True, eq=False)
class FunctionCounts(CountModel, FunctionModel):
    """`density(k, *parameters, *args)`."""

    def function(self, point: Point, accuracy: Accuracy) -> tuple[Callable[..., Any], bool]:
        return with_limits(self._call, self.is_log), self.is_log

    def _call(self, k: Any, *parameters: Any) -> Any:
        """One k is passed as an `int`, and so are whole parameters if floats are refused."""
        if not isinstance(k, np.ndarray) and abs(k) < WHOLE:
            k = int(k)
        try:
            return self.density(k, *parameters, *self.args)
        except (TypeError, IndexError):
            if any(np.ndim(value) for value in parameters):
                raise
            whole = [int(value) if value % 1 == 0 else value for value in parameters]
            return self.density(k, *whole, *self.args)


@dataclass(frozen=True, eq=False)
class ObjectCounts(CountModel, ObjectModel):
    """One of SciPy's discrete families, or a function from the parameters to a discrete object."""

    is_support: ClassVar[bool] = True

    @property
    def counts(self) -> range:
        if self.shapes is None:
            return super().counts
        return range(max(self.shapes, 1), self.shapes + 2)  # it has `loc`, but no `scale`

    def function(self, point: Point, accuracy: Accuracy) -> tuple[Callable[..., Any], bool]:
        """`pmf` has more digits than `logpmf`, but may underflow in a domain far from the mass."""
        obj, _ = self._object(point)
        if is_from_scipy(obj) and type(getattr(obj, "dist", obj)).__name__ in _OWN_FORMULAS:
            return self._own_formula, True
        is_log = hasattr(obj, "logpmf") and (self.domain is not None or not hasattr(obj, "pmf"))

        def masses(k: Any, *parameters: Any) -> Any:
            obj, args = self._object(parameters)
            return (obj.logpmf if is_log else obj.pmf)(k, *args)

        return masses, is_log

    def _own_formula(self, k: Any, *parameters: Any) -> Any:
        obj, args = self._object(parameters)
        given = getattr(obj, "args", args)
        family = getattr(obj, "dist", obj)
        shapes, loc, _ = family._parse_args(*given, **getattr(obj, "kwds", {}))
        return _OWN_FORMULAS[type(family).__name__](k - loc, *shapes)

    def _domain_at(self, point: Sequence[Any]) -> Any:
        low, high = super()._domain_at(point)
        obj, args = self._object(point)
        if is_from_scipy(obj) and (np.nan_to_num(obj.support(*args)[0]) % 1).any():
            raise DensityError("its values are not whole numbers: add loc to the draws instead")
        return low, high

    def centers(self, points: Floats) -> Floats:
        """The mean, where a formula gives it."""
        if self.center is None:
            with quietly(), suppress(Exception):  # a hint is not worth a failure
                obj, args = self._object(list(points))
                family = getattr(obj, "dist", obj)
                if not hasattr(family, "_stats") or "_stats" in vars(type(family)):
                    return np.array(obj.mean(*args), float).reshape(1, points.shape[1])
        return super().centers(points)

    def checks_itself(self, point: Point) -> bool:
        """SciPy's own laws sum to 1, and keep their digits in the tails."""
        obj, _ = self._object(point)
        module = type(getattr(obj, "dist", obj)).__module__
        return self.domain is None and module.endswith(_SCIPY_LAWS) and is_from_scipy(obj)

    def misses_its_sum(self, point: Point, log_area: Any, accuracy: Accuracy) -> Flags:
        is_normalised = self.domain is None and is_from_scipy(self._object(point)[0])
        return is_normalised & ~(np.abs(log_area) <= accuracy.u_resolution + _ROUNDING)

    def _check_sum(self, point: Point, source: Pmf, table: Table) -> None:
        if self.misses_its_sum(point, table.log_area, table.accuracy):
            warn(
                f"the object's pmf sums to {table.area:.12g}, not to 1. The family follows the "
                "pmf, which may have too few digits. If mass was missed, name its place as center."
            )


def gives_counts(model: ObjectModel, ranges: Any) -> bool:
    """Whether the members are discrete. A function shows that only when it is called."""
    if is_from_scipy(model.family):
        return is_discrete(model.family)
    points = [[value] * count for count in model.counts[:1] for value in _TRIALS]
    with suppress(TypeError, LookupError):  # bad ranges are refused later
        points = [[each[end] for each in ranges] for end in (0, -1)] + points
    for point in points:
        with quietly(), suppress(Exception):  # it may refuse these parameters
            return is_discrete(model._object(point)[0])
    return False
