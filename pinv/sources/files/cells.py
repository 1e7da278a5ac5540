"""Numbers as people write them in data files."""

import itertools
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats

CURRENCIES = "$€£¥₹"

_YEARS = range(1800, 2201)
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "?", "-", "--", "---"}
_WITH_UNIT = re.compile(r"(.{0,40}?\d\.?)\s?((?:[^\W\d_]|[%°€])(?:[^\W_]|[%°/^*·⁻-]){0,11})")
_PLAIN = str.maketrans(
    {"\u2212": "-", "D": "e", "d": "e", "\u00a0": " ", "\u202f": " ", "\u2019": "'"}
)


class Exact(str):
    """A spreadsheet's number, in Python's spelling. Only text has a decimal mark."""


class Stale(str):
    """A spreadsheet's formula that has no stored value."""


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)"
    fraction = rf"{whole}(?:{decimal}\d+|\.)?" if decimal == "," else rf"{whole}(?:\.\d*)?"
    return re.compile(
        rf"[+-]?(?:(?:{fraction}|{decimal}\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)", re.I | re.A
    )


_STYLES = {".": _pattern(r"\.", ","), ",": _pattern(",", ".")}


def _fits(cell: str, decimal: str) -> bool:
    return len(cell) < 400 and _STYLES[decimal].fullmatch(cell.translate(_PLAIN)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return True
    return type(cell) is Stale or _fits(cell, ".") or _fits(cell, ",")


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it is."""
    return cell.lower() in _MISSING


def is_year(cell: str) -> bool:
    """Whether a cell could name a year."""
    return len(cell) == 4 and cell.isdecimal() and int(cell) in _YEARS


def unit_of(cell: str) -> str:
    """The `nm` of `380nm`, or the `$` of `$20`; empty if the cell is not a number with a unit."""
    if cell and cell[0] in CURRENCIES:
        return cell[0] if is_number(cell[1:].lstrip()) else ""
    match = None if is_number(cell) else _WITH_UNIT.fullmatch(cell)
    return match[2] if match and is_number(match[1]) else ""


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number, with a unit or without."""
    return is_number(cell) or bool(unit_of(cell))


def without_unit(column: list[str]) -> list[str]:
    """The cells less their unit, if all have the same one."""
    filled = [cell for cell in column if not is_missing(cell) and cell.lower() != "nan"]
    unit = unit_of(filled[0]) if filled else ""
    if not unit:
        return column
    if filled[0].startswith(unit):
        return [cell[1:].lstrip() if cell.startswith(unit) else _odd(cell) for cell in column]
    return [cell[: -len(unit)].rstrip() if cell.endswith(unit) else _odd(cell) for cell in column]


def _odd(cell: str) -> str:
    return cell if is_missing(cell) or cell.lower() == "nan" else f"{cell} (in another unit)"


def to_numbers(
    columns: Sequence[list[str]],
    others: list[str],
    decimal: str | None,
    place: Callable[[int], str],
) -> tuple[list[Floats], str]:
    """Read columns of cells, and give their decimal mark, which `others` may help to tell."""
    columns = [without_unit(column) for column in columns]
    joined = "".join("".join(column) for column in columns)
    if decimal is None and "," not in joined and not any("," in c and is_number(c) for c in others):
        decimal = "."
    if decimal == "." and joined.isascii() and "_" not in joined:
        try:
            return [np.array(column, float) for column in columns], decimal
        except ValueError:
            pass
    decimal = decimal or _decimal_mark(columns, others, place)
    read = [[_read(c, decimal, i, place) for i, c in enumerate(column)] for column in columns]
    return [np.array(column, float) for column in read], decimal


def doubts_of_points(
    column: list[str], others: list[str], place: Callable[[int], str]
) -> list[str]:
    """A warning of a cell like `1.200` among some like `950`, if none shows the decimal mark."""
    texts = (cell for cell in itertools.chain(others, column) if type(cell) is str)
    if any(_fits(cell, ".") != _fits(cell, ",") for cell in texts if not cell.isdigit()):
        return []
    if not any(type(cell) is str and cell.isdigit() and 1 < len(cell) <= 3 for cell in column):
        return []
    pointed = (i for i, cell in enumerate(column) if type(cell) is str and "." in cell)
    return [
        f"{place(i)}: the point in {column[i]!r} was read as a decimal mark, but may group "
        'thousands. Pass decimal="." or decimal=",".'
        for i in itertools.islice(pointed, 1)
    ]


def _decimal_mark(
    columns: Sequence[list[str]], others: list[str], place: Callable[[int], str]
) -> str:
    for cells in (*columns, others):
        for cell in cells:
            if type(cell) is not Exact and _fits(cell, ".") != _fits(cell, ","):
                return "." if _fits(cell, ".") else ","
    for column in columns:
        for i, cell in enumerate(column):
            if type(cell) is str and is_number(cell) and ("," in cell or "." in cell):
                raise DensityError(
                    f"{place(i)}: {cell!r} is ambiguous, as its mark may start decimals or group "
                    'thousands. Pass decimal="," or decimal=".".'
                )
    return "."


def _read(cell: str, decimal: str, index: int, place: Callable[[int], str]) -> float:
    if type(cell) is Exact:
        return float(cell)
    if is_missing(cell):
        return math.nan
    if not _fits(cell, decimal):
        why = f" with {decimal!r} as decimal mark, like the others" if is_number(cell) else ""
        raise DensityError(f"{place(index)}: {cell[:40]!r} is not a number{why}")
    grouping = "," if decimal == "." else "."
    return float(re.sub(f"[{grouping} ']", "", cell.translate(_PLAIN)).replace(",", "."))
