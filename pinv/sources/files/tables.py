"""Read the wanted columns of one table, among rows of text or of a spreadsheet."""

import bisect
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from .blocks import Block, doubts_of_first_row, find_table, numbers_in, rough_value, spread
from .cells import (
    doubts_of_points,
    doubts_of_units,
    is_missing,
    is_number,
    is_quantity,
    singular,
    to_numbers,
    unit_of,
)
from .classes import holds_classes
from .columns import Columns, named
from .headers import check_headless, doubts_of_commas, find_headers, starts_with_row_name
from .lists import find_counts, read_counts
from .omissions import doubts_of_omissions, with_hashed_labels
from .request import Data, Request, check_size
from .rows import HEAD_ROWS, SPACES, Row, left_out, refuse_stale
from .selection import IN_ROWS_DOUBT, Table, lies_in_rows, select
from .text import Bulk

_MOST_SERIES_IN_ROWS = 2000
_SPARE_ZERO = re.compile(r"\d+\.\d\d0")  # between commas, only such a point may group thousands


class NotPlainError(Exception):
    """The bulk of a text must be read line by line."""


def read_table(rows: list[Row], separator: str, request: Request, bulk: Bulk | None = None) -> Data:
    """With `bulk`, `rows` lacks the lines that it holds."""
    rows = with_hashed_labels(rows)
    if bulk is not None:
        block = _block_around(bulk, rows, request)
    elif counts := find_counts(rows, request):
        return read_counts(rows, counts, request)
    else:
        block = find_table(rows, request)
    check_size(len(block.rows), block.width)
    columns = _columns(rows, block, separator)
    if None in request.wanted.values():  # any column may be the one meant
        refuse_stale(block.rows, None)
    in_rows = _has_series_in_rows(block, columns, request)
    if in_rows:
        return _read_rows(block, columns, request)
    if len(block.rows) == 1 and not _is_table_of_one_row(rows, columns, request):
        raise DensityError(
            f"line {block.rows[0].line} alone holds two numbers, and a single line is not a "
            "table. Put each point, or each count, on a line of its own."
        )
    cells = _Cells(block, columns, separator, bulk, request.discrete)
    data = select(
        Table(columns, len(cells.lines), cells.numbers, cells.texts, cells.place), request
    )
    doubts = cells.doubts + doubts_of_first_row(block, bool(columns.headers))
    doubts += doubts_of_omissions(rows, block, data, request)
    if separator == "," and not columns.headers and request.decimal is None:
        doubts += doubts_of_commas(block.rows, rows)
    doubts += [IN_ROWS_DOUBT] if in_rows is None else []
    return data._replace(notes=data.notes | left_out(rows, block.rows)).doubting(doubts)


def _is_table_of_one_row(rows: list[Row], columns: Columns, request: Request) -> bool:
    """Only if its columns are named, and it has all of the file's numbers."""
    is_named = bool(columns.headers) or None not in request.wanted.values()
    return is_named and sum(bool(numbers_in(row)) for row in rows if not row.is_comment) == 1


def _block_around(bulk: Bulk, rows: list[Row], request: Request) -> Block:
    try:
        block = find_table(rows, request, range(bulk.first_line, bulk.first_line + bulk.lines))
    except DensityError:
        raise NotPlainError from None
    if request.block is not None or not block.rows[0].line < bulk.first_line < block.rows[-1].line:
        raise NotPlainError
    return block


