"""Whether y is what the user took it for: a whole cumulative curve, or none."""

import re

import numpy as np

from .request import Data

_CUMULATIVE = re.compile(r"(?<![a-z])(?:cum(?![a-z])|[ck]umul|e?cdf|passing|finer|undersize)", re.I)
_SHARE = re.compile(r"%|per ?cent|pct|share|fraction|proportion|prob|cdf|rel", re.I)
_AMOUNT = re.compile(r"count|number|freq|total|mass|weight|(?<![a-z])(?:n|k?g)(?![a-z])", re.I)
_ROUNDED = 0.005  # by this share a sum of printed shares may miss the whole
_FEWEST_IN_A_CURVE = 3


def doubts_of_curve(data: Data, cumulative: bool) -> list[str]:
    """A warning of a curve that stops short, or of one that was not said to be cumulative."""
    x, y = data.columns[-2:]
    if cumulative:
        return _stops_short(data)
    if len(y) < _FEWEST_IN_A_CURVE or not _CUMULATIVE.search(data.y_name):
        return []
    ordered = y[np.argsort(x)]
    if not ((ordered[1:] >= ordered[:-1]).all() or (ordered[1:] <= ordered[:-1]).all()):
        return []
    return [
        f"{data.place(0)}: y was not read as a cumulative curve, though its name is "
        f"{data.y_name[:40]!r}. Pass cumulative=True if it is one, or rename it if not."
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
