"""What a few members, which the ordinary setup has examined, tell of the others."""

from collections.abc import Sequence

import numpy as np

from ...options import Accuracy
from ...tools.floats import EPSILON, Floats, Indices, ulp
from .batch import Batch
from .members import Members
from .single import Single

_SPREAD = 6  # pilots, beside those in which a parameter is least and greatest
_QUARTILES = np.array([0.25, 0.5, -0.25])
_WIDTHS_IN_QUARTILES = 1.5  # about the distance between a bell's quartiles, in its widths
_PROBED = np.linspace(0.04, 0.5, 4)  # where the ways to call a function are compared
_SAME_PLACE = 1e-6  # of the distance from the median: a break this near a number lies on it
_SAME_KNOT = 1e-9  # of the least width: breaks of several pilots that are this near are one
_SHARED_BY = 3  # pilots, at the least, and half of them
_NARROW = 1 / 50  # of that distance: the width of a panel in a narrow feature
_AUDITED = 12  # probabilities in each tail, from the least that is asked for to the median
_FLOATS_OF_SLACK = 4


def choose(points: Floats) -> Indices:
    """The members in which a parameter, or its size, is extreme; and some from all along."""
    count = points.shape[1]
    spread = (np.arange(_SPREAD) * 2 + 1) * count // (2 * _SPREAD)
    extremes = points.argmin(axis=1), points.argmax(axis=1), np.abs(points).argmin(axis=1)
    return np.unique(np.concatenate([*extremes, spread]))


def probe_points(pilots: Sequence[Single]) -> Floats:
    """Some x in the mass of each pilot, in a column."""
    marks = np.array([pilot.marks(np.r_[_PROBED, -_PROBED[::-1]])[0] for pilot in pilots]).T
    return marks[:-1] * 0.6 + marks[1:] * 0.4


def with_guesses(members: Members, pilots: Sequence[Single]) -> Members:
    """The members, with a center where they have none, a width, and further anchors."""
    own = np.array([pilot.point for pilot in pilots]).T
    low, median, high = np.array([pilot.marks(_QUARTILES)[0] for pilot in pilots]).T
    width = np.maximum(np.abs(high - low) / _WIDTHS_IN_QUARTILES, ulp(median))
    both = np.c_[own, members.points]  # a rule is judged by its first columns
    count = len(pilots)

    centers = np.r_[_multiples(both, median), both]
    misfits = np.log1p(np.abs(centers[:, :count] - median) / width).sum(axis=1)
    center = centers[np.nanargmin(misfits), count:]
    widths = _multiples(np.abs(both), width)
    misfits = np.abs(np.log(widths[:, :count] / width)).sum(axis=1)

    places = np.r_[np.zeros((1, both.shape[1])), both, -both]
    marked = [_is_marked(p, places[:, k], median[k], width[k]) for k, p in enumerate(pilots)]
    return members._replace(
        center=np.where(np.isnan(members.center), center, members.center),
        width=widths[np.nanargmin(misfits), count:],
        anchors=np.r_[members.anchors, places[np.any(marked, axis=0), count:]],
        shared=np.union1d(members.shared, _shared_breaks(pilots, members.shared, width.min())),
    )


def _shared_breaks(pilots: Sequence[Single], known: Floats, width: float) -> Floats:
    """Further kinks and jumps that stay put, such as the knots of a table of efficiencies."""
    found = np.sort(np.concatenate([p.panels.right[:-1][p.panels.breaks] for p in pilots]))
    starts = np.flatnonzero(np.diff(found, prepend=-np.inf) > _SAME_KNOT * width)
    counts = np.diff(starts, append=len(found))
    knots = found[(starts + counts // 2)[counts >= max(_SHARED_BY, len(pilots) / 2)]]
    known = np.union1d(known, 0.0)  # a break at 0 is an anchor already
    near = known.searchsorted([knots - _SAME_KNOT * width, knots + _SAME_KNOT * width], "right")
    return knots[near[0] == near[1]]


def _multiples(points: Floats, targets: Floats) -> Floats:
    """The multiples of 1, of each parameter and of its reciprocal that come nearest the targets."""
    rows = np.r_[np.ones((1, points.shape[1])), points, 1 / points]
    return rows * np.median(targets / rows[:, : len(targets)], axis=1, keepdims=True)


def _is_marked(pilot: Single, places: Floats, median: float, width: float) -> np.ndarray:
    """At which of these places the pilot has a kink, a jump, a pole or a narrow feature."""
    panels = pilot.panels
    distance = np.abs(places - median) + width
    apart = panels.breaks | (panels.right[:-1] != panels.left[1:])
    breaks = np.r_[panels.left[0], panels.right[:-1][apart], panels.left[1:][apart]]
    breaks = np.r_[breaks, panels.right[-1]]
    on_break = np.abs(breaks[:, None] - places).min(axis=0) < _SAME_PLACE * distance
    at = panels.right.searchsorted(places).clip(max=len(panels.right) - 1)
    widths = panels.right - panels.left
    heights = np.r_[0, panels.mass / widths, 0]
    around = np.clip(at + np.array([[-2], [4]]), 0, len(heights) - 1)
    on_peak = (heights[at + 1] > heights[around]).all(axis=0) & (panels.left[at] <= places)
    return on_break | (on_peak & (places <= panels.right[at]) & (widths[at] < _NARROW * distance))


def agrees(batch: Batch, member: int, pilot: Single, least: Floats, accuracy: Accuracy) -> bool:
    """Whether the batch found the pilot's area, and its probabilities down to `least`."""
    panels = pilot.panels
    allowed = accuracy.u_resolution + 16 * EPSILON * abs(panels.log_area)
    if not abs(batch.log_area[member] - panels.log_area) <= allowed:
        return False
    floors = np.maximum([side.floor for side in panels.sides], pilot.accuracy.tail_floor)
    lower, upper = np.geomspace(np.maximum(least, floors), 0.5, _AUDITED).T
    x, expected = pilot.marks(np.r_[lower, -upper])
    slack = _FLOATS_OF_SLACK * ulp(x)
    found = batch.probabilities(np.full(2 * len(x), member), np.r_[x - slack, x + slack])
    found = found.reshape(2, -1)
    found = np.where(np.signbit(found) == (expected < 0), found, found + np.sign(expected))
    error = np.maximum(found.min(axis=0) - expected, expected - found.max(axis=0))
    return bool((error <= accuracy.tolerance(np.abs(expected))).all())
