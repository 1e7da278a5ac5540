"""A row of cells, from a line of text or from a spreadsheet."""

import csv
import re
from collections.abc import Collection
from typing import NamedTuple

from ...errors import DensityError
from .cells import Stale, unit_of
from .classes import is_class

SPACES = " "
SPACED_CLASS = "  "  # spaces, but for those in a class that starts the line: `10 to 19  700`
HEAD_ROWS = 2000  # a text's layout is recognised from this many lines at each end
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]\s*[-+\d])")
_QUOTED_OR_BARE = re.compile(
    r'"([^"]*)"(?![,;])|(\S+(?:\s+[(\[][^)\]]{0,200}[)\]](?:\^\S+|-\d)?)?)'
)
_INTERVAL = re.compile(r"\s*([(\[][^,()\[\]]{1,30},[^,()\[\]]{1,30}[)\]])\s*,")
_MOST_WORDS = 7  # in a class


class Row(NamedTuple):
    """A row that is not empty. Text is split when it is needed, which saves memory."""

    line: int
    content: str | list[str]
    separator: str
    is_comment: bool = False
    may_be_label: bool = False  # a comment with no space after its #

    @property
    def slots(self) -> list[str]:
        """All its cells."""
        if isinstance(self.content, list):
            return self.content
        return split(self.content, self.separator)

    @property
    def cells(self) -> list[str]:
        """Its cells, up to the last that is filled."""
        cells = self.slots
        count = len(cells)
        while count and not cells[count - 1]:
            count -= 1
        return cells[:count]

    @property
    def excerpt(self) -> str:
        return repr(" ".join(self.cells)[:40])

    def uncommented(self) -> "Row":
        """The row of a comment, with its # as a part of the first cell."""
        first, *rest = self.slots
        return Row(self.line, [f"#{first}", *rest], self.separator)


def is_comment(start: str) -> bool:
    """Whether a row that starts so is a comment."""
    return start.startswith("#") and not _SPREADSHEET_ERROR.match(start)


def comment(line: int, content: str | list[str], separator: str) -> Row:
    """The row of a comment, less its #."""
    start = content.strip() if isinstance(content, str) else content[0]
    bare = start.lstrip("# ")
    may_be_label = bool(bare) and start == f"#{bare}"
    cells = bare if isinstance(content, str) else [bare, *content[1:]]
    return Row(line, cells, separator, True, may_be_label)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    if separator == SPACED_CLASS:
        return _with_class(line)
    if separator == "," and (interval := _INTERVAL.match(line)) and is_class(interval[1]):
        return [interval[1], *_split(line[interval.end() :], separator)]
    return _split(line, separator)


def _with_class(line: str) -> list[str]:
    start, _, rest = line.strip().partition("  ")
    if rest and (is_class(start) or unit_of(start)):
        return [start, *_split(rest, SPACES)]
    cells = _split(line, SPACES)
    for count in range(min(_MOST_WORDS, len(cells) - 1), 1, -1):
        start = " ".join(cells[:count])
        if not re.search(r"\d \d", start) and is_class(start):
            return [start, *cells[count:]]
    return cells


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if any(mark in line for mark in '"([') and not line.lstrip().startswith(("(", "[")):
            return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
        return line.split()
    cells = line.split(separator)
    if line.count('"') > 1 and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def refuse_stale(rows: list[Row], columns: Collection[int] | None) -> None:
    """Refuse a spreadsheet's formula with no value, in these columns or else in any."""
    for row in rows if isinstance(rows[0].content, list) else ():
        for i, cell in enumerate(row.slots):
            if type(cell) is Stale and (columns is None or i in columns):
                raise DensityError(
                    f"the formula in cell {cell} has no stored value. Open the file in a "
                    "spreadsheet program, recalculate and save it."
                )


def left_out(rows: list[Row], read: list[Row]) -> dict[str, str]:
    """A note of the rows that were not read."""
    first, last = read[0].line, read[-1].line
    counts = {
        "above the table": sum(row.line < first for row in rows),
        "of comment in it": sum(first < row.line < last and row.is_comment for row in rows),
        "below it": sum(row.line > last for row in rows),
    }
    parts = [f"{n:,} line{'s' * (n > 1)} {where}" for where, n in counts.items() if n]
    return {"left out": ", ".join(parts) or "nothing"}
