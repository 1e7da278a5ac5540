"""Read the wanted columns of one table, among rows of text or of a spreadsheet."""

import re
from collections import Counter

import numpy as np

from ...errors import DensityError
from .blocks import Block, find_table, spread
from .cells import Stale, is_missing, is_number, is_quantity, to_numbers, unit_of
from .columns import Columns, choose, named
from .request import Data, Request, check_size
from .rows import SPACES, Row
from .text import Bulk

_MOST_SERIES_IN_ROWS = 2000


class NotPlainError(Exception):
    """The bulk of a text must be read line by line."""


def read_table(rows: list[Row], separator: str, request: Request, bulk: Bulk | None = None) -> Data:
    """With `bulk`, `rows` lacks the lines that it holds."""
    try:
        block = find_table(rows, request)
    except DensityError:
        if bulk is None:
            raise
        raise NotPlainError from None
    check_size(len(block.rows), block.width)
    if bulk is not None and not (
        request.block is None and block.rows[0].line < bulk.first_line < block.rows[-1].line
    ):
        raise NotPlainError
    columns = _columns(rows, block, separator)
    _refuse_stale(block, request, [])
    if turned := _series_in_rows(block, columns, request):
        return turned
    chosen = choose(columns, request.wanted)
    _refuse_stale(block, request, chosen)
    cells, lines = _cells(block, columns, chosen, separator), [row.line for row in block.rows]
    others = [cell for row in spread(block.rows) for cell in row.cells]
    values, mark = to_numbers(cells, others, request.decimal, lambda i: f"line {lines[i]}")
    if bulk is not None:
        at = int(np.searchsorted(lines, bulk.first_line))
        try:
            middle = bulk.parse(separator, mark, len(block.rows[at].slots), chosen)
        except DensityError:
            raise
        except ValueError:
            raise NotPlainError from None
        values = [np.r_[ends[:at], m, ends[at:]] for ends, m in zip(values, middle, strict=True)]
        lines = np.r_[lines[:at], bulk.first_line + np.arange(bulk.lines), lines[at:]]
    notes = columns.describe(request.wanted, chosen) | _left_out(rows, block)
    return Data(values, lambda i: f"line {lines[i]}", notes)


def _columns(rows: list[Row], block: Block, separator: str) -> Columns:
    """A column is numeric if it has more numbers than words; with a unit, if all share that."""
    sample = [row.cells for row in spread(block.rows)]
    numeric, full = [], []
    for i in range(max(map(len, sample))):
        filled = [cells[i] for cells in sample if len(cells) > i and not is_missing(cells[i])]
        plain = sum(map(is_number, filled))
        units = Counter(filter(None, map(unit_of, filled)))
        count = max(plain, *units.values(), 0)
        if count and 2 * count >= len(filled):
            numeric.append(i)
            full += [i] if 2 * plain >= len(sample) and i < block.width else []
    above = [row for row in rows if row.line < block.rows[0].line]
    usual = [i for i in numeric if i < block.width]
    if not usual or len(numeric) < 2:
        raise DensityError(f"line {block.rows[0].line}: the numbers stand in no two common columns")
    headers = _headers(above, usual, block.width, separator)
    if not headers:
        _check_headless(above, block.rows, usual, block.width, separator)
    if headers or separator in (",", SPACES):  # a surplus cell there is a fault
        numeric = [i for i in numeric if i < max([block.width, *map(len, headers)])]
    return Columns(headers, numeric, full)


def _headers(above: list[Row], numeric: list[int], width: int, separator: str) -> list[list[str]]:
    """The last two rows above the data with a cell for each column: names, and maybe units."""
    found: list[list[str]] = []
    for row in reversed(above):
        cells = row.cells
        if row.is_comment and len(cells) == 1:
            cells = cells[0].split()  # np.savetxt(header="x y", delimiter=",")
        if len(cells) == width - 1 >= 2 and (numeric[0] > 0 or separator == SPACES) and not found:
            cells = ["", *cells] if numeric[0] > 0 else cells  # R names no column of row names
        fits = len(cells) == width or (
            len(cells) > width and separator != SPACES and not row.is_comment
        )
        if fits and sum(map(bool, cells)) >= 2:
            found.append(cells)
    return found[:2][::-1]


