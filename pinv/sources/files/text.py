"""A text file as rows: its encoding, its separator, and the plain bulk that NumPy can read."""

import codecs
import itertools
import operator
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import DensityError
from ...options import MAX_POINTS
from ...tools.floats import Floats
from .cells import is_quantity
from .classes import is_class
from .request import MAX_COLUMNS, NoTableError, check_size
from .rows import HEAD_ROWS, SPACED_CLASS, SPACES, Row, comment, is_comment, split

MAX_LINE = 1 << 20  # characters
_MAX_LINES = 3 * MAX_POINTS  # with comments and empty ones
_MAX_QUOTED_LINES = 8
_PIECE = 1 << 16  # characters
_SAMPLE_LINES, _SAMPLE_CELLS = 200, 64
_SEPARATORS = (";", "\t", "|", SPACES, ",")  # the comma after these: it may be a decimal mark
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TRAILING_COMMENT = re.compile(r'\s#(?:\s[^"]{0,1000}|[a-z][^"]{0,1000})?$')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


class Bulk(NamedTuple):
    """The lines between a long text's head and its tail."""

    first_line: int
    lines: int
    text: str  # the whole
    start: int
    stop: int

    def _pieces(self, separator: str, decimal: str) -> Iterator[list[str]]:
        """The lines, in lots that stay in the cache."""
        start = self.start
        while start < self.stop:
            stop = self.text.find("\n", min(start + _PIECE, self.stop))
            piece, start = self.text[start:stop], stop + 1
            if "#" in piece or (decimal == "," and (separator == "," or "." in piece)):
                raise ValueError("the text has comments, or both decimal marks")
            yield (piece.replace(",", ".") if decimal == "," else piece).split("\n")

    def parse(self, separator: str, decimal: str, width: int, wanted: list[int]) -> list[Floats]:
        """The wanted columns. Raises `ValueError` unless every line is a plain row so wide."""
        check_size(self.lines, width)
        kinds = [(str(i), float if i in wanted else "U1") for i in range(width)]
        options: dict[str, Any] = {
            "delimiter": None if separator == SPACES else separator,
            "quotechar": '"',
        }
        if self.text[self.start : min(self.start + _PIECE, self.stop)].isspace():
            raise ValueError("a line is empty")  # NumPy would warn if all were
        lines = itertools.chain.from_iterable(self._pieces(separator, decimal))
        table = np.loadtxt(lines, kinds, comments=None, ndmin=1, **options)
        if len(table) != self.lines:
            raise ValueError("a line is empty, or a cell spans lines")
        return [table[str(i)] for i in wanted]


