"""The rows above a table that name its columns."""

import re

from ...errors import DensityError
from .cells import is_missing, is_quantity
from .classes import is_class
from .rows import SPACES, Row
from .totals import may_sum_up

_WHOLE_ROWS = 200  # so many rows of whole numbers may be decimals split at their commas
# A token that is a unit and no name: `m^-2`, `s-1`, `W/m2`, `(counts)`.
_UNIT = re.compile(r"[(\[].*|.*(?:\^|[a-z]-\d|/(?:[cnµuk]?m\d?|s|sec|sr|[kMGT]?eV|Hz|bin)\b).*")
_PREAMBLE = re.compile(r"%ECSV|\w+:(?: |$)|- ")  # of an ECSV file


def find_headers(above: list[Row], first: int, width: int, separator: str) -> list[list[str]]:
    """The last two rows with a cell for each column: names, and maybe units.

    `first` is the first column that holds numbers.
    """
    found: list[list[str]] = []
    for row in reversed(above):
        cells = row.cells
        if found and row.is_comment and _PREAMBLE.match(" ".join(cells)):
            continue
        if len(cells) > 1 and may_sum_up(cells[0]) and all(map(is_quantity, cells[1:])):
            continue
        if row.is_comment and len(cells) == 1:
            cells = cells[0].split()  # np.savetxt(header="x y", delimiter=",")
        if separator == SPACES and len(cells) > width and row is above[-1]:
            cells = _names_with_spaces(row, width)
        if len(cells) == width - 1 >= 2 and first > 0 and not found:
            cells = ["", *cells]  # R names no column of row names
        fits = len(cells) == width or (
            len(cells) > width and separator != SPACES and not row.is_comment
        )
        if fits and sum(map(bool, cells)) >= 2:
            found.append(cells)
        if len(found) == 2:
            break
    return found[::-1]


def _names_with_spaces(row: Row, width: int) -> list[str]:
    """More words than columns: wider spaces may part the names, or a unit may follow the last."""
    if isinstance(row.content, str):
        names = re.split(r"\s{2,}|\t", row.content.strip())
        if len(names) == width:
            return names
    cells = row.cells
    surplus = cells[width:]
    is_unit = surplus[0] == "in" or all(map(_UNIT.fullmatch, surplus))
    return cells[:width] if is_unit else cells


def check_headless(
    above: list[Row], data: list[Row], numeric: list[int], width: int, separator: str
) -> None:
    """With no header to go by, refuse the layouts that could be misread."""
    titles = [row for row in above if not row.is_comment]
    whole = all(
        re.fullmatch(r"[+-]?\d+([eE][+-]?\d+)?", cell)
        for row in data[:_WHOLE_ROWS]
        for cell in row.cells
    )
    if separator == "," and titles and 2 <= len(titles[-1].cells) < width and whole:
        raise DensityError(
            f"line {titles[-1].line} names {len(titles[-1].cells)} columns, but the rows have "
            f"{width} cells. If the commas also mark decimals, save the file with semicolons."
        )
    first = [cell for i, cell in enumerate(data[0].slots) if i in numeric]
    if not all(is_quantity(cell) or is_missing(cell) or is_class(cell) for cell in first):
        raise DensityError(
            f"line {data[0].line}: {data[0].excerpt} is neither all numbers nor all "
            "names. Mend the row, or start it with # to leave it out."
        )


def doubts_of_commas(data: list[Row], is_discrete: bool) -> list[str]:
    """With no header, `0,25` may be one number. It looks so if x repeats or y has a leading 0."""
    pairs = [row.cells for row in data[:_WHOLE_ROWS]]
    if not all(len(cells) == 2 and "".join(cells).isdigit() for cells in pairs):
        return []
    repeats = is_discrete and 2 * len({x for x, _ in pairs}) <= len(pairs)
    if not (repeats or any(re.match(r"0\d", y) for _, y in pairs)):
        return []
    return ['each row was read as x and y. If its comma marks decimals, pass decimal=",".']
