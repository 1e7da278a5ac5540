"""Where a member must be cut, so that its quantile function is smooth between the cuts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ...setup.panels import Panels
from ...tools.floats import Floats, Indices, running_sum, ulp
from ..tiles import MAX_PIECES

SHARP, FAINT, VALLEY = range(3)  # a gap, jump or kink; a jump in a higher derivative; a minimum
_SHARP_CHANGE = 1e-5  # of the density, across a break or across a panel beside it
_NEAR_END = 2.0**20  # floats; nearer to an end of the support, a break is an effect of rounding
_SAME_PLACE = (
    1e-7  # breaks are one if their logits are this close; ten thousand times that if faint
)
_DEPTHS = (0.5, 0.1, 1e-3, 0.0)  # of a valley, as a share of the lower peak beside it
_NEWTON_STEPS = 8


class Splits(NamedTuple):
    """One row for each, in order."""

    logit: Floats  # of the probability below
    before: Floats  # where the piece below it ends
    after: Floats  # and where the next starts
    kind: Floats
    depth: Floats

    def take(self, index: np.ndarray) -> "Splits":
        return Splits._make(column[index] for column in self)


def find_splits(panels: Panels) -> Splits:
    """All that a member may need."""
    width = panels.right - panels.left
    starts, ends = panels.from_left[:, 0] / width, panels.from_right[:, 0] / width
    apart = np.flatnonzero(panels.breaks | (panels.right[:-1] != panels.left[1:]))
    means = np.concatenate([(0.0,), panels.mass / width, (0.0,)])
    rims = np.minimum(np.maximum.accumulate(means), np.maximum.accumulate(means[::-1])[::-1])[1:-1]
    if not apart.size and not (means[1:-1] < _DEPTHS[0] * rims).any():
        return Splits(*np.empty((5, 0)))
    below = running_sum(np.r_[panels.sides[0].beyond, panels.mass])
    above = running_sum(np.r_[panels.sides[1].beyond, panels.mass[::-1]])[::-1]
    rows = [
        (np.log(below[k + 1] / above[k + 1]), panels.right[k], panels.left[k + 1], kind, 0.0)
        for k, kind in _breaks(panels, apart, starts, ends)
    ]
    lows = np.flatnonzero(
        (means[1:-1] < means[:-2]) & (means[1:-1] <= means[2:]) & (means[1:-1] < _DEPTHS[0] * rims)
    )
    for k in lows[: 2 * MAX_PIECES]:
        k, t, mass = _lowest_point(panels, int(k))
        x = panels.left[k] + t * width[k]
        logit = np.log((below[k] + mass) / (above[k] - mass))
        rows.append((logit, x, x, VALLEY, means[k + 1] / rims[k]))
    return _distinct(Splits(*np.array(sorted(rows)).reshape(-1, 5).T))


def _breaks(panels: Panels, at: Indices, starts: Floats, ends: Floats) -> list[tuple[int, int]]:
    x, width = panels.right[at], panels.right - panels.left
    room = np.minimum(x - panels.sides[0].edge, panels.sides[1].edge - x)
    at = at[room > _NEAR_END * ulp(x)]
    bend = (
        panels.from_right[at, 1] / width[at] ** 2 + panels.from_left[at + 1, 1] / width[at + 1] ** 2
    )
    change = np.abs(ends[at] - starts[at + 1]) + np.abs(2 * bend) * np.minimum(
        width[at], width[at + 1]
    )
    smooth = (change < _SHARP_CHANGE * starts[at + 1]) & (panels.right[at] == panels.left[at + 1])
    return list(zip(at.tolist(), np.where(smooth, FAINT, SHARP).tolist(), strict=True))


def _lowest_point(panels: Panels, near: int) -> tuple[int, float, float]:
    """The panel in which the density is least, the place in it, and the mass up to there."""
    t, best = np.linspace(0, 1, 17), (np.inf, near, 0.5)
    for k in range(max(near - 1, 0), min(near + 2, len(panels.mass))):
        density = polynomial.polyder(np.r_[0, panels.from_left[k]]) / (
            panels.right[k] - panels.left[k]
        )
        place = t[polynomial.polyval(t, density).argmin()]
        slope, bend = polynomial.polyder(density), polynomial.polyder(density, 2)
        for _ in range(_NEWTON_STEPS):
            if (curve := polynomial.polyval(place, bend)) > 0:
                place = min(max(place - polynomial.polyval(place, slope) / curve, 0.0), 1.0)
        best = min(best, (float(polynomial.polyval(place, density)), k, place))
    _, k, place = best
    return k, place, place * float(polynomial.polyval(place, panels.from_left[k]))


def _distinct(splits: Splits) -> Splits:
    """One for each cluster: the sharpest, and it spans what a gap among them does."""
    reach = _SAME_PLACE * np.where(splits.kind == FAINT, 1e4, 1)
    firsts = np.flatnonzero(
        np.diff(splits.logit, prepend=-np.inf) > np.maximum(reach, np.roll(reach, 1))
    )
    chosen = []
    for cluster in np.split(np.arange(len(reach)), firsts[1:]) if firsts.size else ():
        best = cluster[splits.kind[cluster] == splits.kind[cluster].min()]
        gaps = (splits.after - splits.before)[best]
        chosen.append(best[gaps.argmax() if gaps.any() else len(best) // 2])
    return splits.take(np.array(chosen, int))


def common_splits(members: Sequence[Splits], floor: float) -> list[Splits]:
    """Each member's splits, less those that not all have: faint, shallow or far out ones first."""
    if not any(splits.logit.size for splits in members):
        return list(members)
    reaches = -np.log([floor / 1e3, floor / 30, floor])
    for faint, depth, reach in itertools.product((True, False), _DEPTHS, reaches):
        kept = [
            s.take(
                (np.abs(s.logit) < reach)
                & (faint | (s.kind != FAINT))
                & ((s.kind != VALLEY) | (s.depth < depth))
            )
            for s in members
        ]
        if len({len(splits.logit) for splits in kept}) == 1 and len(kept[0].logit) < MAX_PIECES:
            return kept
    return [splits.take(np.empty(0, int)) for splits in members]
