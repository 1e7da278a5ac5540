"""From a table in any format to the wanted columns: classes, masks and totals are settled here."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from ..points import Place
from . import totals
from .cells import is_missing
from .classes import class_edges, decimal_mark, overlap
from .columns import Columns, choose, row_numbers_for_x
from .request import Data, Request

END_ROWS = 500  # labels are looked at in so many rows at each end
_NAME = re.compile(r"\D*|[^\W\d]\D*\d+\D*")  # `iron`, `Fe55` or `run 3`; not a date or an amount
_MOST_LISTED = 5
_FEWEST_IN_A_ROW = 3
_SURELY_WIDE = 4  # columns for each row


class Table(NamedTuple):
    """What a format offers. Cells are fetched only as they are needed."""

    columns: Columns
    length: int
    # Takes the columns, the rows in which a word reads as NaN, and the decimal mark.
    numbers: Callable[[list[int], Collection[int], str | None], list[Floats]]
    texts: Callable[[int, Sequence[int]], list[str]]  # takes a column and some rows
    place: Place
    first_number: int = 0  # of its rows


def end_rows(length: int) -> list[int]:
    """The first and the last rows."""
    return [*range(min(END_ROWS, length)), *range(max(END_ROWS, length - END_ROWS), length)]


def lies_in_rows(first_row: Floats, height: int) -> bool | None:
    """Whether a table with no names has x along its first row. None if that is in doubt."""
    rises = (first_row[1:] > first_row[:-1]).all()
    falls = (first_row[1:] < first_row[:-1]).all()
    is_wide = len(first_row) > height and len(first_row) >= _FEWEST_IN_A_ROW
    if not (is_wide and (rises or falls)):
        return False
    return True if len(first_row) >= _SURELY_WIDE * height else None


IN_ROWS_DOUBT = (
    "x and y were read down the columns, but the table is wider than long and its first row is in "
    "order. If each series is a row, transpose the table."
)


def select(table: Table, request: Request) -> Data:
    """The wanted columns. A column of classes gives two, with their edges."""
    ends = end_rows(table.length)
    columns = _without_intervals(table, ends)
    labels = {i: table.texts(i, ends) for i in columns.labels}
    if row_numbers_for_x(columns, request):
        return _counts(table, request, labels)
    chosen = choose(columns, request.wanted)
    if "x" in request.wanted and chosen[0] in columns.classes:
        data = _classes(table, request, chosen, labels)
    else:
        labels |= {i: table.texts(i, ends) for i in columns.classes}
        data = _points(table, request, chosen, labels)
        data = data.doubting(_passed_over(columns, request, chosen, labels))
    return data._replace(notes=columns.describe(request.wanted, chosen) | data.notes)


def _without_intervals(table: Table, ends: list[int]) -> Columns:
    """Ranges that follow all the numbers and overlap each other are error bars, and no x."""
    columns = table.columns
    last = max(columns.numeric, default=0)
    if len(columns.numeric) < 2:
        return columns
    kept = [i for i in columns.classes if i <= last or not overlap(table.texts(i, ends))]
    return columns._replace(classes=kept)


def _marked(table: Table, labels: dict[int, list[str]]) -> dict[int, str]:
    """The rows whose labels may sum up. A column in which all do tells no row from another."""
    found: dict[int, str] = {}
    for cells in labels.values():
        suspects = set(filter(totals.may_sum_up, set(cells)))
        if not suspects.issuperset(cells):
            rows = zip(end_rows(table.length), cells, strict=True)
            found |= {i: cell for i, cell in rows if cell in suspects}
    return found


def _numbers(
    table: Table, chosen: list[int], lenient: Collection[int], decimal: str | None
) -> list[Floats]:
    """The columns, with NaN where a column of astropy's masks them."""
    values = table.numbers(chosen, lenient, decimal)
    for at, i in enumerate(chosen):
        if (mask := table.columns.mask_of(i)) is not None:
            hidden = [cell in ("True", "1") for cell in table.texts(mask, range(table.length))]
            values[at] = np.where(hidden, np.nan, values[at])
    return values


def _without(data: Data, found: totals.Totals, note: str = "totals") -> Data:
    data = data.doubting(found.doubts)
    if not found.rows:
        return data
    kept = np.delete(np.arange(len(data.columns[0])), found.rows)
    places = ", ".join(map(data.place, found.rows[:_MOST_LISTED]))
    if len(found.rows) > _MOST_LISTED:
        places += f" and {len(found.rows) - _MOST_LISTED:,} more"
    return data._replace(
        columns=[column[kept] for column in data.columns],
        place=lambda i: data.place(int(kept[i])),
        notes=data.notes | {note: f"left out {places}"},
    )


