"""Whether the columns are what they were read as, by their names and their shapes."""

import re

import numpy as np

from ...tools.floats import Floats
from .request import Data

_CUMULATIVE = re.compile(
    r"(?<![a-z])(?:cum(?![a-z])|[ck]umul|[ec]?cdf|passing|finer|undersize|exceed|surviv)", re.I
)
_SHARE = re.compile(r"%|per ?cent|pct|share|fraction|proportion|prob|cdf|rel", re.I)
_COUNT = re.compile(r"count|number|freq|(?<![a-z])n(?![a-z])", re.I)
_AMOUNT = re.compile(rf"{_COUNT.pattern}|total|mass|weight|(?<![a-z])k?g(?![a-z])", re.I)
_HEIGHT = re.compile(r"densit|pdf|pmf|flux|intensit|response|transmi|efficien", re.I)
# Whole names only: `count of rooms` is an x, and so is the frequency of a spectrum.
_NO_X = re.compile(
    r"counts?|freq|prob(?:ability)?|proportion|share|pct|percent(?:age|ile)?|quantile|e?cdf|pmf"
    r"|cum(?:ulative)?(?:[ _].*)?",
    re.I,
)
_INDEX = re.compile(r"|index|id|row|obs|unnamed: 0", re.I)
_EDGE = re.compile(
    r"(?:bins?[ _.]?)?(?:(?:left|right|lower|upper|low)[ _.]?)?edges?\b|bin[ _.]?"
    r"(?:left|right|lo|low|lower|upper|start|end|min|max)\b|breaks$",
    re.I,
)
_ROUNDED = 0.005  # by this share a sum of printed shares may miss the whole
_FEWEST_IN_A_CURVE = 3
_FEWEST_IN_A_SHAPE = 5  # fewer rows may rise, or count up, by chance
_LAST_PERCENTILES = (95, 99, 100)


def doubts_of_reading(
    data: Data, *, has_x: bool, cumulative: bool, discrete: bool, adds_up: bool
) -> list[str]:
    """Warnings of columns that look like something else. `has_x` is whether the user named it."""
    is_points = len(data.columns) == 2
    doubts = []
    if is_points and not has_x:
        doubts += _no_x(data, cumulative, discrete)
    if cumulative:
        return doubts or _stops_short(data)
    if is_points and not discrete:
        doubts += _edges(data) or _masses(data)
    if discrete and not adds_up:
        doubts = doubts or _repeats(data)
    return doubts or _cumulative(data)


def _is_whole(value: float) -> bool:
    return any(abs(value - whole) <= _ROUNDED * whole for whole in (1, 100))


def _never_turns(values: Floats) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _no_x(data: Data, cumulative: bool, discrete: bool) -> list[str]:
    """The first column may hold the weights, the probabilities or the rows' numbers."""
    x, y = data.columns
    names = _COUNT, _SHARE, _HEIGHT, _CUMULATIVE  # a weight or a mass is as often the x
    if len(data.chosen) < 2 or any(name.search(data.y_name) for name in names):
        return []
    x_name = data.x_name.strip()
    is_long = len(x) >= _FEWEST_IN_A_SHAPE
    are_shares = x.min() >= 0 and (x.max() <= 1 or x.max() in _LAST_PERCENTILES)
    if _NO_X.fullmatch(x_name) or (discrete and x_name.lower() == "frequency"):
        why = f"is named {x_name[:40]!r}"
    elif cumulative and are_shares and not _is_whole(y.max()):
        why = "runs like probabilities, and y does not end at 1 or 100"
    elif discrete and is_long and (y[1:] > y[:-1]).all() and not _never_turns(x):
        why = "is in no order, while y rises as values would"
    elif is_long and not cumulative and _may_be_tally(x, y) and np.median(np.diff(np.sort(y))) == 1:
        why = "holds uneven whole numbers, while y counts up as values would"
    elif discrete and not data.x_name and _may_be_tally(x, y) and (x[1:] <= x[:-1]).all():
        why = "falls unevenly, as sorted counts do"
    elif is_long and data.y_name and _INDEX.fullmatch(x_name) and _counts_rows(x):
        return [
            f"{data.place(0)}: x only numbers the rows. If {data.y_name[:40]!r} holds "
            f"observations, load them and call from_samples; if not, pass x={data.chosen[0]}."
        ]
    else:
        return []
    first, second = data.chosen
    return [
        f"{data.place(0)}: the column read as x {why}. Pass x={second}, y={first} to swap the "
        f"columns, or x={first}, y={second} to keep them."
    ]


