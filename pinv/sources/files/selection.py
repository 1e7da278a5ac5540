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
from .classes import class_edges, decimal_mark, doubts_of_classes, overlap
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
    notes = columns.describe(request.wanted, chosen) | data.notes
    x_name = columns.name(chosen[0])
    y_name = columns.title(chosen[-1])
    return data._replace(notes=notes, chosen=chosen, x_name=x_name, y_name=y_name)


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
        _refuse_none(table, chosen[0], values)
        has_labels = any(len(set(cells)) > 1 for cells in labels.values())
        found = totals.unlabelled_totals(values[0], values[-1], has_labels, table.place)
    return _without(Data(values, table.place, {}), found)


def _refuse_none(table: Table, x: int, values: list[Floats]) -> None:
    """`None` may mean 0, so its row is no total, whatever its y."""
    for i in (0, table.length - 1) if table.length else ():
        if np.isnan(values[0][i]) and values[-1][i] > 0 and _says_none(table.texts(x, [i])[0]):
            raise DensityError(
                f"{table.place(i)}: x is {table.texts(x, [i])[0]!r}, which is no number. If it "
                "stands for 0, write 0; if not, remove the row."
            )


def _says_none(cell: str) -> bool:
    return is_missing(cell) and any(map(str.isalpha, cell))


def _counts(table: Table, request: Request, labels: dict[int, list[str]]) -> Data:
    """x is the row's number."""
    columns = table.columns
    numbered = {i: cells for i, cells in labels.items() if _carry_numbers(cells)}
    if not request.discrete:
        for i, cells in numbered.items():
            raise DensityError(
                f"column {columns.label(i)} holds cells such as {cells[0][:40]!r}, which are "
                "neither numbers nor classes. Write them as numbers, or as 0-4, 100+ or <5."
            )
        raise DensityError(
            "there is one column of numbers, and no x. If they are counts, pass discrete=True for "
            "a law on the row's number. If they are observations, load them and call from_samples."
        )
    for i, cells in labels.items():
        if _are_figures(cells) and request.wanted == {"x": None, "y": None}:
            raise DensityError(
                f"column {columns.label(i)} holds cells such as {cells[-1][:40]!r}, which are "
                "neither numbers nor words. Write them as numbers, or remove them for a law on "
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
    data = data.doubting(
        [
            f"x is the row's number from {table.first_number}, and not the number in labels such "
            f"as {cells[0][:40]!r}. Write those as plain numbers, or remove them."
            for cells in list(numbered.values())[:1]
        ]
    )
    return _doubting_ends(data._replace(columns=[x, *data.columns], chosen=chosen))


def _carry_numbers(labels: list[str]) -> bool:
    """Whether most are like `Age 18` or `Two`, and they differ."""
    return len(set(labels)) > 1 and 2 * sum(map(totals.carries_number, labels)) > len(labels)


def _classes(
    table: Table, request: Request, chosen: list[int], labels: dict[int, list[str]]
) -> Data:
    if request.discrete:
        raise DensityError(
            f"column {table.columns.label(chosen[0])} holds classes, which are bins and not "
            "values. Leave out discrete=True, or write one value in place of each class."
        )
    cells = table.texts(chosen[0], range(table.length))
    decimal = request.decimal or decimal_mark(cells, table.texts(chosen[1], end_rows(table.length)))
    outside = [i for i, cell in enumerate(cells) if totals.has_no_place(cell)]
    marked = _marked(table, labels)
    (y,) = _numbers(table, chosen[1:], {*outside, *marked}, decimal)
    rows = np.arange(table.length, dtype=float)  # carried along, to find each row's cell again
    lost = totals.Totals(outside, _doubts_of_outside(cells, outside, y, table.place))
    data = _without(Data([rows, y], table.place, {}), lost, "in no class")
    kept = data.columns[0].astype(int).tolist()
    if marked := {at: marked[i] for at, i in enumerate(kept) if i in marked}:
        found = totals.labelled_totals(marked, data.columns[1], False, data.place)
    else:
        is_empty = [is_missing(cells[i]) and not _says_none(cells[i]) for i in kept]
        x = np.where(is_empty, np.nan, np.arange(len(kept)))
        found = totals.unlabelled_totals(x, data.columns[1], False, data.place)
    data = _without(data, found)
    rows, y = data.columns
    if not len(y):
        raise DensityError("no row holds a class")
    cells = [cells[int(i)] for i in rows]
    edges = class_edges(cells, decimal, data.place)
    doubts = doubts_of_classes(cells, decimal, table.columns.title(chosen[0]), data.place)
    return _doubting_ends(data._replace(columns=[*edges, y], has_classes=True).doubting(doubts))


@np.errstate(all="ignore")
def _doubts_of_outside(cells: list[str], outside: list[int], y: Floats, place: Place) -> list[str]:
    """A row in no class holds mass of its own, unless it sums up the others."""
    largest = np.nan_to_num(np.delete(y, outside)).max(initial=0)
    sums = [
        i
        for i in outside
        if totals.is_summary(cells[i]) or (totals.may_sum_up(cells[i]) and y[i] >= largest)
    ]
    doubts = [
        f"{place(i)}: {cells[i][:40]!r} is in no class, so its {y[i]:g} was left out. If that is "
        "right, remove the row or start it with #."
        for i in sorted(set(outside) - set(sums))
        if y[i] > 0
    ]
    parts = np.delete(y, sums)
    for i in sums[:_MOST_LISTED]:
        doubts += totals.doubts_of_total(cells[i], y[i], parts, place(i))
    return doubts[:_MOST_LISTED]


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
