"""Find the tables among a file's rows, and tell them from titles, notes and faulty rows."""

import re
from collections import Counter
from typing import NamedTuple

from ...errors import DensityError
from .cells import is_missing, is_number, is_quantity
from .request import Request, listing, pick_block
from .rows import Row

_SAMPLE = 400
_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_SPOILED = re.compile(r"^#|[\s~<>≈=][-+]?[\d.,]*\d$")  # an error code, or `about 400`
_CUT_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*([eE][-+]?)?")
_RIVAL_ROWS, _RIVAL_SHARE = 3, 4  # a table above, of another shape, counts from this size on


class Block(NamedTuple):
    """Rows that follow each other, with no text among them."""

    rows: list[Row]
    width: int  # the usual number of cells
    filled: int  # about how many of the rows hold two numbers

    @property
    def lines(self) -> str:
        return f"lines {self.rows[0].line} to {self.rows[-1].line}"


def spread(rows: list[Row]) -> list[Row]:
    """Some rows from all through."""
    return rows[:: len(rows) // _SAMPLE + 1]


def numbers_in(row: Row) -> tuple[int, ...]:
    """The columns in which a row has a number."""
    return tuple(i for i, cell in enumerate(row.slots) if is_quantity(cell))


def find_table(rows: list[Row], request: Request) -> Block:
    """The one table, or the one that `block` names."""
    rows = [row for row in rows if not row.is_comment]
    shapes: Counter[tuple[int, ...]] = Counter()
    for some in (spread(rows), rows):
        shapes = shapes or Counter(at for row in some[::-1] if len(at := numbers_in(row)) >= 2)
    if not shapes:
        raise DensityError("no row holds two numbers; the file needs a column of x and one of y")
    key = shapes.most_common(1)[0][0][0]
    runs = _runs(rows, key, splits_at_turns=request.block is not None)
    blocks = [block for run in runs if (block := _block(run)).filled]
    if not blocks:
        raise DensityError("the numbers stand in no two common columns")
    if request.block is not None:
        blocks = [block for block in blocks if len(block.rows) > 1] or blocks
        return blocks[pick_block([block.lines for block in blocks], request.block, "table")]
    main = max(blocks[::-1], key=lambda block: block.filled)
    for other in blocks:
        if other is not main and _is_rival(other, main, key, request.in_order):
            raise _interrupted(rows, blocks, *sorted((main, other), key=lambda b: b.rows[0].line))
    return main


def _value(row: Row, key: int) -> float:
    """A row's first number, roughly: only its order matters."""
    found = re.match(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", row.slots[key].replace(",", "."), re.A)
    return float(found[0]) if found else float("nan")


def _belongs(cells: list[str], key: int) -> bool:
    """Whether a row is data, sound or not."""
    if len(cells) <= key:
        return False
    if _LIKE_A_NUMBER.match(cells[key]) or is_number(cells[key]):
        return True
    spoiled = is_missing(cells[key]) or _SPOILED.search(cells[key][-_SAMPLE:])
    return bool(spoiled) and any(map(is_number, cells[key:]))


def _runs(rows: list[Row], key: int, splits_at_turns: bool) -> list[list[Row]]:
    """Text ends a run. So does an empty line, if the shape changes there."""
    runs: list[list[Row]] = [[]]
    width = 0
    for row in rows:
        run, cells = runs[-1], row.slots
        if not _belongs(cells, key):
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


def _block(rows: list[Row]) -> Block:
    """A run, less the titles and notes at its ends that merely start with a digit."""
    sample = spread(rows)
    widths = [len(row.cells) for row in sample[::-1] if len(numbers_in(row)) >= 2]
    if not widths:
        return Block(rows, 0, 0)
    width, first, stop = Counter(widths).most_common(1)[0][0], 0, len(rows)
    while _is_prose(rows[first], width):
        first += 1
    while _is_prose(rows[stop - 1], width):
        stop -= 1
    first += rows[first].cells == [str(stop - first - 1)]  # the number of rows that follow
    return Block(rows[first:stop], width, len(widths) * len(rows) // len(sample))


def _is_prose(row: Row, width: int) -> bool:
    cells = row.cells
    words = [c for c in cells if not (is_quantity(c) or is_missing(c) or _CUT_NUMBER.fullmatch(c))]
    return len(cells) != width and bool(words) and len(numbers_in(row)) < 2


def _is_rival(other: Block, main: Block, key: int, in_order: bool) -> bool:
    """Whether leaving it out could lose data."""
    above = other.rows[0].line < main.rows[0].line
    first, last = (main.rows[-1], main.rows[0]) if above else (main.rows[0], main.rows[-1])
    nearest = other.rows[-1 if above else 0]
    if other.width != main.width and numbers_in(nearest) != numbers_in(last):
        return above and other.filled >= max(_RIVAL_ROWS, main.filled / _RIVAL_SHARE)
    return len(other.rows) > 1 or not in_order or _continues(first, last, nearest, key)


def _interrupted(rows: list[Row], blocks: list[Block], first: Block, second: Block) -> DensityError:
    between = next(row for row in rows if row.line > first.rows[-1].line)
    tables = [block.lines for block in blocks if len(block.rows) > 1]
    return DensityError(
        f"line {between.line}: the data is interrupted by {between.excerpt}. Mend the row, or "
        "start it with # to leave it out. If the file holds several tables, choose one with "
        f"block=, from: {listing(tables or [first.lines, second.lines])}"
    )
