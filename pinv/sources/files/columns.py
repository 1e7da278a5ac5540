"""Choose columns, by name or by number."""

import itertools
import numbers
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from ...errors import DensityError
from .request import Column

_LISTED = 30


class Columns(NamedTuple):
    """What there is to choose from."""

    headers: list[list[str]]  # rows of names, or of units
    numeric: list[int]  # those that hold numbers
    full: list[int]  # those of them that are taken when none is named

    def label(self, i: int) -> str:
        names = self.headers[0] if self.headers else []
        return f"{i} ({names[i]})" if names[i:] and names[i] else str(i)

    @property
    def listing(self) -> str:
        return ", ".join(map(self.label, self.numeric[:_LISTED]))

    def describe(self, wanted: dict[str, Column], chosen: list[int]) -> dict[str, str]:
        """The choice, as a note."""
        pairs = zip(wanted, chosen, strict=True)
        return {"columns": ", ".join(f"{role} is {self.label(i)}" for role, i in pairs)}


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).strip("'")


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_]+", "", _plain(name))


def _unitless(name: str) -> str:
    return re.split(r"[(\[]", name)[0]


# From the exact spelling to the loosest: how a header is spelled, and how the user's name is.
_SPELLINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_plain, _plain),
    (lambda name: _plain(_unitless(name)), _plain),
    (_squeezed, _squeezed),
    (lambda name: _squeezed(_unitless(name)), _squeezed),
)


def named(headers: list[list[str]], wanted: str) -> list[int]:
    """The columns that bear this name, in the strictest spelling that finds any."""
    for (theirs, ours), names in itertools.product(_SPELLINGS, headers):
        if matches := [i for i, name in enumerate(names) if theirs(name) == ours(wanted)]:
            return matches
    return []


def choose(columns: Columns, wanted: dict[str, Column]) -> list[int]:
    """The number of each wanted column. Those not named are the spare ones, in order."""
    given = [None if name is None else _find(columns, role, name) for role, name in wanted.items()]
    spare = [i for i in columns.full if i not in given]
    if len(spare) < given.count(None):
        spare = [i for i in columns.numeric if i not in given]
    if None in given and len(spare) != given.count(None):
        options = "x= and y=, or with edges= for bins" if "x" in wanted else "edges= and y="
        raise DensityError(
            f"choose the columns with {options}. The numeric ones are: {columns.listing}"
        )
    chosen = [spare.pop(0) if i is None else i for i in given]
    if len(set(chosen)) < len(chosen) or not set(chosen) <= set(columns.numeric):
        raise DensityError(
            f"{' and '.join(wanted)} must each be one of the numeric columns: {columns.listing}"
        )
    return chosen


def _find(columns: Columns, role: str, wanted: str | int) -> int:
    option = role if role in ("x", "y") else "edges"
    if isinstance(wanted, numbers.Integral):
        matches = [int(wanted)] if wanted in columns.numeric else []
    elif isinstance(wanted, str):
        matches = named(columns.headers, wanted)
    else:
        raise TypeError(f"{option} must be a column's name or number, not {wanted!r}")
    if len(matches) > 1:
        raise DensityError(
            f"{option}={wanted!r} names several columns. Give its number: {columns.listing}"
        )
    if not matches:
        raise DensityError(
            f"{option}={wanted!r} is no column of numbers. The numeric ones are: {columns.listing}"
        )
    return matches[0]