def _points(
    table: Table, request: Request, chosen: list[int], labels: dict[int, list[str]]
) -> Data:
    marked = _marked(table, labels)
    values = _numbers(table, chosen, marked, request.decimal)
    if marked:
        found = totals.labelled_totals(marked, values[-1], False, table.place)
    else:
        has_labels = any(len(set(cells)) > 1 for cells in labels.values())
        found = totals.unlabelled_totals(values[0], values[-1], has_labels, table.place)
    return _without(Data(values, table.place, {}), found)


def _counts(table: Table, request: Request, labels: dict[int, list[str]]) -> Data:
    """x is the row's number."""
    columns = table.columns
    if not request.discrete:
        raise DensityError(
            "there is one column of numbers, and no x. If they are counts, pass discrete=True for "
            "a law on the row's number. If they are observations, load them and call from_samples."
        )
    for i, cells in labels.items():
        if _are_figures(cells) and request.wanted == {"x": None, "y": None}:
            raise DensityError(
                f"column {columns.label(i)} holds cells such as {cells[-1][:40]!r}, which are "
                "neither numbers nor words. Write them as numbers, or name y= alone for a law on "
                "the row's number."
            )
    chosen = choose(columns, {"y": request.wanted["y"]})
    marked = _marked(table, labels)
    (y,) = _numbers(table, chosen, marked, request.decimal)
    if marked:
        found = totals.labelled_totals(marked, y, True, table.place)
    else:
        found = totals.unlabelled_totals(None, y, bool(labels), table.place)
    note = f"x is the row's number from {table.first_number}, y is {columns.label(chosen[0])}"
    data = _without(Data([y], table.place, {"columns": note}), found)
    x = table.first_number + np.arange(len(data.columns[0]), dtype=float)
    return _doubting_ends(data._replace(columns=[x, *data.columns]))


def _classes(
    table: Table, request: Request, chosen: list[int], labels: dict[int, list[str]]
) -> Data:
    if request.discrete:
        raise DensityError(
            f"column {table.columns.label(chosen[0])} holds classes, which are bins and not "
            "values. Leave out discrete=True, or write one value in place of each class."
        )
    cells = table.texts(chosen[0], range(table.length))
    decimal = request.decimal or decimal_mark(cells)
    outside = [i for i, cell in enumerate(cells) if totals.has_no_place(cell)]
    marked = _marked(table, labels)
    (y,) = _numbers(table, chosen[1:], {*outside, *marked}, decimal)
    rows = np.arange(table.length, dtype=float)  # carried along, to find each row's cell again
    data = _without(Data([rows, y], table.place, {}), totals.Totals(outside, []), "in no class")
    kept = data.columns[0].astype(int).tolist()
    if marked := {at: marked[i] for at, i in enumerate(kept) if i in marked}:
        found = totals.labelled_totals(marked, data.columns[1], False, data.place)
    else:
        x = np.array([np.nan if is_missing(cells[i]) else at for at, i in enumerate(kept)])
        found = totals.unlabelled_totals(x, data.columns[1], False, data.place)
    data = _without(data, found)
    rows, y = data.columns
    if not len(y):
        raise DensityError("no row holds a class")
    edges = class_edges([cells[int(i)] for i in rows], decimal, data.place)
    name = table.columns.name(chosen[1])
    return _doubting_ends(data._replace(columns=[*edges, y], classes_of=name))


def _doubting_ends(data: Data) -> Data:
    """A spectrum may start late or stop early, but a count that is missing may be mass."""
    y = data.columns[-1]
    ends = [i for i in (0, len(y) - 1) if len(y) and np.isnan(y[i])]
    return data.doubting([f"{data.place(i)} has no count, and was read as 0." for i in ends])


def _are_figures(cells: list[str]) -> bool:
    """Whether most labels are dates, times, fractions or the like."""
    return 2 * sum(not _NAME.fullmatch(cell[:100]) for cell in cells) > len(cells)


def _passed_over(
    columns: Columns, request: Request, chosen: list[int], labels: dict[int, list[str]]
) -> list[str]:
    """A column that could have been meant, where the user named none."""
    passed = []
    if request.wanted.get("x", "") is None:
        passed += [
            i
            for i, cells in labels.items()
            if (i < chosen[0] or i in columns.leading)
            and 2 * len(set(cells)) > max(len(cells), 2)
            and (_are_figures(cells) or not request.in_order)
        ]
    if request.wanted["y"] is None:
        passed += [i for i in columns.numeric if chosen[0] < i < chosen[-1] and i not in chosen]
    if not passed:
        return []
    choice = columns.describe(request.wanted, chosen)["columns"]
    return [
        f"{choice}, and column {columns.label(passed[0])} was passed over. Name the columns with "
        "x= and y= to settle it."
    ]
