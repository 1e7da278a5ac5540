"""A density's values on a sorted grid."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..options import Floats


@dataclass(frozen=True)
class Scan:
    """The density on a sorted grid. A level is log f: -inf at a zero, NaN or inf at a failure."""

    x: Floats
    levels: Floats
    anchors: Floats
    peaks: Floats = field(default_factory=lambda: np.empty(0))  # maxima that the grid missed
    spikes: Floats = field(default_factory=lambda: np.empty(0))  # still sharp at the float: poles


def log_weights(x: Floats, levels: Floats) -> Floats:
    """The logarithm of the rough mass around each point; -inf where the level is not finite."""
    halves = np.concatenate([x[:1], x, x[-1:]])
    halves *= 0.5
    weights = np.log(halves[2:] - halves[:-2])
    weights += levels
    return weights if weights.max() < np.inf else np.where(levels < np.inf, weights, -np.inf)


def merged(scan: Scan, x: Floats, levels: Floats) -> Scan:
    """The scan with more points."""
    x = np.concatenate([scan.x, x])
    order = x.argsort(kind="stable")
    x, levels = x.take(order), np.concatenate([scan.levels, levels]).take(order)
    repeated = x[1:] == x[:-1]
    if repeated.any():
        new = np.r_[True, ~repeated]
        x, levels = x[new], levels[new]
    return Scan(x, levels, scan.anchors, scan.peaks, scan.spikes)


def spans_anchor(scan: Scan) -> NDArray[np.bool_]:
    """For each pair of neighbouring points, whether an anchor lies between them."""
    spans = np.zeros(len(scan.x) + 1, bool)
    spans[scan.x.searchsorted(scan.anchors)] = True
    return spans[1:-1]
