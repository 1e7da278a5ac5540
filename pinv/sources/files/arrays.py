"""A table whose columns a library gives as arrays."""

import enum
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ...errors import DensityError
from ...tools.floats import Floats
from ..points import as_column
from .classes import holds_classes
from .columns import Columns, choose
from .request import Data, Request
from .selection import Table, end_rows, select


class Kind(enum.Enum):
    """What each cell of a column holds."""

    NUMBER = enum.auto()
    VECTOR = enum.auto()
    TEXT = enum.auto()  # or anything else that labels a row, such as a date
    OTHER = enum.auto()


class Arrays(NamedTuple):
    """A file's columns."""

    what: str  # the format, for messages
    names: list[str]
    kinds: list[Kind]
    length: int
    numbers: Callable[[int], Any]  # a column; its vectors joined end to end
    cells: Callable[[int, Sequence[int]], Sequence[Any]]  # some rows of a column
    leading: Sequence[int] = ()  # the columns that come first, wherever they are stored
    spare: Sequence[int] = ()  # those that are taken only if there are too few others


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Whatever a library raises in here means that the file is damaged."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of keywords and units that break a standard
            yield
    except (DensityError, ImportError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise DensityError(f"the file is not a whole {what} ({error})") from None


def kind_of(column: Any) -> Kind:
    """For a column that is a NumPy array."""
    if column.dtype.kind in "fiu":
        return Kind.NUMBER if column.size == len(column) else Kind.VECTOR
    return Kind.TEXT if column.dtype.kind in "SUM" and column.ndim == 1 else Kind.OTHER


def of_numpy(what: str, names: list[str], columns: list[Any]) -> Arrays:
    """Columns that are in memory already."""
    return Arrays(
        what,
        names,
        list(map(kind_of, columns)),
        len(columns[0]) if columns else 0,
        lambda i: columns[i].ravel(),
        lambda i, rows: columns[i][list(rows)].tolist(),
    )


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    return "" if cell is None else str(cell).strip()


def read_arrays(arrays: Arrays, request: Request) -> Data:
    """The wanted columns. Vectors in several rows are read as one series."""
    order = [*arrays.leading, *(i for i in range(len(arrays.kinds)) if i not in arrays.leading)]
    of_kind = {kind: [i for i in order if arrays.kinds[i] is kind] for kind in Kind}
    vectors = of_kind[Kind.VECTOR]
    numeric = [i for i in order if arrays.kinds[i] in (Kind.NUMBER, Kind.VECTOR)]
    if arrays.length == 1 and vectors:  # the single numbers describe the one series
        numeric = vectors
    headers = [arrays.names] if arrays.names else []
    columns = Columns(headers, numeric, [i for i in numeric if i not in arrays.spare])

    def fetch(i: int) -> Floats:
        with reading(arrays.what):
            return as_column(f"column {columns.label(i)}", arrays.numbers(i))

    def numbers(chosen: list[int], _: Collection[int], __: str | None) -> list[Floats]:
        return list(map(fetch, chosen))

    def texts(i: int, rows: Sequence[int]) -> list[str]:
        with reading(arrays.what):
            if len(rows) > arrays.length:  # the mask of a column of vectors
                vectors = arrays.cells(i, range(arrays.length))
                return [_text(cell) for vector in vectors for cell in vector]
            return list(map(_text, arrays.cells(i, rows)))

    if vectors:
        chosen = numeric if len(numeric) == 1 else choose(columns, request.wanted)
        if set(chosen) & set(vectors):
            length = _common_length(columns, chosen, [len(fetch(i)) for i in chosen])
            return select(Table(columns, length, numbers, texts, "value {}".format), request)
    ends = end_rows(arrays.length)
    classes = [i for i in of_kind[Kind.TEXT] if holds_classes(texts(i, ends))]
    labels = [i for i in of_kind[Kind.TEXT] if i not in classes]
    columns = columns._replace(classes=classes, labels=labels, leading=arrays.leading)
    return select(Table(columns, arrays.length, numbers, texts, "row {}".format), request)


def _common_length(columns: Columns, chosen: list[int], lengths: list[int]) -> int:
    if len(set(lengths)) > 1:
        pairs = zip(chosen, lengths, strict=True)
        sizes = ", ".join(f"{columns.label(i)} has {length:,}" for i, length in pairs)
        raise DensityError(f"the columns must hold equally many values, but {sizes}")
    return lengths[0]
