"""Numbers as people write them in data files."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..errors import DensityError
from ..floats import Floats

_PLAIN = str.maketrans(
    {"\u2212": "-", "D": "e", "d": "e", "\u00a0": " ", "\u202f": " ", "\u2019": "'"}
)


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
    return _fits(cell, ".") or _fits(cell, ",")


def to_numbers(
    columns: Sequence[list[str]],
    others: list[str],
    decimal: str | None,
    place: Callable[[int], str],
) -> list[Floats]:
    """Read columns of cells. `others`, more cells of the file, may tell its decimal mark."""
    joined = "".join("".join(column) for column in columns)
    if decimal is None and "," not in joined and not any("," in c and is_number(c) for c in others):
        decimal = "."
    if decimal == "." and joined.isascii() and "_" not in joined:
        try:
            return [np.array(column, float) for column in columns]
        except ValueError:
            pass
    decimal = decimal or _decimal_mark(columns, others, place)
    return [
        np.array([_read(c, decimal, i, place) for i, c in enumerate(column)]) for column in columns
    ]


def _decimal_mark(
    columns: Sequence[list[str]], others: list[str], place: Callable[[int], str]
) -> str:
    for cells in (*columns, others):
        for cell in cells:
            if _fits(cell, ".") != _fits(cell, ","):
                return "." if _fits(cell, ".") else ","
    for column in columns:
        for i, cell in enumerate(column):
            if is_number(cell) and ("," in cell or "." in cell):
                raise DensityError(
                    f"{place(i)}: {cell!r} is ambiguous, as its mark may start decimals or group "
                    'thousands. Pass decimal="," or decimal=".".'
                )
    return "."


def _read(cell: str, decimal: str, index: int, place: Callable[[int], str]) -> float:
    if not cell:
        raise DensityError(f"{place(index)}: a cell is empty. Fill it, or remove the row.")
    if not _fits(cell, decimal):
        why = f" with {decimal!r} as decimal mark, like the others" if is_number(cell) else ""
        raise DensityError(f"{place(index)}: {cell[:40]!r} is not a number{why}")
    grouping = "," if decimal == "." else "."
    return float(re.sub(f"[{grouping} ']", "", cell.translate(_PLAIN)).replace(",", "."))
