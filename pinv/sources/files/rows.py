"""A row of cells, from a line of text or from a spreadsheet."""

import csv
import re
from typing import NamedTuple

SPACES = " "
HEAD_ROWS = 2000  # a text's layout is recognised from this many lines at each end
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]\s*[-+\d])")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]{0,200}[)\]])?)')


class Row(NamedTuple):
    """A row that is not empty. Text is split when it is needed, which saves memory."""

    line: int
    content: str | list[str]
    separator: str
    is_comment: bool = False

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


def is_comment(start: str) -> bool:
    """Whether a row that starts so is a comment."""
    return start.startswith("#") and not _SPREADSHEET_ERROR.match(start)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    if separator == SPACES:
        if any(mark in line for mark in '"([') and not line.lstrip().startswith(("(", "[")):
            return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
        return line.split()
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