def _columns(rows: list[Row], block: Block, separator: str) -> Columns:
    """A column is numeric if it has more numbers than words; with a unit, if all share that."""
    sample = [row.cells for row in spread(block.rows)]
    if len(sample) < len(block.rows):
        sample.append(block.rows[-1].cells)  # it may hold the one open class
    numeric = []
    plain: list[int] = []
    with_units: list[int] = []
    classes = []
    labels = []
    for i in range(max(map(len, sample))):
        filled = [cells[i] for cells in sample if len(cells) > i and not is_missing(cells[i])]
        numbers = sum(map(is_number, filled))
        units = Counter(map(singular, filter(None, map(unit_of, filled))))
        count = max(numbers, *units.values(), 0)
        is_numeric = count > 0 and 2 * count >= len(filled)
        if is_numeric:
            numeric.append(i)
        if is_numeric and i < block.width and 2 * count >= len(sample):
            (plain if 2 * numbers >= len(sample) else with_units).append(i)
        if numbers < len(filled) and holds_classes(filled):
            classes.append(i)
        elif filled and not is_numeric:
            labels.append(i)
    # After the last plain column, one with a unit is a remark, such as an error in percent.
    full = sorted(plain + [i for i in with_units if i < max(plain, default=0)])
    above = [row for row in rows if row.line < block.rows[0].line]
    usual = [i for i in numeric if i < block.width]
    if not usual or len({*numeric, *classes}) < 2:
        raise DensityError(f"line {block.rows[0].line}: the numbers stand in no two common columns")
    has_row_names = usual[0] > 0 or starts_with_row_name(block.rows[0])
    headers = find_headers(above, has_row_names, block.width, separator)
    if not headers:
        check_headless(above, block.rows, usual, block.width, separator)
    if headers or separator in (",", SPACES):  # a surplus cell there is a fault
        numeric = [i for i in numeric if i < max([block.width, *map(len, headers)])]
    return Columns(headers, numeric, full, classes, labels)


class _Cells:
    """The cells of a block, and of the bulk in its middle."""

    def __init__(
        self, block: Block, columns: Columns, separator: str, bulk: Bulk | None, discrete: bool
    ) -> None:
        self.block = block
        self.columns = columns
        self.separator = separator
        self.bulk = bulk
        self.discrete = discrete
        self.doubts: list[str] = []
        lines = [row.line for row in block.rows]
        self.head = len(lines) if bulk is None else bisect.bisect(lines, bulk.first_line)
        self.lines: Any = lines
        if bulk is not None:
            self.lines = self._around(lines, bulk.first_line + np.arange(bulk.lines))

    def _around(self, ends: Any, middle: Any) -> Any:
        return np.r_[ends[: self.head], middle, ends[self.head :]]

    def _row_index(self, i: int) -> int:
        """Where in the block the table's row i is."""
        if self.bulk is None or i < self.head:
            return i
        if i < self.head + self.bulk.lines:
            raise NotPlainError
        return i - self.bulk.lines

    def place(self, i: int) -> str:
        return f"line {self.lines[i]}"

    def texts(self, column: int, some: Sequence[int]) -> list[str]:
        rows = (self.block.rows[self._row_index(i)].slots for i in some)
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def numbers(
        self, chosen: list[int], lenient: Collection[int], decimal: str | None
    ) -> list[Floats]:
        rows = self.block.rows
        refuse_stale(rows, chosen)
        cells = self._chosen(chosen)
        for i in map(self._row_index, lenient):
            for column in cells:
                column[i] = column[i] if is_quantity(column[i]) else ""
        others = [cell for row in spread(rows) for cell in row.cells]

        def place(i: int) -> str:
            return f"line {rows[i].line}"

        values, mark = to_numbers(cells, others, decimal, place)
        for column in cells if decimal is None else ():
            # Semicolons come with decimal commas, and values are seldom printed as 1.000.
            is_suspect = self.separator in (";", "") or self.discrete
            always = is_suspect and column is not cells[-1]  # the scale of y is no matter
            if self.separator != "," or any(map(_SPARE_ZERO.fullmatch, column[:HEAD_ROWS])):
                self.doubts += doubts_of_points(column, others, place, always)
        if len(cells) > 1:
            self.doubts += doubts_of_units(cells[0], place)
        if self.bulk is None:
            return values
        try:
            middle = self.bulk.parse(self.separator, mark, len(rows[self.head].slots), chosen)
        except DensityError:
            raise
        except ValueError:
            raise NotPlainError from None
        return list(map(self._around, values, middle))

    def _chosen(self, chosen: list[int]) -> list[list[str]]:
        """Only a run of rows at the end may be short: a series has stopped."""
        columns, separator = self.columns, self.separator
        width = max([self.block.width, columns.numeric[-1] + 1, *map(len, columns.headers)])
        needed = max(columns.full + chosen if separator == SPACES else chosen) + 1
        found: list[list[str]] = [[] for _ in chosen]
        short: list[Row] = []
        for row in self.block.rows:
            cells = row.slots
            if len(cells) > width and any(map(is_number, cells[width:])):
                raise _misshapen(row, width)
            if len(cells) < needed and separator:
                if separator == SPACES and len(cells) > 1:  # which cell is missing?
                    raise _misshapen(row, width)
                short.append(row)
            elif short:
                raise _misshapen(short[0], width)
            for column, i in zip(found, chosen, strict=True):
                column.append(cells[i] if i < len(cells) else "")
        if len(short) == 1:
            raise _misshapen(short[0], width)
        return found


