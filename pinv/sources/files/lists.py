"""Find one column of counts, alone or beside words, among a file's rows."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...errors import DensityError
from ...tools.floats import Floats
from .blocks import holds_pair, interruption, numbers_in, spread
from .cells import doubts_of_points, is_missing, is_number, is_quantity, is_year, to_numbers
from .classes import holds_classes
from .columns import Columns
from .request import Data, Request, check_size, listing, pick_block
from .rows import Row, left_out, refuse_stale
from .selection import Table, select

_LAST = -1  # a count that ends its row, after any number of words
_SECTION = re.compile(r"[$\[<>=*-].*|.*:")  # `$DATA:`, `<<END>>`
# `1O`, an error code, or `about 400`
_SPOILED = re.compile(r"[-+]?\.?\d\S*|#\S+|(?:[~<>≈]|about|approx\.?|ca?\.) ?\d[\d.,]*", re.I)
_RIVAL_ROWS, _RIVAL_SHARE = 3, 4  # another list counts from this size on
_COUNTS_FOR_A_PAIR = 16  # beside so many more counts, a few pairs are their calibration
_DOUBTFUL_RATIO = 2  # and beside this many they may be
_WORDS_FOR_A_PAIR = 4  # among so many more words, a number is one of the words
_SURE_COUNT = 16  # from this length on, a first line that equals it is no chance


class Counts(NamedTuple):
    """Rows that each hold a count."""

    rows: list[Row]
    key: int | None  # the count's column; None if it is alone in its row

    @property
    def lines(self) -> str:
        return f"lines {self.rows[0].line} to {self.rows[-1].line}"


def find_counts(rows: list[Row], request: Request) -> Counts | None:
    """The list, if that is what the file holds and not a table."""
    rows = [row for row in rows if not row.is_comment]
    sample = spread(rows)
    keys = Counter(_key(row) for row in sample if len(numbers_in(row)) == 1 and not holds_pair(row))
    if "x" not in request.wanted or keys.total() < max(2, sum(map(holds_pair, sample))):
        return None
    key = keys.most_common(1)[0][0]
    groups = itertools.groupby(rows, lambda row: _belongs(row, key))
    runs = [Counts(list(run), key) for belongs, run in groups if belongs]
    main = max(runs, key=lambda run: len(run.rows))
    if len(main.rows) < 2 or not _outweighs_pairs(main, rows, request):
        return None
    if key is not None and holds_classes([_words(row, key) for row in spread(main.rows)]):
        return None
    lists = [run for run in runs if len(run.rows) > 1]
    if request.block is not None:
        return lists[pick_block([run.lines for run in lists], request.block, "table")]
    _check_alone(main, runs, rows)
    return main


def _key(row: Row) -> int | None:
    width, (at,) = len(row.cells), numbers_in(row)
    if width == at + 1:
        return _LAST if any(row.cells[:at]) else None
    return at


def _count(row: Row, key: int | None) -> str:
    return " ".join(filter(None, row.cells)) if key is None else row.cells[key]


def _words(row: Row, key: int) -> str:
    cells = row.cells
    del cells[key]
    return " ".join(filter(None, cells))


def _belongs(row: Row, key: int | None) -> bool:
    """Whether a row is one of the list, sound or not."""
    filled = sum(map(bool, row.cells))
    if not filled or (key is not None and (filled == 1 or len(row.cells) <= key)):
        return False
    cell = _count(row, key)
    is_spoiled = bool(_SPOILED.fullmatch(cell))
    if key is None and filled > 1:
        return is_spoiled
    return is_quantity(cell) or is_spoiled or (is_missing(cell) and not cell.startswith("--"))


def _outweighs_pairs(counts: Counts, rows: list[Row], request: Request) -> bool:
    """Whether the rows with two numbers, if there are any, are not the data."""
    runs = [list(run) for is_pair, run in itertools.groupby(rows, holds_pair) if is_pair]
    longest = max(runs, key=len, default=[])
    if len(longest) < 2:
        return True
    if request.wanted["x"] is not None:
        return False
    if counts.key is None:
        ratio = len(counts.rows) / len(longest)
        if ratio >= _COUNTS_FOR_A_PAIR or ratio <= _DOUBTFUL_RATIO or not request.discrete:
            return ratio >= _COUNTS_FOR_A_PAIR
        if request.wanted["y"] is not None:
            return True
        raise DensityError(
            f"line {longest[0].line} starts rows with two numbers, and {counts.lines} hold one "
            "each. Name x= if those rows are the table, or y=0 alone for the counts."
        )
    if not counts.rows[0].line <= longest[0].line <= counts.rows[-1].line:
        return False  # the words are settings, above or below a table
    words = [row for row in counts.rows if not holds_pair(row)]
    pairs = [row for row in counts.rows if holds_pair(row)]
    following = sum(row.line > pairs[0].line for row in words)
    if not request.discrete or following < 2 or len(words) <= len(pairs):
        return False
    if following >= _WORDS_FOR_A_PAIR * len(pairs) or request.wanted["y"] is not None:
        return True
    raise DensityError(
        f"line {longest[0].line}: rows with two numbers stand among words with counts. Name x= if "
        "those rows are the table, or y= alone for a law on the number of every row."
    )


def _check_alone(main: Counts, runs: list[Counts], rows: list[Row]) -> None:
    """A lost row would shift the number of each later one."""
    position = {row.line: i for i, row in enumerate(rows)}
    for first, second in itertools.pairwise(runs):
        between = rows[position[first.rows[-1].line] + 1 : position[second.rows[0].line]]
        is_beside = main is first or main is second
        if is_beside and len(between) == 1 and not _SECTION.fullmatch(between[0].cells[0]):
            raise interruption(between[0], [run.lines for run in runs if len(run.rows) > 1])
    least = max(_RIVAL_ROWS, len(main.rows) / _RIVAL_SHARE)
    if any(run is not main and len(run.rows) >= least for run in runs):
        lists = listing([run.lines for run in runs if len(run.rows) > 1])
        raise DensityError(f"several lists hold data. Choose one with block=, from: {lists}")


def read_counts(rows: list[Row], counts: Counts, request: Request) -> Data:
    """The row's number, and its count."""
    check_size(len(counts.rows), 0)
    counts, doubts = _without_heading(counts, request)
    listed, key = counts
    above = next((row for row in reversed(rows) if row.line < listed[0].line), None)
    if key is None:
        _refuse_empty_lines(listed, rows)
    doubts += _lost_start(rows, counts)
    doubts += _hidden_words(rows, counts)
    width = Counter(len(row.cells) for row in spread(listed)).most_common(1)[0][0]
    column = width - 1 if key in (None, _LAST) else key
    assert column is not None
    refuse_stale(listed, None)
    cells = [_count(row, key) for row in listed]

    def place(i: int) -> str:
        return f"line {listed[i].line}"

    def numbers(_: list[int], lenient: Collection[int], decimal: str | None) -> list[Floats]:
        read = ["" if i in lenient and not is_quantity(c) else c for i, c in enumerate(cells)]
        return to_numbers([read], [], decimal, place)[0]

    def texts(_: int, some: Sequence[int]) -> list[str]:
        return [_words(listed[i], key or 0) for i in some]

    headers = [above.cells] if above and len(above.cells) == width else []
    labels = [] if key is None else [0 if column else 1]
    columns = Columns(headers, [column], [column], labels=labels)
    first_number = _first_channel(above, len(listed))
    data = select(Table(columns, len(listed), numbers, texts, place, first_number), request)
    if request.decimal is None and listed[0].separator != ",":
        doubts += doubts_of_points(cells, [], place)
    return data._replace(notes=data.notes | left_out(rows, listed)).doubting(doubts)


