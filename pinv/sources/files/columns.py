"""Choose columns, by name or by number."""

import itertools
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...errors import DensityError
from .request import Column, Request

_LISTED = 30


class Columns(NamedTuple):
    """What there is to choose from."""

    headers: list[list[str]]  # rows of names, or of units
    numeric: list[int]  # those that hold numbers
    full: list[int]  # those of them that are taken when none is named
    classes: Sequence[int] = ()  # those that hold some, so that they can be x
    labels: Sequence[int] = ()  # those that hold other text
    leading: Sequence[int] = ()  # those that come first, wherever they are stored

    def name(self, i: int) -> str:
        return "".join(self.headers[0][i : i + 1]) if self.headers else ""

    def title(self, i: int) -> str:
        """The name with its unit."""
        return " ".join(cell for names in self.headers for cell in names[i : i + 1])

    def label(self, i: int) -> str:
        return f"{i} ({self.name(i)})" if self.name(i) else str(i)

    @property
    def only_classes(self) -> list[int]:
        return [i for i in self.classes if i not in self.numeric]

    @property
    def listing(self) -> str:
        text = ", ".join(map(self.label, self.numeric[:_LISTED]))
        if self.only_classes:
            text += f". Classes are in: {', '.join(map(self.label, self.only_classes[:_LISTED]))}"
        return text

    def mask_of(self, i: int) -> int | None:
        """astropy stores the mask of `flux`, or of `flux.data`, as `flux.mask`."""
        for names in self.headers:
            mask = "".join(names[i : i + 1]).removesuffix(".data") + ".mask"
            if mask in names:
                return names.index(mask)
        return None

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


def row_numbers_for_x(columns: Columns, request: Request) -> bool:
    """Whether the table has no x but its rows' numbers, or the user's x is a column of words."""
    if "x" not in request.wanted:
        return False
    x = request.wanted["x"]
    if x is None:
        return len(columns.numeric) == 1 and not columns.classes
    matches = named(columns.headers, x) if isinstance(x, str) else [x]
    return request.discrete and len(matches) == 1 and matches[0] in columns.labels


def choose(columns: Columns, wanted: dict[str, Column]) -> list[int]:
    """The number of each wanted column. Those not named are the spare ones, in order."""
    given = [None if name is None else _find(columns, role, name) for role, name in wanted.items()]
    classes = columns.only_classes if wanted.get("x", "") is None else []
    spare = classes + [i for i in columns.full if i not in given]
    if len(spare) < given.count(None):
        spare = classes + [i for i in columns.numeric if i not in given]
    if None in given and (len(spare) != given.count(None) or len(classes) > 1):
        options = "x= and y=, or with edges= for bins" if "x" in wanted else "y="
        options = "edges= and y=" if len(wanted) > 2 else options
        raise DensityError(
            f"choose the columns with {options}. The numeric ones are: {columns.listing}"
        )
    chosen = [spare.pop(0) if i is None else i for i in given]
    if len(set(chosen)) < len(chosen):
        raise DensityError(
            f"{' and '.join(wanted)} must each be one of the numeric columns: {columns.listing}"
        )
    return chosen


def _find(columns: Columns, role: str, wanted: str | int) -> int:
    option = role if role in ("x", "y") else "edges"
    allowed = [*columns.numeric, *columns.classes] if role == "x" else columns.numeric
    if isinstance(wanted, numbers.Integral):
        is_name = wanted >= max(map(len, columns.headers), default=0)  # no column has that number
        matches = named(columns.headers, str(wanted)) if is_name else []
        matches = [int(wanted)] if wanted in allowed else matches
    elif isinstance(wanted, str):
        matches = named(columns.headers, wanted)
    else:
        raise TypeError(f"{option} must be a column's name or number, not {wanted!r}")
    if len(matches) > 1:
        raise DensityError(
            f"{option}={wanted!r} names several columns. Give its number: {columns.listing}"
        )
    if isinstance(wanted, str) and not columns.headers:
        raise DensityError(
            f"{option}={wanted!r} was not found, as no row has a name for each column. Give the "
            f"column's number. The numeric ones are: {columns.listing}"
        )
    if not matches or matches[0] not in allowed:
        raise DensityError(
            f"{option}={wanted!r} is no column of numbers. The numeric ones are: {columns.listing}"
        )
    return matches[0]
