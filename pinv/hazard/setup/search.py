"""Where the scan met narrow features, look for more between its points."""

import math

import numpy as np

from ...setup.locate.grid import even_points, off_anchors
from ...setup.locate.scan import Scan
from ...setup.panels import Panels, Side
from ...setup.search.steps import between_hidden_steps
from ...sources.density import Density
from ...tools.floats import TINY, Flags, Floats, ulp
from ..pieces import Pieces
from .march import Course
from .survey import LEAST_MASS

SEARCHES = (1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22)  # points, while more features appear
_MISSED = 1e-7  # a rate that is off by this share of itself, beyond its doubt, was not seen
_MARGIN = 100  # times the errors that are known
_APART = 8  # cells of the scan between two features
_NEAR_ZERO = 1e-12  # the scan is coarse on purpose below this
_FIRST_FEW = (2, 16)  # features whose span is searched apart, if the last lies far beyond them
_FAR_BEYOND = 30
_ROOM = 2  # times their span, or the time before the first
_FLOATS = 64  # in a panel that may hold a pole
_AROUND = np.arange(-2 * _FLOATS, 2 * _FLOATS)
_SHARP = 0.01  # in level


def missed_points(rate: Density, scan: Scan, course: Course, pieces: Pieces, count: int) -> Floats:
    """Times, among about `count` even ones, at which the rate is not what the pieces say."""
    found = [np.empty(0)]
    sound = course.sound_until
    features = _features(scan, course)
    for low, high in _windows(features[features < sound], pieces):
        t = off_anchors(np.unique(even_points(low, min(high, sound), count)), scan.anchors)
        at = np.flatnonzero(_is_missed(rate, pieces, t))
        found += [t[(at + shift).clip(0, len(t) - 1)] for shift in (-1, 0, 1)]
    missed = np.unique(np.concatenate(found))
    return missed if missed.size else _between_steps(rate, course, pieces)


def missed_spikes(rate: Density, scan: Scan, course: Course) -> Floats:
    """Floats at which integration met a sharp top: poles that were too faint for the scan."""
    panels = course.panels
    means = panels.mass / (panels.right - panels.left)
    is_top = (means >= np.r_[0, means[:-1]]) & (means > np.r_[means[1:], 0])
    is_top &= panels.right - panels.left <= _FLOATS * ulp(panels.left)
    is_top &= (np.abs(panels.left) > _NEAR_ZERO) & (panels.right < course.sound_until)
    t = panels.left[is_top, None] + ulp(panels.left[is_top, None]) * _AROUND
    known = np.r_[scan.anchors, scan.spikes]
    t = t[np.isin(t, known).sum(axis=1) == 0]
    if not t.size:
        return np.empty(0)
    levels = np.fmax(rate.levels_at(t), -math.inf)
    is_sharp = levels.max(axis=1) > levels[:, [0, -1]].max(axis=1) + _SHARP
    return t[np.arange(len(t)), levels.argmax(axis=1)][is_sharp]


def _features(scan: Scan, course: Course) -> Floats:
    """Sharp peaks, breaks, edges, and places where integration outdid the scan."""
    panels = course.panels
    is_narrow = scan.x.searchsorted(panels.left) == scan.x.searchsorted(panels.right, "right")
    at_edge = np.diff(panels.mass > 0, prepend=panels.mass[0] > 0)
    places = np.r_[
        scan.peaks, course.breaks, panels.left[(is_narrow & ~(course.doubts > 0)) | at_edge]
    ]
    places = np.sort(places[np.abs(places) > _NEAR_ZERO])
    return places[np.diff(scan.x.searchsorted(places), prepend=-_APART) >= _APART]


def _windows(features: Floats, pieces: Pieces) -> list[tuple[float, float]]:
    """The span of the features, with room for more on both sides; or a whole period."""
    low, high = pieces.edges[[0, -1]].tolist()
    if pieces.repeats:
        return [(low, high)]
    if not features.size:
        return []
    spans = features - features[0]
    few = [n for n in _FIRST_FEW if n < len(spans) and spans[-1] > _FAR_BEYOND * spans[n - 1]]
    first = float(features[0])
    lead = min(first - low, abs(first))
    windows = []
    for last in features[[n - 1 for n in (*few, len(features))]].tolist():
        room = _ROOM * max(last - first, lead)
        windows.append((max(first - room, low), min(last + room, high)))
    return windows


def _is_missed(rate: Density, pieces: Pieces, t: Floats) -> Flags:
    values = rate.function(t)
    at = pieces.piece_at(t)
    widths = pieces.edges[at + 1] - pieces.edges[at]
    # A piece varies by a factor of 2, so one float moves its rate by about that share of it.
    share = _MISSED + _MARGIN * (pieces.accuracy.u_resolution + ulp(t) / widths)
    fitted = pieces.rates_at(t)
    noise = _MARGIN * ((pieces.doubts[at] + LEAST_MASS) / widths + TINY)
    return (np.abs(values.clip(0) - fitted) > share * fitted + noise) & (values < math.inf)


def _between_steps(rate: Density, course: Course, pieces: Pieces) -> Floats:
    """The search that a density gets, with an area of 1, since the rate is not normalised."""
    panels = course.panels
    nothing = np.zeros(len(panels.left))
    is_break = np.isin(panels.right[:-1], course.breaks) | np.diff(panels.mass > 0)
    is_break &= panels.left[1:] < course.sound_until
    is_break &= np.abs(panels.left[1:]) > _NEAR_ZERO
    sides = Side(0.0, 0.0, beyond=1.0), Side(0.0, 0.0)
    steps = Panels(panels.left, panels.right, nothing, nothing, nothing, is_break, sides, 0, 1, 0)
    t = between_hidden_steps(rate, steps, pieces.accuracy)
    if t is None or not t.size or not _is_missed(rate, pieces, t).any():
        return np.empty(0)
    return t