def _check_headless(
    above: list[Row], data: list[Row], numeric: list[int], width: int, separator: str
) -> None:
    """With no header to go by, refuse the layouts that could be misread."""
    titles = [row for row in above if not row.is_comment]
    whole = all(
        re.fullmatch(r"[+-]?\d+([eE][+-]?\d+)?", c) for row in data[:200] for c in row.cells
    )
    if separator == "," and titles and 2 <= len(titles[-1].cells) < width and whole:
        raise DensityError(
            f"line {titles[-1].line} names {len(titles[-1].cells)} columns, but the rows have "
            f"{width} cells. If the commas also mark decimals, save the file with semicolons."
        )
    if not all(
        is_quantity(c) or is_missing(c) for i, c in enumerate(data[0].slots) if i in numeric
    ):
        raise DensityError(
            f"line {data[0].line}: {data[0].excerpt} is neither all numbers nor all "
            "names. Mend the row, or start it with # to leave it out."
        )


def _cells(block: Block, columns: Columns, chosen: list[int], separator: str) -> list[list[str]]:
    """The chosen columns. Only a run of rows at the end may be short: a series has stopped."""
    width = max([block.width, columns.numeric[-1] + 1, *map(len, columns.headers)])
    needed = max(columns.full + chosen if separator == SPACES else chosen) + 1
    found: list[list[str]] = [[] for _ in chosen]
    short: list[Row] = []
    for row in block.rows:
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


def _refuse_stale(block: Block, request: Request, chosen: list[int]) -> None:
    """Such formulas matter in the chosen columns; and in all, while one is not named."""
    unnamed = None in request.wanted.values()
    for row in block.rows if isinstance(block.rows[0].content, list) else ():
        for i, cell in enumerate(row.slots):
            if type(cell) is Stale and (unnamed or i in chosen):
                raise DensityError(
                    f"the formula in cell {cell} has no stored value. Open the file in a "
                    "spreadsheet program, recalculate and save it."
                )


def _series_in_rows(block: Block, columns: Columns, request: Request) -> Data | None:
    """The data, if each series is a row: if the names given are those of rows, or there are two."""
    rows, given = block.rows, [name for name in request.wanted.values() if name is not None]
    if len(rows) > _MOST_SERIES_IN_ROWS:
        return None
    first = columns.numeric[0]
    labels = [" ".join(filter(None, row.slots[:first])) for row in rows]
    if all(isinstance(name, str) and named(columns.headers, name) for name in given) and given:
        return None
    by_name = bool(given) and all(isinstance(n, str) and named([labels], n) for n in given)
    many = len(columns.numeric) > max(len(rows), len(request.wanted)) and not columns.headers
    if not (by_name or (many and not given and (first or len(rows) == len(request.wanted)))):
        return None
    series = Columns([labels], *[list(range(len(rows)))] * 2)
    chosen = choose(series, request.wanted)
    cells = [rows[i].slots[first:] for i in chosen]
    _refuse_stale(block._replace(rows=[rows[i] for i in chosen]), request, columns.numeric)
    cells = [some + [""] * (max(map(len, cells)) - len(some)) for some in cells]

    def place(index: int) -> str:
        return f"column {first + index} of line {rows[chosen[-1]].line}"

    notes = {"rows": series.describe(request.wanted, chosen)["columns"]}
    return Data(to_numbers(cells, [], request.decimal, place)[0], place, notes)


def _left_out(rows: list[Row], block: Block) -> dict[str, str]:
    first, last = block.rows[0].line, block.rows[-1].line
    counts = {
        "above the table": sum(row.line < first for row in rows),
        "of comment in it": sum(first < row.line < last and row.is_comment for row in rows),
        "below it": sum(row.line > last for row in rows),
    }
    parts = [f"{n:,} line{'s' * (n > 1)} {where}" for where, n in counts.items() if n]
    return {"left out": ", ".join(parts) or "nothing"}
