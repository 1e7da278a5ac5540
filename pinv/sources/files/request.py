"""What is asked of a data file, and what comes back."""

import numbers
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ...errors import DensityError
from ...options import MAX_POINTS
from ...tools.floats import Floats

Column: TypeAlias = str | int | None

MAX_BYTES = 1 << 30  # of a file, and of what it unpacks to
MAX_COLUMNS = 16_384
_LISTED = 20


class Request(NamedTuple):
    """The user's choices."""

    wanted: dict[str, Column]  # by the name of the option; y comes last
    decimal: str | None
    block: str | int | None
    in_order: bool  # whether the rows must be sorted already
    discrete: bool = False


class Data(NamedTuple):
    """The wanted columns, or else a histogram."""

    columns: list[Floats]
    place: Callable[[int], str]  # says where a row stands in the file
    notes: dict[str, str]  # what was read and what was left out, in words
    histogram: object = None
    has_classes: bool = False  # whether x held classes, which gave two columns of edges
    chosen: Sequence[int] = ()  # the numbers of the file's columns that were read
    x_name: str = ""
    y_name: str = ""
    last_edge: float | None = None  # the x of a last row that alone has no y
    doubts: tuple[str, ...] = ()  # warnings, of what could be read in another way

    def doubting(self, doubts: Sequence[str]) -> "Data":
        """With these warnings too."""
        return self._replace(doubts=(*self.doubts, *doubts))


class NoTableError(DensityError):
    """Nothing in the file looks like a table."""


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past a limit."""
    if rows > MAX_POINTS:
        raise DensityError(f"there are more than {MAX_POINTS:,} rows, which is the limit")
    if columns > MAX_COLUMNS:
        raise DensityError(f"there are more than {MAX_COLUMNS:,} columns, which is the limit")


def listing(names: Sequence[str]) -> str:
    """Numbered choices, for a message."""
    return ", ".join(f"{i} ({name})" for i, name in enumerate(names[:_LISTED]))


def pick_block(names: Sequence[str], block: str | int | None, kind: str) -> int:
    """Which of a file's tables is meant."""
    if not names:
        raise DensityError(f"the file holds no {kind} with data")
    if block is None and len(names) > 1:
        raise DensityError(
            f"several {kind}s hold data. Choose one with block=, from: {listing(names)}"
        )
    if block is None or (isinstance(block, numbers.Integral) and 0 <= block < len(names)):
        return int(block or 0)
    for spell in (str, str.casefold):
        found = [i for i, name in enumerate(names) if spell(name) == spell(str(block))]
        if len(found) == 1:
            return found[0]
    raise DensityError(f"block={block!r} is no {kind} with data. There are: {listing(names)}")
