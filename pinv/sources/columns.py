"""Two columns of a data file: find its header and its data, and drop no row in silence."""

import io
import itertools
import math
import numbers
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..errors import DensityError
from ..floats import Floats
from ..options import MAX_POINTS
from .cells import is_number, to_numbers
from .sheets import HEAD_ROWS, MAX_BYTES, MAX_COLUMNS, SPACES, Row, spreadsheet_rows, text_rows

Column: TypeAlias = str | int | None
Columns: TypeAlias = tuple[Floats, Floats, Callable[[int], str]]

_MISSING = {"na", "n/a", "#n/a", "null", "none", "?"}


def read_columns(
    path: str | os.PathLike[str], x: Column, y: Column, decimal: str | None
) -> Columns:
    """The two columns, and a function that says where in the file a point stands."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be ".", "," or None, not {decimal!r}')
    name = os.fspath(path)
    with open(name, "rb") as file:
        data = b"".join(
            itertools.islice(iter(lambda: file.read(1 << 20), b""), (MAX_BYTES >> 20) + 1)
        )
    try:
        if len(data) > MAX_BYTES:
            raise DensityError(f"the file is larger than {MAX_BYTES >> 30} GiB")
        if data.startswith(b"\x93NUMPY"):
            first, second, place = _from_array(data, x, y)
        else:
            rows, separator = (
                (spreadsheet_rows(data), "") if data.startswith(b"PK\3\4") else text_rows(data)
            )
            first, second, place = _from_rows(rows, separator, x, y, decimal)
    except DensityError as error:
        raise DensityError(f"{name}: {error}") from None
    return first, second, lambda index: f"{name}: {place(index)}"


def _from_array(data: bytes, x: Column, y: Column) -> Columns:
    try:
        file, npy = io.BytesIO(data), np.lib.format
        read = (
            npy.read_array_header_1_0
            if npy.read_magic(file) == (1, 0)
            else npy.read_array_header_2_0
        )
        shape, transposed, dtype = read(file)
        array = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        array = array.reshape(shape, order="F" if transposed else "C")
    except Exception as error:  # a damaged header fails in many ways
        raise DensityError(f"the file is not a whole .npy array of numbers ({error})") from None
    names = list(array.dtype.names or ())
    if not names and array.ndim == 2 and array.shape[0] == 2 < array.shape[1]:
        array = array.T  # np.save(path, [x, y])
    if array.ndim != (1 if names else 2) or array.shape[-1] > MAX_COLUMNS * MAX_POINTS ** bool(
        names
    ):
        raise DensityError(f"the array has shape {shape}; it needs a row for each point")
    columns = [array[name] for name in names] or list(array.T)
    numeric = [i for i, column in enumerate(columns) if column.dtype.kind in "fiu"]
    first, second = _choose([names] if names else [], numeric, len(columns), x, y)
    return columns[first], columns[second], "row {}".format


def _from_rows(
    rows: Iterator[Row], separator: str, x: Column, y: Column, decimal: str | None
) -> Columns:
    head, uncommented = [], 0
    for row in rows:
        head.append(row)
        uncommented += not row.is_comment
        if uncommented == HEAD_ROWS or len(head) == MAX_POINTS:
            break
    numeric, width = _shape(head)
    start = _first_data_row(head, numeric, width)
    headers = _headers(head[:start], numeric, width, separator)
    if not headers:
        _check_headless(head[:start], head[start:], numeric, width, separator)
    width = max([width, *map(len, headers)])
    chosen = _choose(headers, numeric, width, x, y)
    lines: list[int] = []
    columns: tuple[list[str], list[str]] = [], []
    for line, cells, is_comment in itertools.chain(head[start:], rows):
        if is_comment:
            continue
        shifted = separator == SPACES and len(cells) <= numeric[-1]
        surplus = len(cells) > width and any(map(is_number, cells[width:]))
        if len(cells) <= max(chosen) or shifted or surplus:
            raise DensityError(
                f"line {line}: {len(cells)} of {width} cells are filled, in "
                f"{' '.join(cells)[:40]!r}. Mend the row, or start it with # to leave it out."
            )
        if len(lines) == MAX_POINTS:
            raise DensityError(f"there are more than {MAX_POINTS:,} rows, which is the limit")
        lines.append(line)
        columns[0].append(cells[chosen[0]])
        columns[1].append(cells[chosen[1]])

    def place(index: int) -> str:
        return f"line {lines[index]}"

    others = [cell for row in head[start : start + 200] if not row.is_comment for cell in row.cells]
    first, second = to_numbers(columns, others, decimal, place)
    return first, second, place


def _numbers_in(row: Row) -> list[int]:
    return (
        []
        if row.is_comment
        else [i for i, cell in enumerate(row.cells[:MAX_COLUMNS]) if is_number(cell)]
    )


def _shape(head: list[Row]) -> tuple[list[int], int]:
    """The numeric columns, and the usual number of cells in a row of data."""
    data = [(row, at) for row in head[-400:] if len(at := _numbers_in(row)) >= 2]
    if not data:
        raise DensityError("no row holds two numbers; the file needs a column of x and one of y")
    width = Counter(len(row.cells) for row, _ in reversed(data)).most_common(1)[0][0]
    counts = Counter(i for _, at in data for i in at)
    numeric = sorted(i for i, count in counts.items() if 2 * count >= len(data) and i < width)
    if len(numeric) < 2:
        raise DensityError(f"line {data[0][0].line}: the numbers stand in no two common columns")
    return numeric, width


def _first_data_row(head: list[Row], numeric: list[int], width: int) -> int:
    """The first row with all its numbers; or a faulty row just above it, so that it is reported."""
    start = next((i for i, row in enumerate(head) if set(numeric) <= set(_numbers_in(row))), 0)
    for i in range(start - 1, -1, -1):
        row, found = head[i], _numbers_in(head[i])
        missing = all(cell.lower() in _MISSING for cell in row.cells)
        if not (
            row.is_comment or missing or numeric[0] in found or (found and len(row.cells) == width)
        ):
            break
        if not row.is_comment:
            start = i
    return start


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
    if not set(numeric) <= set(_numbers_in(data[0])):
        raise DensityError(
            f"line {data[0].line}: {' '.join(data[0].cells)[:40]!r} is neither all numbers nor all "
            "names. Mend the row, or start it with # to leave it out."
        )


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).strip("'")


def _choose(
    headers: list[list[str]], numeric: list[int], width: int, x: Column, y: Column
) -> tuple[int, int]:
    names = headers[0] if headers else []
    listing = ", ".join(
        f"{i} ({names[i]})" if names[i:] and names[i] else str(i) for i in numeric[:30]
    )
    chosen = [
        None if wanted is None else _find(headers, width, option, wanted, listing)
        for option, wanted in (("x", x), ("y", y))
    ]
    spare = [i for i in numeric if i not in chosen]
    if None in chosen and len(spare) != chosen.count(None):
        raise DensityError(f"choose the columns with x and y. The numeric ones are: {listing}")
    first, second = (spare.pop(0) if i is None else i for i in chosen)
    if first == second or not {first, second} <= set(numeric):
        raise DensityError(f"x and y must be two of the numeric columns: {listing}")
    return first, second


def _find(
    headers: list[list[str]], width: int, option: str, wanted: str | int, listing: str
) -> int:
    if isinstance(wanted, numbers.Integral):
        if not 0 <= wanted < width:
            raise DensityError(f"{option}={wanted} is no column. The numeric ones are: {listing}")
        return int(wanted)
    if not isinstance(wanted, str):
        raise TypeError(f"{option} must be a column's name or number, not {wanted!r}")
    # The exact spelling first; then any letter case; then the name without its unit.
    spellings: tuple[Callable[[str], str], ...] = (
        str,
        _plain,
        lambda n: _plain(re.split(r"[(\[]", n)[0]),
    )
    for spell, names in itertools.product(spellings, headers):
        matches = [
            i
            for i, name in enumerate(names)
            if spell(name) == (wanted if spell is str else _plain(wanted))
        ]
        if len(matches) > 1:
            raise DensityError(
                f"{option}={wanted!r} names several columns. Give its number: {listing}"
            )
        if matches:
            return matches[0]
    raise DensityError(f"{option}={wanted!r} is no column. The numeric ones are: {listing}")