def _may_be_tally(counts: Floats, values: Floats) -> bool:
    """Whether these could be what `uniq -c` writes, in any order."""
    if len(counts) < _FEWEST_IN_A_CURVE or (counts % 1).any() or counts.min() < 1:
        return False
    return bool(np.ptp(np.diff(counts)) > 0 and len(np.unique(values)) == len(values))


def _counts_rows(x: Floats) -> bool:
    return x[0] in (0, 1) and bool((np.diff(x) == 1).all())


def _edges(data: Data) -> list[str]:
    """A histogram has one edge more than it has counts."""
    y = data.columns[-1]
    is_named = _EDGE.match(data.x_name)
    start = f"{data.place(0)}: the rows were read as points of a density, but x"
    if (data.x_name, data.y_name) == ("Bin", "Frequency") and data.last_edge is None:
        advice = "Give each bin's low edge a column, and pass edges=; or rename x."
        return [f"{start} is named as Excel names the upper edges of bins. {advice}"]
    if data.last_edge is None:
        advice = "Add the last edge in a row with no y, and pass density=False; or rename x."
        return [f"{start} is named like the edges of bins. {advice}"] if is_named else []
    are_counts = _AMOUNT.search(data.y_name) or (not data.y_name and (y == y.round()).all())
    if not (is_named or are_counts or data.x_name.lower() in ("bin", "bins")):
        return []
    return [
        f"{start} has one value more than y, as the edges of bins do. Pass density=False for "
        "counts in bins, or True for heights; for points, remove the last row."
    ]


def _masses(data: Data) -> list[str]:
    if data.y_name.strip().lower() != "pmf":
        return []
    return [
        f"{data.place(0)}: y is named pmf, but was read as a density. Pass discrete=True, or "
        "name the column density."
    ]


def _repeats(data: Data) -> list[str]:
    """Several tables that only comments part show as values that come again."""
    x = data.columns[0]
    order = np.argsort(x, kind="stable")
    again = order[1:][x[order[1:]] == x[order[:-1]]]
    if not again.size:
        return []
    i = int(again.min())
    return [
        f"{data.place(i)}: x = {x[i]:g} comes again, and its weights were added up. If that is "
        'right, pass repeats="sum"; if not, choose a table with block=, or the columns with x= '
        "and y=."
    ]


def _cumulative(data: Data) -> list[str]:
    """A cumulative curve that was not said to be one."""
    x, y = data.columns[-2:]
    is_named = _CUMULATIVE.search(data.y_name)
    is_denied = _AMOUNT.search(data.y_name) or _HEIGHT.search(data.y_name)
    if len(y) < _FEWEST_IN_A_CURVE or not (is_named or (_is_whole(y.max()) and not is_denied)):
        return []
    ordered = y[np.argsort(x, kind="stable")]
    if not _never_turns(ordered):
        return []
    if is_named:
        why = f"its name is {data.y_name[:40]!r}"
    elif (ordered[1:] > ordered[:-1]).sum() + 1 >= _FEWEST_IN_A_SHAPE:
        why = f"it only rises, and ends at {y.max():g}"
    else:
        return []
    return [
        f"{data.place(0)}: y was not read as a cumulative curve, though {why}. Pass "
        "cumulative=True if it is one; if not, name the column density or weight."
    ]


def _stops_short(data: Data) -> list[str]:
    """Shares end at 1 or at 100. Amounts end anywhere, and an open class holds all the rest."""
    x, y = data.columns[-2:]
    top = y.max()
    whole = 1 if top <= 1 + _ROUNDED else 100
    is_amount = _AMOUNT.search(data.y_name) and not _SHARE.search(data.y_name)
    if top >= whole * (1 - _ROUNDED) or is_amount or x.max() == np.inf:
        return []
    return [
        f"{data.place(int(y.argmax()))}: the cumulative curve stops at {top:g}, and was scaled as "
        f"if that were all. If it is {top:g} of {whole}, add the x at which it reaches {whole}; if "
        "it is all, name the column count."
    ]
