"""Find the tables among a file's rows, and tell them from titles, notes and faulty rows."""

import re
from collections import Counter
from typing import NamedTuple

from ...errors import DensityError
from .cells import is_missing, is_number, is_quantity, is_year
from .classes import holds_classes, is_class
from .request import NoTableError, Request, listing, pick_block
from .rows import Row
from .totals import is_out_of_step, is_remainder

_SAMPLE = 400
_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_SPOILED = re.compile(r"^#|[\s~<>≈=][-+]?[\d.,]*\d$")  # an error code, or `about 400`
_CUT_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*([eE][-+]?)?")
_NAME = re.compile(r"[^\W\d_]")
_COUNTED = re.compile(r"rows|points|lines|values|entries|bins|samples|channels", re.I)
_HEADING_ROWS = 3  # a count of rows may stand above the names and the units
_RIVAL_ROWS, _RIVAL_SHARE = 3, 4  # a table above, of another shape, counts from this size on


class Block(NamedTuple):
    """Rows that follow each other, with no text among them."""

    rows: list[Row]
    width: int  # the usual number of cells
    filled: int  # about how many of the rows hold a pair
    key: int  # the first column of numbers

    @property
    def lines(self) -> str:
        return f"lines {self.rows[0].line} to {self.rows[-1].line}"