def decode(data: bytes) -> str:
    """The text, with one kind of line end."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if encoding == "utf-8" and 4 * abs(even - odd) > len(data[:4096]):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8":
            raise DensityError(f"the file starts as {encoding} text, but is damaged") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text and len(_CONTROL.findall(text[:4096])) > min(len(text), 4096) / 32:
        raise NoTableError(
            "the file is not text, or another format that pinv reads. Save it as CSV."
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    start = 0
    while start + MAX_LINE < len(text):
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise DensityError(f"line {line} has over {MAX_LINE:,} characters, which is the limit")
        start = end + 1
    if text.count("\n") > _MAX_LINES:
        check_size(_MAX_LINES, 0)
    return text


def _lines(text: str, first: int = 1) -> Iterator[tuple[int, str, bool]]:
    """The number and the text of each line that is not empty, and whether it is a comment."""
    lines, taken = text.split("\n"), 0
    for at, line in enumerate(lines):
        if at < taken:
            continue
        if "\0" in line:  # padding; inside a number it must not vanish
            line = line.strip("\0").replace("\0", "\ufffd")
        if is_comment(bare := line.strip()):
            yield first + at, bare, True
        elif bare:
            if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
                rest = lines[at + 1 : at + _MAX_QUOTED_LINES]
                count = next((k for k, more in enumerate(rest, 1) if more.count('"') % 2), 0)
                parts = [line, *rest[:count]]
                # In a list of words with counts, a quotation mark may be a word.
                if not (line[0] == '"' and all(part.rstrip()[-1:].isdigit() for part in parts)):
                    line = " ".join(parts)
                    taken = at + count + 1
            yield first + at, _TRAILING_COMMENT.sub("", line) if "#" in line else line, False


class _Fitness(NamedTuple):
    """How well a separator fits. Classes break a tie: spaces find two numbers in `0 to 4,900`."""

    lines: int  # with their values in the same columns
    has_classes: bool


def _fitness(lines: list[str], separator: str, fewest: int) -> _Fitness:
    """Lines with fewer values than `fewest` do not count."""
    shapes: Counter[tuple[bool, ...]] = Counter()
    with_class = 0
    for line in lines:
        cells = split(line, separator)[:_SAMPLE_CELLS]
        numbers = list(map(is_quantity, cells))
        if fewest == 1 and line.startswith(",") and separator != ",":
            continue  # `,4` is an empty cell and a count, rather than 0.4
        classes = list(map(is_class, cells))
        shape = tuple(map(operator.or_, numbers, classes))
        if any(numbers) and sum(shape) >= fewest:
            shapes[shape] += 1
            with_class += any(classes)
    count = max(shapes.values(), default=0)
    return _Fitness(count, with_class > min(1, count // 2))


def separator_of(text: str, decimal: str | None, joins_classes: bool) -> str:
    """The separator that fits best, judged on lines from all through the text."""
    middle = text.find("\n", len(text) // 2 - MAX_LINE) + 1 if len(text) > 2 * MAX_LINE else 0
    lines = [line for _, line, note in _lines(text[middle : middle + 2 * MAX_LINE]) if not note]
    sample = [line[:65536] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    present = [s for s in _SEPARATORS if s == SPACES or any(s in line for line in sample)]
    if decimal == "," and not any('"' in line or line.count(",") > 1 for line in sample):
        present = [each for each in present if each != ","]
    for_pairs = {each: _fitness(sample, each, 2) for each in present}
    if joins_classes and (joined := _fitness(sample, SPACED_CLASS, 2)).has_classes:
        for_pairs[SPACED_CLASS] = joined
    best = max(for_pairs, key=for_pairs.__getitem__)
    if for_pairs[best].lines > 1:
        return best
    for_counts = {each: _fitness(sample, each, 1).lines for each in present}
    if max(for_counts.values()) > 1:
        if "," in present and not any(re.search(r"\d,\d", line) for line in sample):
            best = "," if best == SPACES else best  # `1 - Poor,5`: the comma is in no number
        return max(present, key=lambda each: (for_counts[each], each == best))
    return best if for_pairs[best].lines else next((s for s in ";\t," if s in present), SPACES)


def rows_of(text: str, separator: str, first: int = 1) -> list[Row]:
    """The rows that have a cell filled."""
    rows, blank = [], f'{separator} \t"'
    for number, line, is_note in _lines(text, first):
        if len(line) > MAX_COLUMNS and not is_note:
            check_size(0, len(split(line, separator)))
        if (line.lstrip("# ") if is_note else line).strip(blank):
            rows.append((comment if is_note else Row)(number, line, separator))
    return rows


def ends_and_bulk(text: str, separator: str) -> tuple[list[Row], Bulk] | None:
    """The rows at both ends of a long text, and what lies between."""
    count = text.count("\n") - 2 * HEAD_ROWS
    if count < HEAD_ROWS or separator == SPACED_CLASS:
        return None
    start, stop = 0, text.rfind("\n")
    for _ in range(HEAD_ROWS):
        start, stop = text.find("\n", start) + 1, text.rfind("\n", 0, stop)
    head, tail = text[:start], text[stop + 1 :]
    rows = rows_of(head, separator) + rows_of(tail, separator, HEAD_ROWS + count + 1)
    return rows, Bulk(HEAD_ROWS + 1, count, text, start, stop)
