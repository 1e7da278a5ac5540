"""Numbers as people write them in data files."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats

CURRENCIES = "$€£¥₹"

_YEARS = range(1800, 2201)
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "?", "-", "--", "---"}
_WITH_UNIT = re.compile(r"(.{0,40}?\d\.?)\s?((?:[^\W\d_]|[%°€])(?:[^\W_]|[%°/^*·⁻-]){0,11})")
_SINGULARS = {"people": "person", "children": "child", "feet": "foot", "inches": "inch"}
_MULTIPLE = re.compile(r"\d(?:[KMB]| ?(?:k|bn|thousand|million|billion))$")
_CLOCK = re.compile(r"[0-2]\d[0-5]\d")
_DECADE = re.compile(r"\d+0s")
_PLAIN = str.maketrans(
    {"\u2212": "-", "D": "e", "d": "e", "\u00a0": " ", "\u202f": " ", "\u2019": "'"}
)


class Exact(str):
    """A spreadsheet's number, in Python's spelling. Only text has a decimal mark."""


class Stale(str):
    """A spreadsheet's formula that has no stored value."""


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)"
    if grouping == ",":
        whole = rf"(?:{whole}|[1-9]\d?(?:,\d\d)+,\d{{3}})"  # lakhs and crores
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


def singular(unit: str) -> str:
    """`years` as `year`, but `ms` as it is."""
    return _SINGULARS.get(unit, unit.removesuffix("s") if len(unit) > 2 else unit)


def _without_unit(column: list[str], place: Callable[[int], str]) -> list[str]:
    """The cells less their unit. If the first has one, all must have the same."""
    first = next((cell for cell in column if not _is_blank(cell)), "")
    if not (unit := unit_of(first)):
        return column
    bare = []
    for i, cell in enumerate(column):
        own = unit_of(cell)
        if singular(own) != singular(unit) and is_quantity(cell) and not _is_blank(cell):
            raise DensityError(
                f"{place(i)}: {cell[:40]!r} is not in the unit of {first!r} above it. Write all "
                "in one unit, or all as plain numbers."
            )
        bare.append(cell.removeprefix(own).removesuffix(own).strip())
    return bare


def _is_blank(cell: str) -> bool:
    return is_missing(cell) or cell.lower() == "nan"


def to_numbers(
    columns: Sequence[list[str]],
    others: list[str],
    decimal: str | None,
    place: Callable[[int], str],
) -> tuple[list[Floats], str]:
    """Read columns of cells, and give their decimal mark, which `others` may help to tell."""
    columns = [_without_unit(column, place) for column in columns]
    joined = "".join("".join(column) for column in columns)
    has_commas = "," in joined or any("," in cell and is_number(cell) for cell in others)
    has_points = decimal == "." or (decimal is None and not has_commas)
    if has_points and joined.isascii() and "_" not in joined:
        try:
            return [np.array(column, float) for column in columns], "."
        except ValueError:
            pass
    decimal = decimal or shown_mark(cell for cells in (*columns, others) for cell in cells)
    if decimal is None and has_commas:
        _refuse_ambiguous(columns, place)
    decimal = decimal or "."
    read = [[_read(c, decimal, i, place) for i, c in enumerate(column)] for column in columns]
    return [np.array(column, float) for column in read], decimal


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cell is a number with only one of the two."""
    for cell in cells:
        if type(cell) is str and not cell.isdigit() and _fits(cell, ".") != _fits(cell, ","):
            return "." if _fits(cell, ".") else ","
    return None


def doubts_of_points(
    column: list[str], others: list[str], place: Callable[[int], str], always: bool = False
) -> list[str]:
    """A warning of a cell like `1.200`, if none shows the decimal mark.

    Unless `always`, it must stand among some like `950`: programs often print three decimals.
    """
    if shown_mark(others) or not any("." in cell for cell in column):
        return []
    texts = [cell if type(cell) is str else "" for cell in _without_unit(column, place)]
    is_mixed = any(cell.isdigit() and 1 < len(cell) <= 3 for cell in texts)
    if not (always or is_mixed) or shown_mark(texts):
        return []
    pointed = [i for i, cell in enumerate(texts) if "." in cell]
    return [
        f"{place(i)}: the point in {column[i]!r} was read as a decimal mark, but may group "
        'thousands. Pass decimal="." or decimal=",".'
        for i in pointed[:1]
    ]


def doubts_of_units(x: list[str], place: Callable[[int], str]) -> list[str]:
    """A warning of letters after x that may be no unit. After y, they would change nothing."""
    if _MULTIPLE.search(x[0]):
        other = "a multiple, write the numbers out; if not, remove it"
    elif all(map(_DECADE.fullmatch, x)):
        other = "a decade, write classes such as 20-29; if not, remove it"
    else:
        return doubts_of_clock(x, place)
    return [f"{place(0)}: the end of {x[0]!r} was read as a unit. If it marks {other}."]


def doubts_of_clock(x: list[str], place: Callable[[int], str]) -> list[str]:
    """A warning of times such as `0830`, which is half way from 0800 to 0900."""
    if not all(map(_CLOCK.fullmatch, x)) or min(x)[0] != "0":
        return []
    return [
        f"{place(i)}: {x[i]!r} was read as a plain number. If it is a time of day, write all in "
        "hours or in minutes."
        for i in [i for i, cell in enumerate(x) if not cell.endswith("00")][:1]
    ]


def _refuse_ambiguous(columns: Sequence[list[str]], place: Callable[[int], str]) -> None:
    for column in columns:
        for i, cell in enumerate(column):
            if type(cell) is str and is_number(cell) and ("," in cell or "." in cell):
                raise DensityError(
                    f"{place(i)}: {cell!r} is ambiguous, as its mark may start decimals or group "
                    'thousands. Pass decimal="," or decimal=".".'
                )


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
