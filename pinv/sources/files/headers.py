"""The rows above a table that name its columns."""

import re
from itertools import pairwise

from ...errors import DensityError
from .cells import is_missing, is_quantity
from .classes import is_class
from .rows import SPACES, Row
from .totals import may_sum_up

_WHOLE_ROWS = 200  # so many rows of whole numbers may be decimals split at their commas
_SPLIT_NUMBER = re.compile(r"([+-]?\d{1,17}),(\d+)(?:[eE][+-]?\d+)?")
_EVEN_ROWS, _ORDERED_STEPS = 6, 10  # fewer may be so by chance
# A token that is a unit and no name: `m^-2`, `s-1`, `W/m2`, `(counts)`.
_UNIT = re.compile(r"[(\[].*|.*(?:\^|[a-z]-\d|/(?:[cnµuk]?m\d?|s|sec|sr|[kMGT]?eV|Hz|bin)\b).*")
_HEADER_ROWS = 4  # the most that a statistical office, or pandas, usually prints
_DESCRIBED = ("count", "mean", "std", "min")  # above the percentiles of pandas' describe
_ROW_NAME = re.compile(r'"\d+"[^"]+')
_PREAMBLE = re.compile(r"%ECSV|\w+:(?: |$)|- ")  # of an ECSV file


def starts_with_row_name(row: Row) -> bool:
    """R quotes a row's name, though it is a number, and does not quote the values."""
    return isinstance(row.content, str) and bool(_ROW_NAME.fullmatch(row.content))


def find_headers(
    above: list[Row], has_row_names: bool, width: int, separator: str
) -> list[list[str]]:
    """The last two rows with a cell for each column: names, and maybe units."""
    found: list[list[str]] = []
    for row in reversed(above):
        cells = row.cells
        if found and row.is_comment and _PREAMBLE.match(" ".join(cells)):
            continue
        if len(cells) > 1 and _is_statistic(cells[0]) and all(map(is_quantity, cells[1:])):
            continue
        if row.is_comment and len(cells) == 1:
            cells = cells[0].split()  # np.savetxt(header="x y", delimiter=",")
        if separator == SPACES and len(cells) > width and row is above[-1]:
            cells = _names_with_spaces(row, width)
        if len(cells) == width - 1 >= 2 and has_row_names and not found:
            cells = ["", *cells]  # R names no column of row names
        fits = len(cells) == width or (
            len(cells) > width and separator != SPACES and not row.is_comment
        )
        # pandas leaves the index without a name: `,loss`.
        is_series = width == 2 and not found and bool(cells) and not is_quantity(cells[-1])
        if fits and (sum(map(bool, cells)) >= 2 or is_series):
            found.append(cells)
        if len(found) == 2:
            break
    return _with_first_name(found[::-1], above)


def _is_statistic(label: str) -> bool:
    return may_sum_up(label) or label in _DESCRIBED


def _with_first_name(headers: list[list[str]], above: list[Row]) -> list[list[str]]:
    """Where the header has several rows, the first column's name may stand in another."""
    if not headers or any(names[0] for names in headers):
        return headers
    for row in reversed(above[-_HEADER_ROWS:]):
        cells = row.cells
        is_name = cells and cells[0] and not (row.is_comment or any(map(is_quantity, cells)))
        if is_name and len(row.slots) >= len(headers[0]):
            return [[cells[0], *headers[0][1:]], *headers[1:]]
    return headers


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
            f"{width} cells. Give each column a name; or, if the commas also mark decimals, save "
            "the file with semicolons."
        )
    first = [cell for i, cell in enumerate(data[0].slots) if i in numeric]
    if not all(is_quantity(cell) or is_missing(cell) or is_class(cell) for cell in first):
        raise DensityError(
            f"line {data[0].line}: {data[0].excerpt} is neither all numbers nor all "
            "names. Mend the row, or start it with # to leave it out."
        )


def doubts_of_commas(data: list[Row], rows: list[Row]) -> list[str]:
    """With no header, `0,25` may be one number, unless the rows show that it is two."""
    if '"' in data[0].content:
        return []
    pairs = [row.cells for row in data[:_WHOLE_ROWS]]
    found = [_SPLIT_NUMBER.fullmatch(",".join(cells)) for cells in pairs]
    parts = [match.groups() for match in found if match]
    if len(parts) < len(pairs) or any(map(_has_decimal_point, rows[:_WHOLE_ROWS])):
        return []
    x = [int(whole) for whole, _ in parts]
    y = [decimals for _, decimals in parts]
    has_leading_zero = any(re.match(r"0\d", decimals) for decimals in y)
    if not has_leading_zero and (_is_grid(x) or _are_counts(y)):
        return []
    return [
        'each row was read as x and y. If its comma marks decimals, pass decimal=","; if not, '
        'pass decimal=".".'
    ]


def _has_decimal_point(row: Row) -> bool:
    """Such a row, in any table of the file, shows that the comma parts cells."""
    cells = row.cells
    return len(cells) > 1 and all(map(is_quantity, cells)) and "." in "".join(cells)


def _is_grid(x: list[int]) -> bool:
    """Whether these are too regular for the whole parts of a column of numbers."""
    steps = [b - a for a, b in pairwise(x)]
    if len(x) >= _EVEN_ROWS and len(set(steps)) == 1:
        return steps[0] != 0
    moves = [step for step in steps if step]
    is_ordered = len({step > 0 for step in moves}) == 1
    return is_ordered and len(moves) >= max(_ORDERED_STEPS, len(steps) // 2)


def _are_counts(y: list[str]) -> bool:
    """Decimals are all equally long, or have no 0 to spare. A curve may start and end at 0."""
    has_spare_zero = any(len(digits) > 1 and digits.endswith("0") for digits in y)
    return (has_spare_zero and len(set(map(len, y))) > 1) or y[0] == y[-1] == "0" != y[len(y) // 2]
