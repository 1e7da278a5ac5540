"""Classes such as `0-4`, `100+`, `Under $20` and `(0, 1]`, as the edges of bins."""

import functools
import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from ..points import Place
from .cells import (
    CURRENCIES,
    doubts_of_clock,
    doubts_of_points,
    is_number,
    shown_mark,
    singular,
    to_numbers,
)

_LONGEST = 64  # characters in a label
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | {"≤": "<=", "≥": ">=", "∞": "inf", "\u2019": "'"}
)
_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = rf"[-+]?(?:(?:[{CURRENCIES}] ?-?)?{_DIGITS}|inf(?:inity)?\b)"
_UNIT = rf"(?:[^\W\d_]|[%°/^{CURRENCIES}]|(?<=[a-z^])[23](?!\d)|(?<=[a-z])\.|(?<=\D) (?=\D))*?"
_LOW = rf"(?P<low>{_NUMBER}) ??(?P<low_unit>{_UNIT})"
_HIGH = rf"(?P<high>{_NUMBER}) ?(?P<high_unit>{_UNIT})"
_BELOW = r"(?:<|under|below|(?:less|fewer|younger|smaller|lower) than|unter|moins de|menos de)"
_ABOVE = r"(?:>|over|above|(?:more|greater|older|larger|higher) than|über|plus de|más de)"
_UPWARD = (
    r"(?:\+|plus|(?:and|or|&) (?:over|more|older|above|up|higher|greater|longer|larger)"
    r"|(?:und|oder) (?:mehr|älter)|(?:et|ou) plus|[yo] más)"
)
_DOWNWARD = r"(?:and|or|&) (?:under|less|fewer|younger|below|lower|smaller)"
_TO = r"(?:-|--| - | -- |\.\.\.?| \.\.\.? | ?[~…] ?| (?:to|through|and|bis|à|a) )"
_NAME = r"[^\W\d_]{1,16}"
_TAIL = rf"(?: (?P<unit>{_UNIT}))?"
# A group named `above` or `below` matches where that end does not belong to the class.
_FORMS = tuple(
    re.compile(rf"(?:(?:age[ds]?|from|between|von|de) )?{form}", re.I)
    for form in (
        rf"(?:(?P<above>[(\]])|\[) ?{_LOW} ?[,;] ?{_HIGH} ?(?:(?P<below>[)\[])|\]){_TAIL}",
        rf"{_LOW} ?(?:<=|(?P<above><)) ?{_NAME} ?(?:<=|(?P<below><)) ?{_HIGH}",
        rf"(?:>= ?)?{_LOW}(?:{_TO}| but | ?- ?| )(?P<below>{_BELOW}) ?{_HIGH}",
        rf"(?:>= ?|(?P<above>{_ABOVE}) ?)?{_LOW}(?:{_TO}| up to )(?:<= ?)?{_HIGH}",
        rf"(?:{_NAME} ?(?=<))?(?:<=|up to|at most|bis|(?P<below>{_BELOW})) ?{_HIGH}",
        rf"(?:{_NAME} ?(?=>))?(?:>=|at least|ab|(?P<above>{_ABOVE})) ?{_LOW}",
        rf"{_LOW} ?{_UPWARD}{_TAIL}",
        rf"{_HIGH} {_DOWNWARD}{_TAIL}",
    )
)
_SINGLE = re.compile(rf"(?:age[ds]? )?{_LOW}", re.I)
_MONTH = re.compile(r"\d{4}-\d\d|0\d-\d{4}")  # or a season, as in 2019-20
_FACTORS = {"k": 10**3, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_MONEY_FACTORS = _FACTORS | {"K": 10**3, "m": 10**6, "M": 10**6, "bn": 10**9, "B": 10**9}
_YEARS = re.compile(r"\b(y|yr|year)s?\b( old| of age)?")
_EUROSTAT = {"Y_LT": "<", "Y_LE": "<=", "Y_GT": ">", "Y_GE": ">=", "Y": ""}
_CODE = re.compile(r"^Y(?:_[LG][TE]|(?=\d+-))(?=\d)")
_MULTIPLE = re.compile(r"\d[KMB]\b")
_SYMBOL = re.compile(r"year|(?!day|min|sec|hr?$|mo$|wk|d$)\S{,3}")  # as in `<1 mm`, `1-2`, `2-4`
_CONSECUTIVE_SHARE = 0.75  # of single values; a few may be followed by one that did not occur
_INFINITY = Decimal("inf")


class _Label(NamedTuple):
    """A class as it is written."""

    ends: tuple[str, str]
    units: tuple[str, str]
    excludes_low: bool = False
    excludes_high: bool = False
    is_single: bool = False


class _Class(NamedTuple):
    """A class in numbers."""

    low: Decimal
    high: Decimal
    digit: Decimal  # the worth of the high end's last printed digit
    label: _Label


def _plain(cell: str) -> str:
    text = " ".join(cell.translate(_PLAIN).split())
    return _CODE.sub(lambda code: _EUROSTAT[code[0]], text)


@functools.lru_cache(maxsize=4096)
def _label(cell: str) -> _Label | None:
    text = _plain(cell)
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None or _MONTH.fullmatch(text):
        return None
    parts = match.groupdict("")
    unit = parts.get("unit", "")
    return _Label(
        (parts.get("low", "-inf"), parts.get("high", "inf")),
        (parts.get("low_unit") or unit, parts.get("high_unit") or unit),
        excludes_low=bool(parts.get("above")),
        excludes_high=bool(parts.get("below")),
    )


def is_class(cell: str) -> bool:
    """Whether a cell names a range of numbers."""
    if len(cell) > _LONGEST or cell.isalpha() or is_number(cell):
        return False
    return any(map(str.isdigit, cell)) and _label(cell) is not None


def _single(cell: str) -> _Label | None:
    match = _SINGLE.fullmatch(_plain(cell)) if len(cell) <= _LONGEST else None
    if match is None:
        return None
    return _Label((match["low"],) * 2, (match["low_unit"],) * 2, is_single=True)


def holds_classes(cells: Sequence[str]) -> bool:
    """Whether these cells of one column are classes, maybe among single values and a few words."""
    distinct = set(cells)
    classes = set(filter(is_class, distinct))
    if not classes or len(distinct) < 2:
        return False
    return 2 * sum(cell in classes or _single(cell) is not None for cell in cells) >= len(cells)


def overlap(cells: Sequence[str], decimal: str | None = None) -> bool:
    """Whether some classes overlap, as intervals of confidence do and bins do not."""
    try:
        classes = _classes(list(filter(is_class, set(cells))), decimal, str)
    except DensityError:
        return False
    ordered = sorted(classes, key=lambda each: each[:2])
    return any(first.high > second.low for first, second in itertools.pairwise(ordered))


def decimal_mark(cells: Sequence[str], y: Sequence[str]) -> str | None:
    """The mark, if the classes or their counts show it. Dollars and pounds have a point."""
    if any(cell.count("$") or cell.count("£") for cell in cells):
        return "."
    ends = _end_texts([label for cell in cells if is_class(cell) and (label := _label(cell))])
    if mark := shown_mark(itertools.chain(ends, (cell.rstrip("% ") for cell in y))):
        return mark
    if not any("." in end or "," in end for end in ends):
        return None
    fitting = [mark for mark in ".," if not overlap(cells, mark)]  # `900-1.300`, `1.300-1.500`
    return fitting[0] if len(fitting) == 1 else None


def doubts_of_classes(cells: list[str], decimal: str | None, name: str, place: Place) -> list[str]:
    """Warnings of marks and units that can be read in two ways. `name` is the column's."""
    labels = _labels(cells, place)
    doubts = doubts_of_clock(_end_texts(labels), lambda i: place(i // 2))
    if decimal is None:
        doubts += doubts_of_points(_end_texts(labels), [], lambda i: place(i // 2), always=True)
    factors = _factors(cells, labels)
    units = [max(_unit(written, factors) for written in label.units) for label in labels]
    unit = max(units)
    at = units.index(unit)
    if unit and _MULTIPLE.search(cells[at]) and factors is _FACTORS:
        doubts.append(
            f"{place(at)}: the letter in {cells[at]!r} was read as a unit. If it marks a multiple, "
            "write the numbers out; if not, put a space before it."
        )
    elif 2 * units.count(unit) <= len(units) and not (
        _SYMBOL.fullmatch(unit) or unit in name.lower()
    ):
        doubts.append(
            f"{place(at)}: in {cells[at]!r}, {unit!r} was read as the unit of all the classes, "
            "though others have none. Write all in one unit, and an open class as 100+ or <5."
        )
    return doubts


def class_edges(cells: list[str], decimal: str | None, place: Place) -> list[Floats]:
    """The low and the high edge of each class. An open end is infinite."""
    classes = _classes(cells, decimal, place)
    ordered = sorted(set(classes), key=lambda each: each[:2])
    edges = dict(zip(ordered, _without_gaps(ordered), strict=True))
    for i, each in enumerate(classes):
        low, high = edges[each]
        if low == high:
            raise DensityError(
                f"{place(i)}: {cells[i]!r} is a single value among classes, and its width is not "
                "known. Write it as a class."
            )
    return list(np.array([edges[each] for each in classes], float).T)


def _labels(cells: list[str], place: Place) -> list[_Label]:
    labels = []
    for i, cell in enumerate(cells):
        label = _label(cell) if is_class(cell) else _single(cell)
        if label is None:
            raise DensityError(
                f"{place(i)}: {cell[:_LONGEST]!r} is not a class such as 0-4, 100+ or <5. Mend "
                "the row, or start it with # to leave it out."
            )
        labels.append(label)
    return labels


def _end_texts(labels: list[_Label]) -> list[str]:
    return [re.sub(f"[{CURRENCIES}] ?", "", end) for label in labels for end in label.ends]


def _factors(cells: list[str], labels: list[_Label]) -> dict[str, int]:
    """`M` is a million beside a currency, or beside `k` or `K`."""
    is_money = any(sign in cell for cell in cells for sign in CURRENCIES)
    units = {unit for label in labels for unit in label.units}
    return _MONEY_FACTORS if is_money or ("M" in units and units & {"k", "K"}) else _FACTORS


def _classes(cells: list[str], decimal: str | None, place: Place) -> list[_Class]:
    labels = _labels(cells, place)
    factors = _factors(cells, labels)
    _check_units(labels, factors, place)
    texts = _end_texts(labels)
    (numbers,), mark = to_numbers([texts], [], decimal, lambda i: place(i // 2))
    ends = [Decimal(repr(number)) for number in numbers.tolist()]
    digits = [_last_digit(text, mark) for text in texts]
    classes = [
        _scaled(label, ends[2 * i : 2 * i + 2], digits[2 * i : 2 * i + 2], factors)
        for i, label in enumerate(labels)
    ]
    highs = {each.high for each in classes}
    for i, each in enumerate(classes):
        is_shared = not each.label.units[0] and ends[2 * i] < each.low < each.high
        if is_shared and ends[2 * i] in highs and each.low not in highs:  # `10-50`, `50-100k`
            raise DensityError(
                f"{place(i)}: {cells[i]!r} may start at {texts[2 * i]} or at {each.low:,.0f}. "
                "Write the numbers out."
            )
    return classes


def _last_digit(text: str, mark: str) -> Decimal:
    if "e" in text.lower():
        return Decimal(0)  # a number with an exponent is no count of anything
    return Decimal(10) ** -len(text.partition(mark)[2])


def _unit(written: str, factors: dict[str, int]) -> str:
    words = [word for word in written.split() if word not in factors]
    return singular(_YEARS.sub("year", " ".join(words).lower().rstrip("."), count=1))


def _check_units(labels: list[_Label], factors: dict[str, int], place: Place) -> None:
    first = ""
    for i, label in enumerate(labels):
        for written in label.units:
            unit = _unit(written, factors)
            first = first or unit
            if unit and unit != first:
                raise DensityError(
                    f"{place(i)}: the class is in {written!r}, and an earlier one in {first!r}. "
                    "Write all in one unit."
                )


def _scaled(
    label: _Label, ends: list[Decimal], digits: list[Decimal], factors: dict[str, int]
) -> _Class:
    low_factor, high_factor = (factors.get(unit.partition(" ")[0], 1) for unit in label.units)
    if low_factor == 1 and ends[0] <= ends[1]:  # 20-30k, but not 500-1k
        low_factor = high_factor
    low, high = ends[0] * low_factor, ends[1] * high_factor
    if low > high:  # sieves are listed from coarse to fine
        return _Class(high, low, digits[0] * low_factor, label)
    return _Class(low, high, digits[1] * high_factor, label)


def _without_gaps(classes: list[_Class]) -> list[tuple[Decimal, Decimal]]:
    """The edges of classes in rising order. In `0-4, 5-9` the 4 stands for all below 5.

    A table is written so if some class stops one last digit short of the next, and none shares an
    end with the next. If some do, a step of one digit is closed only beside a wider class.
    After `2-2.99`, the round end of `3-4` is meant as it stands.
    """
    pairs = [
        (first, second)
        for first, second in itertools.pairwise(classes)
        if first.high.is_finite() and second.low.is_finite()
    ]
    short = {first for first, second in pairs if _stops_short(first, second)}
    shares_ends = any(
        first.high == second.low and not (first.label.excludes_high or second.label.excludes_low)
        for first, second in pairs
    )
    singles = {each for each in classes if each.label.is_single}
    are_consecutive = len(singles & short) >= _CONSECUTIVE_SHARE * len(singles)
    round_ends = _with_round_ends(classes, short)
    if shares_ends:
        short = {each for each in short if each in singles or each.high - each.low > 2 * each.digit}
        if classes[-2] in short:
            short.add(classes[-1])
    elif short:
        short |= {each for each in classes if not each.label.excludes_high}
    short -= round_ends
    if not are_consecutive:  # such as the sizes of sieves, which bound classes and are none
        short -= singles
    edges: list[tuple[Decimal, Decimal]] = []
    for before, each in zip([None, *classes], classes, strict=False):
        low, high = each.low, each.high
        if before is not None and each.label.excludes_low and low == before.high:
            low = edges[-1][1]  # `10-19, >19`
        edges.append((low, high + each.digit if each in short else high))
    return edges


def _with_round_ends(classes: list[_Class], short: set[_Class]) -> set[_Class]:
    """The classes that are printed more coarsely than the last one that stopped short."""
    found = set()
    step = next((each.digit for each in classes if each in short), _INFINITY)
    for each in classes:
        if each in short:
            step = each.digit
        elif each.digit > step:
            found.add(each)
    return found


def _stops_short(first: _Class, second: _Class) -> bool:
    is_interval = first.label.excludes_low and second.label.excludes_low
    is_interval |= first.label.excludes_high and first.low > -_INFINITY
    return not is_interval and second.low - first.high == first.digit > 0
