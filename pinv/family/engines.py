"""What a `Family` asks of its engine, and what the engines that hold a table share."""

import importlib
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ..diagnostics import Report
from ..law.engine import Engine, Parameters
from ..table.arrays import Table
from ..tools.floats import Floats
from .frame import MAX_IN_TABLE
from .kernels import entries

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

_MOVED = {"RowEngine": ".rows_engine", "TileEngine": ".tiles_engine"}  # pickles of 0.2 look here


class FamilyEngine(Engine):
    """What a `Family` asks beyond that."""

    is_direct = False  # whether it holds the function, and no table

    @contextmanager
    def for_call(self, questions: int) -> Iterator["FamilyEngine"]:
        """The engine for one call of a method, which will ask about so many questions."""
        yield self

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """The size of its table."""

    @abstractmethod
    def log_areas(self, parameters: Parameters) -> Floats:
        """For each member, the logarithm of the integral of the function as given."""

    @abstractmethod
    def member(self, point: Floats) -> Table:
        """One member, with the family's accuracy."""

    def _report(self, intervals: int, order: int, **fields: Any) -> Report:
        options: dict[str, Any] = vars(self.accuracy) | {"order": order}
        return Report(
            self.support,
            area=math.nan,
            log_area=math.nan,
            intervals=intervals,
            ranges=self.ranges,
            tail_floors_reached=self.floors,
            **options,
            **fields,
        )


class PackedEngine(FamilyEngine):
    """One whose layout the kernels of `entries` read."""

    layout: Floats

    @property
    def nbytes(self) -> int:
        return self.layout.nbytes

    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        entries.functions_of_x(self.layout, x, *four(parameters), quantity, out)

    def log_areas(self, parameters: Parameters) -> Floats:
        out = np.empty(len(parameters[0]))
        entries.log_areas(self.layout, *four(parameters), out)
        return out

    def scalars(self) -> "Scalars":
        from .kernels.extension import SCALARS

        return SCALARS

    def arrays(self) -> tuple[Floats, Floats]:
        return self.layout, self.layout


def four(parameters: Sequence[Any]) -> tuple[Any, Any, Any, Any]:
    """As the kernels take them: the first stands in for those that are missing."""
    a, b, c, d = [*parameters, *[parameters[0]] * (MAX_IN_TABLE - len(parameters))]
    return a, b, c, d


def __getattr__(name: str) -> Any:
    if name in _MOVED:
        return getattr(importlib.import_module(_MOVED[name], __package__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