def spread(rows: list[Row]) -> list[Row]:
    """Some rows from all through."""
    return rows[:: len(rows) // _SAMPLE + 1]


def numbers_in(row: Row) -> tuple[int, ...]:
    """The columns in which a row has a number."""
    return tuple(i for i, cell in enumerate(row.slots) if is_quantity(cell))


def holds_pair(row: Row) -> bool:
    """Whether a row holds two numbers, or a number and a class."""
    count = len(numbers_in(row))
    return count >= 2 or (count == 1 and any(map(is_class, row.slots)))


def _on_times(rows: list[Row]) -> str:
    """Advice, if the last row holds a clock time or a date."""
    for cell in rows[-1].slots if rows else ():
        if re.match(r"\d\d?:\d\d|\d{4}-\d\d-\d\d", cell):
            return f". Write a time such as {cell[:30]!r} as a number of hours or days"
    return ""


def find_table(rows: list[Row], request: Request, hidden: range = range(0)) -> Block:
    """The one table, or the one that `block` names. `rows` lacks the `hidden` lines."""
    rows = [row for row in rows if not row.is_comment]
    pairs = list(filter(holds_pair, spread(rows))) or spread(list(filter(holds_pair, rows)))
    if not pairs:
        raise NoTableError(
            f"no row holds two numbers; the file needs a column of x and one of y{_on_times(rows)}"
        )
    key = Counter(map(numbers_in, pairs[::-1])).most_common(1)[0][0][0]
    classes = _column_of_classes(pairs)
    runs = _runs(rows, key, classes, splits_at_turns=request.block is not None)
    blocks = [block for run in runs if (block := _block(run, key)).filled]
    if not blocks:
        raise DensityError("the numbers stand in no two common columns")
    if request.block is not None:
        blocks = [block for block in blocks if len(block.rows) > 1] or blocks
        main = blocks[pick_block([block.lines for block in blocks], request.block, "table")]
    else:
        main = max(blocks[::-1], key=lambda block: block.filled)
        _refuse_rivals(main, blocks, rows, request.in_order)
    if len(main.rows) > 1 and _names_columns(main, rows, classes, request):
        main = main._replace(rows=main.rows[1:])
    return _as_counted(main, rows, hidden, request.in_order)


def _column_of_classes(pairs: list[Row]) -> int | None:
    found = Counter(i for row in pairs for i, cell in enumerate(row.slots) if is_class(cell))
    return next((i for i, count in found.most_common(1) if 2 * count > len(pairs)), None)


def rough_value(cell: str) -> float:
    """A cell's number, roughly: only its order matters."""
    found = re.match(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", cell[:_SAMPLE].replace(",", "."), re.A)
    return float(found[0]) if found else float("nan")


def _value(row: Row, key: int) -> float:
    return rough_value("".join(row.slots[key : key + 1]))


def _belongs(cells: list[str], key: int, classes: int | None) -> bool:
    """Whether a row is data, sound or not."""
    if classes is not None and classes < len(cells) > 1 and is_class(cells[classes]):
        return True
    if len(cells) <= key:
        return False
    if _LIKE_A_NUMBER.match(cells[key]) or is_quantity(cells[key]):
        return True
    spoiled = is_missing(cells[key]) or bool(_SPOILED.search(cells[key][-_SAMPLE:]))
    return (spoiled or is_class(cells[key])) and any(map(is_number, cells[key:]))


def _runs(rows: list[Row], key: int, classes: int | None, splits_at_turns: bool) -> list[list[Row]]:
    """Text ends a run. So does an empty line, if the shape changes there."""
    runs: list[list[Row]] = [[]]
    width = 0
    for row in rows:
        run, cells = runs[-1], row.slots
        if not _belongs(cells, key, classes):
            runs += [[]] if run else []
            continue
        if len(run) > 1 and row.line > run[-1].line + 1:
            reshapes = run[-2].line + 1 == run[-1].line and len(cells) != width
            if reshapes or (splits_at_turns and not _continues(run[0], run[-1], row, key)):
                runs.append([])
        runs[-1].append(row)
        width = len(cells)
    return [run for run in runs if run]


def _continues(first: Row, last: Row, following: Row, key: int) -> bool:
    a, b, c = (_value(row, key) for row in (first, last, following))
    return not (b - a) * (c - b) < 0


def _block(rows: list[Row], key: int) -> Block:
    """A run, less the titles and notes at its ends that merely start with a digit."""
    sample = spread(rows)
    widths = [len(row.cells) for row in sample[::-1] if holds_pair(row)]
    if not widths:
        return Block(rows, 0, 0, key)
    width, first, stop = Counter(widths).most_common(1)[0][0], 0, len(rows)
    while _is_prose(rows[first], width):
        first += 1
    while _is_prose(rows[stop - 1], width):
        stop -= 1
    return Block(rows[first:stop], width, len(widths) * len(rows) // len(sample), key)


def _is_prose(row: Row, width: int) -> bool:
    cells = row.cells
    words = [c for c in cells if not (is_quantity(c) or is_missing(c) or _CUT_NUMBER.fullmatch(c))]
    return len(cells) != width and bool(words) and not holds_pair(row) and not is_class(cells[0])


def _names_columns(block: Block, rows: list[Row], classes: int | None, request: Request) -> bool:
    """Whether the first row is like `2theta,I`, or holds classes, or years above classes."""
    cells = block.rows[0].cells
    if classes is None:
        names = cells[block.key :]
        below = block.rows[1].cells[block.key :]
        are_words = all(_NAME.search(name) and not is_class(name) for name in names)
        if len(names) > 1 and are_words and not is_quantity(names[-1]):
            return all(map(is_number, below[:1])) and not any(map(is_number, names))
        return sum(map(is_class, names)) > 1 and holds_classes(names) and not holds_classes(below)
    label = "".join(cells[classes : classes + 1])
    if is_class(label) or is_quantity(label) or is_remainder(label):
        return False
    names = list(filter(is_number, cells))
    if request.wanted["y"] in names:
        return True
    above = (row.cells for row in rows if row.line == block.rows[0].line - 1)
    if label and any(sum(map(bool, header)) == block.width for header in above):
        return False
    counts_up = len(names) > 1 and names == [str(i + 1) for i in range(len(names))]
    return counts_up or all(map(is_year, names))


def _as_counted(block: Block, rows: list[Row], hidden: range, in_order: bool) -> Block:
    """The block less a line that states the number of its rows, and lone numbers beyond those."""
    data = block.rows
    stop = len(data)
    while stop > 1 and len(data[stop - 1].cells) == 1:
        stop -= 1
    unseen = len(hidden) if data[0].line < hidden.start < data[-1].line else 0
    for end in dict.fromkeys((len(data), stop)):
        if end > 1 and _states_count(block, end - 1 + unseen, in_order):
            return block._replace(rows=data[1:end])
    above = [row for row in rows if row.line < data[0].line][-_HEADING_ROWS:]
    if any(row.cells == [str(stop + unseen)] for row in above):
        return block._replace(rows=data[:stop])
    return block


def _states_count(block: Block, count: int, in_order: bool) -> bool:
    """Whether the first line is like `120` or `120 points`, or is `120 2` and out of step."""
    first, *rest = block.rows[0].cells
    if first != str(count):
        return False
    if rest == [str(block.width)]:
        return in_order and _starts_out_of_step(block)
    return not rest or (len(rest) == 1 and bool(_COUNTED.fullmatch(rest[0])))


def _starts_out_of_step(block: Block) -> bool:
    x = [_value(row, block.key) for row in block.rows[:3]]
    return len(x) == 3 and is_out_of_step(*x)


def doubts_of_first_row(block: Block, has_header: bool) -> list[str]:
    """A warning of a first row that may be no data."""
    first = block.rows[0]
    is_shape = first.cells == [str(len(block.rows) - 1), str(block.width)]
    is_numbering = first.cells == [str(i) for i in range(block.width)] and not any(
        cell.isdigit() for row in spread(block.rows[1:]) for cell in row.cells[1:]
    )
    stands_out = _starts_out_of_step(block) or (is_numbering and block.width > 2)
    if not has_header and (is_shape or is_numbering) and stands_out:
        what = "states the table's size" if is_shape else "numbers the columns"
        return [f"line {first.line} was read as data. If it {what}, start it with #."]
    return []


def _refuse_rivals(main: Block, blocks: list[Block], rows: list[Row], in_order: bool) -> None:
    for other in blocks:
        if other is not main and _is_rival(other, main, main.key, in_order):
            first, second = sorted((main, other), key=lambda block: block.rows[0].line)
            between = next(row for row in rows if row.line > first.rows[-1].line)
            tables = [block.lines for block in blocks if len(block.rows) > 1]
            raise interruption(between, tables or [first.lines, second.lines])


def _is_rival(other: Block, main: Block, key: int, in_order: bool) -> bool:
    """Whether leaving it out could lose data."""
    above = other.rows[0].line < main.rows[0].line
    first, last = (main.rows[-1], main.rows[0]) if above else (main.rows[0], main.rows[-1])
    nearest = other.rows[-1 if above else 0]
    if other.width != main.width and numbers_in(nearest) != numbers_in(last):
        inner = main.rows[:2][-1] if above else main.rows[-2:][0]
        x = [_value(row, key) for row in (nearest, last, inner)]
        if len(other.rows) > 1 and x[0] != x[1] != x[2] and not is_out_of_step(*x):
            return True  # x goes on, in rows with a cell more or less
        return above and other.filled >= max(_RIVAL_ROWS, main.filled / _RIVAL_SHARE)
    return len(other.rows) > 1 or not in_order or _continues(first, last, nearest, key)


def interruption(between: Row, tables: list[str]) -> DensityError:
    """The error for a row that parts the data."""
    return DensityError(
        f"line {between.line}: the data is interrupted by {between.excerpt}. Mend the row, or "
        "start it with # to leave it out. If the file holds several tables, choose one with "
        f"block=, from: {listing(tables)}"
    )
