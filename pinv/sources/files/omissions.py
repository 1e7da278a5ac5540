"""Rows that were not read, though they hold a number where y stands."""

import itertools
import re
from collections.abc import Iterable

from .blocks import Block, holds_pair, rough_value, spread
from .cells import CURRENCIES, is_number, is_quantity, is_year
from .request import Data, Request
from .rows import SPACES, Row
from .totals import doubts_of_total, is_remainder, is_summary

_HASHED_LABEL = re.compile(r"\d{1,4}|[0-9a-f]{6}", re.I)  # a sieve, a rank or a colour
_SETTING = re.compile(r"=|:(?!\d)")
_NOTE = re.compile(
    r"\W*(?:table|figure|page|source|notes?|version|run|sample|scans?|year|date|temperature|gain"
    r"|exposure|integration|points|rows)\b",
    re.I,
)
_EXTREME = re.compile(r"peak|max(?:imum|\.)?|min(?:imum|\.)?", re.I)
_SIGNS = f"{CURRENCIES}%<>~* "
_MOST_STRAYS = 3  # more rows of a word and a number, above a table, are an instrument's settings


def with_hashed_labels(rows: list[Row]) -> list[Row]:
    """`#4` starts no comment where the first column holds labels, and numbers follow."""

    def is_labelled(row: Row) -> bool:
        if not (row.may_be_label and _HASHED_LABEL.fullmatch(row.slots[0])):
            return False
        return holds_pair(row._replace(content=row.slots[1:]))

    if not any(map(is_labelled, rows)):
        return rows
    others = [row for row in spread(rows) if not row.is_comment and holds_pair(row)]
    if 2 * sum(is_number(row.slots[0]) for row in others) > len(others):
        return rows
    return [row.uncommented() if is_labelled(row) else row for row in rows]


def doubts_of_omissions(rows: list[Row], block: Block, data: Data, request: Request) -> list[str]:
    """Warnings of rows in and beside the table that may be data, or that bear on it."""
    y = data.chosen[-1]
    first, last = block.rows[0].line, block.rows[-1].line
    above = [row for row in reversed(rows) if row.line < first and not row.is_comment]
    below = [row for row in rows if row.line > last and not row.is_comment]
    strays = _strays_above(above, block, y, request) + _strays_below(below, block, y, request)
    doubts = []
    for row in strays:
        cell, label = _y_and_label(row, block, y)
        if _holds_mass(row, block, y) and (request.discrete or not _EXTREME.fullmatch(label)):
            doubts.append(
                f"line {row.line}, {row.excerpt}, was left out, as it has no x. If it belongs to "
                "the law, give it one; if not, start it with #."
            )
        elif request.discrete and cell.isdecimal():
            doubts += doubts_of_total(label, float(cell), data.columns[-1], f"line {row.line}")
    hidden = [] if 0 in data.chosen else _hidden_rows(rows, block, y)
    return doubts[:_MOST_STRAYS] + hidden + _lost_extremes(above, below, block)


def _y_and_label(row: Row, block: Block, y: int) -> tuple[str, str]:
    """The row's number in y's column, if it has one, and its words."""
    cells = row.cells
    if row.separator == SPACES and y > 0:  # a label may have several words
        y += max(0, len(cells) - block.width)
    cell = "".join(cells[y : y + 1])
    label = " ".join(cell for cell in cells if cell and not is_quantity(cell))
    return cell if is_number(cell.strip(_SIGNS)) else "", label


def _holds_mass(row: Row, block: Block, y: int) -> bool:
    cell, label = _y_and_label(row, block, y)
    if not cell or rough_value(cell.strip(_SIGNS)) == 0:
        return False
    return is_remainder(label) or not (is_summary(label) or _NOTE.match(label))


def _with_y(rows: Iterable[Row], block: Block, y: int) -> list[Row]:
    """The rows up to the first that has no number in y's column."""
    return list(itertools.takewhile(lambda row: _y_and_label(row, block, y)[0], rows))


def _remainders(rows: list[Row], block: Block, y: int) -> list[Row]:
    return [row for row in rows if is_remainder(_y_and_label(row, block, y)[1])]


def _is_setting(row: Row) -> bool:
    return bool(_SETTING.search(" ".join(row.cells)))


def _strays_above(above: list[Row], block: Block, y: int, request: Request) -> list[Row]:
    """`above` runs upwards. Titles, settings and names that are numbers also stand there."""
    run = _with_y(above, block, y)
    tops = above[len(run) : len(run) + 1]
    has_header = any(len(row.cells) >= block.width and not _is_setting(row) for row in tops)
    if run and _is_name(run[-1], block, y, request, has_header):
        has_header = True
        run.pop()
    run = [row for row in run if _y_and_label(row, block, y)[1]]
    if run and has_header and request.discrete:
        return run
    is_alone = len(above) == 1 and above[0].separator != SPACES
    if 0 < len(run) <= _MOST_STRAYS and (has_header or is_alone or request.discrete):
        return [row for row in run if not _is_setting(row)]
    return _remainders(above[:_MOST_STRAYS] if request.discrete else run[:1], block, y)


def _is_name(row: Row, block: Block, y: int, request: Request, has_header: bool) -> bool:
    """Whether the number names y's column, as in `Age,2020` or `nm,10,20,30`."""
    cell, label = _y_and_label(row, block, y)
    if cell == str(request.wanted["y"]):
        return True
    if has_header or is_remainder(label):
        return False
    return is_year(cell) or (sum(map(is_number, row.cells)) > 1 and not request.discrete)


def _strays_below(below: list[Row], block: Block, y: int, request: Request) -> list[Row]:
    """After an empty line, several rows are settings, unless y holds counts."""
    run = [row for row in _with_y(below, block, y) if _y_and_label(row, block, y)[1]]
    if len(run) > 1 and not request.discrete and below[0].line > block.rows[-1].line + 1:
        return _remainders(run, block, y)
    return [row for row in run if not _is_setting(row) or _remainders([row], block, y)]


def _lost_extremes(above: list[Row], below: list[Row], block: Block) -> list[str]:
    """Beside percentiles, the least and the greatest value are the ends of the curve."""
    if not block.rows[0].cells[0].endswith("%"):
        return []
    rows = [row for row in above[:1] + below[:1] if _EXTREME.fullmatch("".join(row.cells[:1]))]
    return [
        f"line {row.line}, {row.excerpt}, was left out. If the rows are percentiles, write 0% for "
        "min and 100% for max, and pass them as y, with cumulative=True."
        for row in rows[:1]
    ]


def _hidden_rows(rows: list[Row], block: Block, y: int) -> list[str]:
    """A label may start with #. Before an x or a y, the # can only mean a comment."""
    first, last = block.rows[0].line, block.rows[-1].line
    for row in rows:
        is_near = row.may_be_label and first - 1 <= row.line <= last + 1
        if is_near and holds_pair(row) and _holds_mass(row, block, y) and not _is_setting(row):
            return [
                f"line {row.line} starts with #, so it was left out. If it is data, remove the #; "
                "if it is a comment, put a space after the #."
            ]
    return []
