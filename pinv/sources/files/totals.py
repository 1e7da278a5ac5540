"""Tell the rows that sum up a table from its data."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from ..points import Place

_TOTAL = (
    r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|zwischensumme|gesamt|insgesamt|totale|totaal|totalt"
    r"|suma|soma|somme|razem|итого|всего|合计|合計|总计|総数|총계|합계|Σ"
)
_SURELY = re.compile(rf"\W*(?:{_TOTAL})\W*", re.I)
_PERHAPS = re.compile(
    rf"\b(?:{_TOTAL})\b|^\W*(?:all(?! other)|alle|overall|ensemble|tous|todos|both)\b", re.I
)
_STATISTIC = re.compile(
    r"\W*(?:mean|average|avg|median|std|sd|st(?:andard|d)?\.? ?dev\w*|variance|mittelwert)\b", re.I
)
_UNKNOWN = re.compile(
    r"(?:age )?(?:unknown|not (?:stated|known|reported|specified|available)|missing|unspecified"
    r"|no (?:answer|response|data)|do(?:n.t| not) know|refused|n/?a|nan|unbekannt)",
    re.I,
)
_NUMBER_WORD = (
    r"none|nil|zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|twenty"
    r"|once|twice|first|second|third|fourth|fifth"
)
_NUMBERED = re.compile(rf"\d|\b(?:{_NUMBER_WORD})\b|^(?-i:[IVX]+)$", re.I)
_REMAINDER = re.compile(
    r"(?:more|less|fewer|(?:over|under)(?:flow)?|above|below|others?|rest|pan|trace"
    rf"|{_NUMBER_WORD})\b",
    re.I,
)
_ROUNDED = 0.01  # by this share a printed total may miss the sum of printed parts
_EXACT = 1e-9
_FEWEST_PARTS = 3  # with fewer, a sum is too often chance
_SMALL = 20  # and so it is for a whole number below this
_HALVES = (0.5, 50)  # of a whole in shares or percent: such a row equals the rest, and is no total
_LEAP = 2  # x is out of step if it moves by more than so many of its neighbouring step


class Totals(NamedTuple):
    """The rows to leave out, and warnings about others."""

    rows: list[int]
    doubts: list[str]


def may_sum_up(label: str) -> bool:
    """Whether a label could be that of a total or of a statistic."""
    return bool(_PERHAPS.search(label) or _STATISTIC.match(label))


def has_no_place(label: str) -> bool:
    """Whether a label among classes says that its row lies in none of them."""
    return may_sum_up(label) or bool(_UNKNOWN.fullmatch(label))


def is_summary(label: str) -> bool:
    """Whether a label says that its row is computed from the others."""
    is_total = re.search(rf"\b(?:{_TOTAL})\b|^all(?: ages)?$|^overall$", label, re.I)
    return bool(is_total or _STATISTIC.match(label))


def carries_number(label: str) -> bool:
    """Whether a label holds a number, in digits or in words."""
    return bool(_NUMBERED.search(label))


def is_remainder(label: str) -> bool:
    """Whether a label says that its row holds what lies beyond the others."""
    return bool(_REMAINDER.match(label))


@np.errstate(all="ignore")
def doubts_of_total(label: str, total: float, parts: Floats, where: str) -> list[str]:
    """A warning of a total that is more than its parts: the table may lack some rows."""
    whole = np.nansum(parts)
    if not (_SURELY.fullmatch(label) and total > whole * (1 + _ROUNDED)):
        return []
    return [
        f"{where}: the total is {total:g}, but the rows add up to {whole:g}, and the law holds "
        "only those. Add the rows that are missing, or remove the total."
    ]


def is_out_of_step(outer: float, near: float, inner: float) -> bool:
    """Whether the x at a table's end does not follow from the two next to it."""
    step = near - inner
    return bool(step) and not 0 <= (outer - near) / step <= _LEAP


@np.errstate(all="ignore")
def labelled_totals(labels: dict[int, str], y: Floats, are_words: bool, place: Place) -> Totals:
    """Judge the rows whose labels may sum up. In a list of words, `total` may be one of them."""
    marked = sorted(labels)
    parts = np.nan_to_num(y)
    parts[marked] = 0
    whole = parts.sum()
    everything = np.nansum(y)
    largest = parts.max()
    bounds = [-1, *marked, len(y)]
    sure = [] if are_words else [i for i in marked if _SURELY.fullmatch(labels[i])]
    found = Totals([], [])
    for before, i, after in zip(bounds, marked, bounds[2:], strict=False):
        groups = (parts[before + 1 : i], parts[i + 1 : after])
        is_subtotal = any(len(group) > 1 and _equal(y[i], group.sum(), _EXACT) for group in groups)
        sums = (whole, everything - y[i])  # the other marked rows may be parts, too
        is_total = len(y) - len(marked) > 1 and any(_equal(y[i], s, _ROUNDED) for s in sums)
        what = f"{place(i)}: {labels[i][:40]!r}"
        if is_total or is_subtotal or sure == [i]:
            found.rows.append(i)
            if not is_total:
                found.doubts.extend(doubts_of_total(labels[i], y[i], parts, place(i)))
        elif i in sure:
            raise DensityError(
                f"{what} is one of several totals, and not the sum of the rows beside it. Keep "
                "either the totals or their parts."
            )
        elif are_words and 0 < i < len(y) - 1:
            continue
        elif y[i] >= largest or (not are_words and _STATISTIC.match(labels[i])):
            found.doubts.append(f"{what} was read as data. If it sums up the others, remove it.")
    return found


@np.errstate(all="ignore")
def unlabelled_totals(x: Floats | None, y: Floats, has_labels: bool, place: Place) -> Totals:
    """Judge the first and the last row by their numbers alone."""
    found = Totals([], [])
    if len(y) < _FEWEST_PARTS:
        return found
    whole = np.nansum(y)
    last = len(y) - 1
    for i, near, inner in ((0, 1, 2), (last, last - 1, last - 2)):
        if x is not None and np.isnan(x[i]) and _equal(y[i], whole - y[i], _ROUNDED):
            found.rows.append(i)
            continue
        if not _equal(y[i], whole - y[i], _EXACT) or np.count_nonzero(y) <= _FEWEST_PARTS:
            continue
        if y[i] in range(_SMALL):
            continue
        stands_out = x is not None and is_out_of_step(x[i], x[near], x[inner])
        sums_x = x is not None and stands_out and _equal(x[i], np.nansum(x) - x[i], _EXACT)
        if sums_x and y[i] not in _HALVES:
            found.rows.append(i)
            found.doubts.append(
                f"{place(i)} was left out, as its x and its y are the sums of all the others. If "
                "it is data, load the columns and pass them as arrays."
            )
        elif sums_x or ((stands_out or has_labels) and y[i] not in _HALVES):
            found.doubts.append(
                f"{place(i)} was read as data, but its y is the sum of all the others. If it is a "
                "total, remove it."
            )
    return found


def _equal(total: float, parts: float, tolerance: float) -> bool:
    return bool(0 < total < np.inf and abs(total - parts) <= tolerance * total)
