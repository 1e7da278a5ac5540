"""A data file -> the columns that were asked for. No row of data is dropped in silence.

`unpack` gives the bytes, and their first few name the format; `foreign` names those not read.
`text` and `spreadsheet` make rows of cells. Among those, `blocks` finds the tables and `tables`
reads one, or `lists` finds one column of counts; `omissions` warns of rows beside it. `binary` and
`parquet` ask a library for `arrays`. Every table then goes through `selection`, which picks its
`columns`, reads its `classes` and leaves out its `totals`. `jcamp` reads its own
spectra. `curves` holds the columns against their names and shapes.
"""

import numbers
import os
import re

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from ..points import as_column
from . import binary, foreign, jcamp, parquet, spreadsheet, tables, text
from .cells import to_numbers
from .curves import doubts_of_reading
from .request import Data, NoTableError, Request, pick_block
from .rows import SPACED_CLASS, SPACES
from .unpack import unpacked

__all__ = ["Data", "Request", "doubts_of_reading", "read_data", "read_numbers"]

_TKA_DOUBT = (
    "the first two lines were read as counts, but in a .tka file they are the live and the real "
    "time. Write 0 for them, and give the file another ending."
)
_BINARY = {
    b"\x93NUMPY": binary.read_npy,
    b"SIMPLE  =": binary.read_fits,
    b"PAR1\x15": parquet.read_parquet,
    b"root\0": binary.read_root,
}


def read_data(path: str | os.PathLike[str], request: Request) -> Data:
    """The wanted columns, from the first row in which y has a value to the last."""
    if request.decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be ".", "," or None, not {request.decimal!r}')
    if not isinstance(request.block, (str, numbers.Integral, type(None))):
        raise TypeError(f"block must be a name or a number, not {request.block!r}")
    name = os.fspath(path)
    try:
        found = _read(unpacked(name), request)
        found = found if found.histogram is not None else _trimmed(found)
    except NoTableError as error:
        raise DensityError(f"{name}: {foreign.by_ending(name) or error}") from None
    except DensityError as error:
        raise DensityError(f"{name}: {error}") from None
    if name.lower().endswith(".tka"):
        found = found.doubting([_TKA_DOUBT])
    return found._replace(
        place=lambda index: f"{name}: {found.place(index)}",
        doubts=tuple(f"{name}: {doubt}" for doubt in found.doubts),
    )


def _read(data: bytes, request: Request) -> Data:
    for mark, reader in _BINARY.items():
        if data.startswith(mark):
            return reader(data, request)
    foreign.check_bytes(data)
    if data.startswith(b"PK\3\4"):
        sheets = spreadsheet.sheets_with_numbers(data, request.block)
        if len(sheets) == 1 and not isinstance(request.block, str):
            return tables.read_table(next(iter(sheets.values())), "", request)
        title = list(sheets)[pick_block(list(sheets), request.block, "sheet")]
        found = tables.read_table(sheets[title], "", request._replace(block=None))
        return found._replace(notes={"sheet": title} | found.notes)
    content = text.decode(data)
    if binary.is_ipac(content):
        return binary.read_ipac(content, request)
    if jcamp.is_jcamp(content):
        return jcamp.read_jcamp(content, request)
    foreign.check_text(content)
    # Columns that are given by number count the words of a class one by one.
    by_number = any(isinstance(column, numbers.Integral) for column in request.wanted.values())
    joins_classes = "x" in request.wanted and not by_number
    separator = text.separator_of(content, request.decimal, joins_classes)
    if shortened := text.ends_and_bulk(content, separator):
        try:
            return tables.read_table(shortened[0], separator, request, shortened[1])
        except tables.NotPlainError:
            pass
    rows = text.rows_of(content, separator)
    return tables.read_table(rows, SPACES if separator == SPACED_CLASS else separator, request)


def _trimmed(found: Data) -> Data:
    """A series may start late and stop early."""
    present, place = np.flatnonzero(~np.isnan(found.columns[-1])), found.place
    if not present.size:
        raise DensityError("the column of y holds no number")
    first, last, notes = int(present[0]), int(present[-1]), dict(found.notes)
    notes["read"] = f"{last - first + 1:,} rows, {place(first)} to {place(last)}"
    if skipped := len(found.columns[-1]) - (last - first + 1):
        notes["without y"] = f"{skipped:,} of the rows, at the start or the end"
    if skipped == 1 and first == 0 and len(found.columns) == 2 and len(found.chosen) == 2:
        edge = float(found.columns[0][-1])
        found = found._replace(last_edge=edge if np.isfinite(edge) else None)
    columns = [column[first : last + 1] for column in found.columns]
    return found._replace(columns=columns, place=lambda index: place(first + index), notes=notes)


def read_numbers(name: str) -> Floats:
    """A file of one column: `.npy`, or text with a number on each line, below an optional name."""
    try:
        data = unpacked(name)
        if data.startswith(b"\x93NUMPY"):
            return as_column("the array", binary.npy_array(data)[0])
        rows = [row for row in text.rows_of(text.decode(data), ";") if not row.is_comment]
        rows = rows[bool(rows and not re.search(r"^\W*\d", rows[0].cells[0])) :]
        if wide := next((row for row in rows if len(row.cells) > 1), None):
            raise DensityError(f"line {wide.line} holds more than one value")
        cells = [row.cells[0] for row in rows]
        return to_numbers([cells], [], None, lambda i: f"line {rows[i].line}")[0][0]
    except DensityError as error:
        raise DensityError(f"{name}: {error}") from None
