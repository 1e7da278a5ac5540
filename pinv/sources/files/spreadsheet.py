"""The sheets of an `.xlsx` file as rows."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import DensityError
from .blocks import holds_pair, numbers_in
from .cells import Exact, Stale
from .request import MAX_BYTES
from .rows import HEAD_ROWS, Row, comment, is_comment

_MAX_SHEET_ROWS = 1 << 20  # the format's own limit
_MAX_CELLS = 1 << 26
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')  # a writer's own word for its zeros


def sheets_with_numbers(data: bytes, block: str | int | None) -> dict[str, list[Row]]:
    """By title. One with a single column counts only if no other does, or if `block` is a name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise DensityError(f"the spreadsheet unpacks to more than {MAX_BYTES >> 30} GiB")
            names = archive.namelist()
            computes = any(_FORMULA.search(archive.read(n)) for n in names if "sheets/" in n)
            zeros = any(_UNCALCULATED.search(archive.read(n)) for n in names if "workbook" in n)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and extensions
            values = _sheets(data, stored=True)
            formulas = _sheets(data, stored=False) if computes else {}
            sheets = {
                title: list(_rows(cells, formulas.get(title, itertools.repeat(())), zeros))
                for title, cells in values.items()
            }
    except DensityError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DensityError(f"the file is not a readable .xlsx spreadsheet ({error})") from None

    def having(test: Callable[[Row], object]) -> dict[str, list[Row]]:
        return {title: rows for title, rows in sheets.items() if any(map(test, rows[:HEAD_ROWS]))}

    # A sheet's number does not depend on those with classes: they come last.
    tables = having(lambda row: len(numbers_in(row)) >= 2) | having(holds_pair)
    return tables if tables and not isinstance(block, str) else tables | having(numbers_in)


def _sheets(data: bytes, stored: bool) -> dict[str, Iterator[Any]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {s.title: itertools.islice(s.iter_rows(), _MAX_SHEET_ROWS) for s in book.worksheets}


def _rows(values: Iterator[Any], formulas: Iterator[Any], zeros: bool) -> Iterator[Row]:
    count = 0
    for line, (stored, written) in enumerate(zip(values, formulas, strict=False), 1):
        if (count := count + len(stored)) > _MAX_CELLS:
            raise DensityError(f"a sheet has over {_MAX_CELLS:,} cells, which is the limit")
        cells = [_text(cell.value) for cell in stored]
        for i, (cell, source) in enumerate(zip(stored, written, strict=False)):
            blank = cell.value is None and cell.data_type != "str"  # "str" is a stored ""
            if source.data_type == "f" and (blank or (zeros and cell.value == 0)):
                cells[i] = Stale(source.coordinate)
        if any(cells):
            yield comment(line, cells, "") if is_comment(cells[0]) else Row(line, cells, "")


def _text(value: object) -> str:
    if type(value) in (int, float):
        return Exact(repr(value))
    return "" if value is None else str(value).strip()