def _without_heading(counts: Counts, request: Request) -> tuple[Counts, list[str]]:
    """The first line may be the number of counts that follow, or a header that names a year."""
    first, *rest = counts.rows
    cell = _count(first, counts.key)
    is_length = counts.key is None and cell == str(len(rest))
    if (is_length and len(rest) >= _SURE_COUNT) or cell == request.wanted["y"]:
        return counts._replace(rows=rest), []
    start = f"line {first.line} was read as a count. If {cell} is"
    if is_length:
        return counts, [f"{start} the number of rows, start the line with #."]
    digits = {len(_count(row, counts.key)) for row in spread(rest)}
    if counts.key is not None and is_year(cell) and len(cell) not in digits:
        return counts, [f"{start} the column's name, pass y={cell!r}."]
    return counts, []


def _refuse_empty_lines(listed: list[Row], rows: list[Row]) -> None:
    """An empty line may be a count that is missing, unless all the lines are spaced so."""
    lines = [row.line for row in rows if listed[0].line <= row.line <= listed[-1].line]
    steps = [second - first for first, second in itertools.pairwise(lines)]
    usual = min(steps, default=1)
    for line, step in zip(lines, steps, strict=False):
        if step > usual:
            raise DensityError(
                f"line {line + 1} is empty, and may stand for a count. Write 0, or remove the line."
            )


def _first_channel(above: Row | None, length: int) -> int:
    """Analysers write the first and the last channel above the counts."""
    cells = above.cells if above else []
    is_range = len(cells) == 2 and all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells)
    return int(cells[0]) if is_range and int(cells[1]) - int(cells[0]) + 1 == length else 0


def _lost_start(rows: list[Row], counts: Counts) -> list[str]:
    """Between a header and the list may lie a first row that lacks its count."""
    first, second = counts.rows[0], counts.rows[:2][-1]
    above = [row for row in rows if row.line < first.line and not row.is_comment][-2:]
    if counts.key is None:
        is_name = bool(above) and above[-1].excerpt.strip("'").isidentifier()
        is_lost = is_name and first.line - above[-1].line > max(second.line - first.line, 1)
    else:
        is_lost = [row.line for row in above] == [first.line - 2, first.line - 1]
        is_lost = is_lost and len(above[1].cells) < len(above[0].cells) == len(first.cells)
    if not is_lost:
        return []
    return [
        f"line {first.line - 1} has no count, so the rows are numbered from the next. If it is "
        "one of them, give it a count; if not, remove it."
    ]


def _hidden_words(rows: list[Row], counts: Counts) -> list[str]:
    """A word may start with #."""
    first, last = counts.rows[0], counts.rows[-1]
    for row in rows if counts.key == _LAST else ():
        is_within = row.is_comment and first.line - 1 <= row.line <= last.line + 1
        if is_within and 0 < len(row.cells) <= len(first.cells) and is_number(row.cells[-1]):
            return [
                f"line {row.line} starts with #, so it was left out and has no number. If it is a "
                "word with its count, put the word in quotes."
            ]
    return []
