"""A text or spreadsheet file as numbered rows of cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import DensityError
from .cells import is_number

MAX_BYTES = 1 << 30  # of a file, and of a spreadsheet once unpacked
MAX_COLUMNS = 16_384
HEAD_ROWS = 2000  # the layout is recognised from this many rows
_MAX_SHEET_ROWS = 1 << 20  # the format's own limit
SPACES = " "
_SEPARATORS = (";", "\t", "|", SPACES, ",")  # the comma last: it may be a decimal mark
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]\s*[-+\d])")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
_TRAILING_COMMENT = re.compile(r'\s#(?:\s[^"]*|[a-z][^"]*)?$')


class Row(NamedTuple):
    """A row that is not empty, without its trailing empty cells."""

    line: int
    cells: list[str]
    is_comment: bool = False


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if encoding == "utf-8" and 4 * max(even, odd) > len(data[:4096]):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8":
            raise DensityError(f"the file starts as {encoding} text, but is damaged") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise DensityError("the file is not text, .npy or .xlsx. Save it as CSV.")
    return text


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if any(mark in line for mark in '"([') and not line.lstrip().startswith(("(", "[")):
            return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
        return line.split()
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lines(text: str) -> Iterator[tuple[int, str, bool]]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        line, bare = line.rstrip("\n"), line.strip()
        if bare.startswith("#") and not _SPREADSHEET_ERROR.match(bare):
            yield number, bare.lstrip("# "), True
        elif bare:
            yield number, _TRAILING_COMMENT.sub("", line) if "#" in line else line, False


def _fitness(lines: list[str], separator: str) -> int:
    """How many lines this separator turns into equally many numbers, at least two."""
    rows = (_split(line, separator)[:MAX_COLUMNS] for line in lines)
    shapes = Counter(tuple(map(is_number, cells)) for cells in rows)
    return max((count for shape, count in shapes.items() if sum(shape) >= 2), default=0)


def text_rows(data: bytes) -> tuple[Iterator[Row], str]:
    """The rows of a text file, and the separator that fits them best."""
    text = _decode(data)
    head = itertools.islice((line for _, line, comment in _lines(text) if not comment), HEAD_ROWS)
    sample = [line[:65536] for line in head][-200:]
    separator = max(_SEPARATORS, key=lambda candidate: _fitness(sample, candidate))
    if not _fitness(sample, separator):
        separator = next((s for s in ";\t," if any(s in line for line in sample)), SPACES)
    rows = (Row(number, _split(line, separator), comment) for number, line, comment in _lines(text))
    return (row for row in rows if row.cells), separator


def spreadsheet_rows(data: bytes) -> Iterator[Row]:
    """The rows of the one sheet that holds numbers."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise DensityError(f"the spreadsheet unpacks to more than {MAX_BYTES >> 30} GiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                values = itertools.islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS)
                rows = [
                    row for line, v in enumerate(values, 1) if (row := _sheet_row(line, v)).cells
                ]
                if any(sum(map(is_number, row.cells)) >= 2 for row in rows[:HEAD_ROWS]):
                    sheets[sheet.title] = rows
    except DensityError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise DensityError(f"the file is not a readable .xlsx spreadsheet ({error})") from None
    if len(sheets) > 1:
        raise DensityError(
            f"several sheets hold numbers ({', '.join(sheets)}). Save the one you mean alone."
        )
    return iter(next(iter(sheets.values()), []))


def _sheet_row(line: int, values: tuple[object, ...]) -> Row:
    cells = ["" if value is None else str(value).strip() for value in values]
    while cells and not cells[-1]:
        cells.pop()
    if cells and cells[0].startswith("#") and not _SPREADSHEET_ERROR.match(cells[0]):
        return Row(line, [cells[0].lstrip("# "), *cells[1:]], True)
    return Row(line, cells)