def _misshapen(row: Row, width: int) -> DensityError:
    return DensityError(
        f"line {row.line}: {len(row.cells)} of {width} cells are filled, in {row.excerpt}. Mend "
        "the row, or start it with # to leave it out."
    )


def _row_names(rows: list[list[str]], first: int) -> list[str]:
    return [" ".join(filter(None, cells[:first])) for cells in rows]


def _classes_in_header(columns: Columns) -> list[list[str]]:
    """The header, if its classes are x and each row below it is a series."""
    first = columns.numeric[0]
    if columns.classes or len(columns.numeric) < 2:
        return []
    return [names for names in columns.headers[-1:] if holds_classes(names[first:])]


def _has_series_in_rows(block: Block, columns: Columns, request: Request) -> bool | None:
    """So if the names given are those of rows, or the shape says it. None if it is in doubt."""
    rows = block.rows
    given = [name for name in request.wanted.values() if name is not None]
    if len(rows) > _MOST_SERIES_IN_ROWS:
        return False
    first = columns.numeric[0]
    above = _classes_in_header(columns)
    names = _row_names(above + [row.slots for row in rows], first)
    if given and all(isinstance(name, str) for name in given):
        are_rows = all(named([names], str(name)) for name in given)
        return are_rows and (bool(above) or not all(named(columns.headers, str(n)) for n in given))
    if columns.headers or columns.classes:
        return bool(above) and not given and len(rows) == 1
    if len(rows) < len(request.wanted):
        return False
    if given:
        first_row = [rough_value(cell) for cell in rows[0].cells[first:]]
        return lies_in_rows(np.array(first_row), len(rows))
    is_wide = len(columns.numeric) > max(len(rows), len(request.wanted))
    return is_wide and (first > 0 or len(rows) == len(request.wanted))


def _read_rows(block: Block, columns: Columns, request: Request) -> Data:
    """Each row is a series."""
    first = columns.numeric[0]
    above = _classes_in_header(columns)
    lines = [row.slots for row in block.rows]
    length = max(len(row.cells) for row in block.rows) - first
    series = [(cells[first:] + [""] * length)[:length] for cells in above + lines]
    numeric = list(range(len(above), len(series)))
    turned = Columns([_row_names(above + lines, first)], numeric, numeric, range(len(above)))
    last_read = block.rows[-1]

    def place(index: int) -> str:
        return f"column {first + index} of line {last_read.line}"

    def numbers(chosen: list[int], _: Collection[int], decimal: str | None) -> list[Floats]:
        nonlocal last_read
        rows = [block.rows[i - len(above)] for i in chosen]
        last_read = rows[-1]
        refuse_stale(rows, None)
        return to_numbers([series[i] for i in chosen], [], decimal, place)[0]

    def texts(row: int, some: Sequence[int]) -> list[str]:
        return [series[row][i] for i in some]

    data = select(Table(turned, length, numbers, texts, place), request)
    notes = dict(data.notes)
    if first == 0 and not above and length == len(lines) + 1:
        doubt = "each row was read as a series. If each is a point, name the columns' numbers."
        data = data.doubting([doubt])
    return data._replace(notes={"rows": notes.pop("columns")} | notes)
