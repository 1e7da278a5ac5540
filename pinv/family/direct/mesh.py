"""The panels of a batch: the first ones, and those into which a panel that fails is split.

A panel is x(t) = left + (right - left) * expm1(bend * t) / expm1(bend), for t from 0 to 1. It is
even in the logarithm of the distance from some point, so a power of that distance is an
exponential in t, and one panel can span many decades of a tail or of a pole.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...tools.floats import Flags, Floats, Indices, ulp
from .locate import Peaks
from .members import Members

# What lies at a panel's ends. A cap is the last stretch before an anchor: one power of the
# distance stands for it.
LEFT_ANCHOR, RIGHT_ANCHOR, LEFT_OPEN, RIGHT_OPEN, CAP = 1, 2, 4, 8, 16
ANCHORED, OPEN = LEFT_ANCHOR | RIGHT_ANCHOR, LEFT_OPEN | RIGHT_OPEN
_AT_LEFT, _AT_RIGHT = LEFT_ANCHOR | LEFT_OPEN, RIGHT_ANCHOR | RIGHT_OPEN

# The first panels end so many widths from the peak: sinh of these. docs/families.md states what
# they find. Toward infinity they stop at _OPEN_BAND, and go on only if the mass does.
_BANDS = np.array([0, 0.7, 1.5, 2.5, 4, 7, 12, 20, 36, 68, 132, 260, 516, 700])
_OPEN_BAND = 7
_FINE_BANDS = 8  # a finer scan divides only these
_GRADES = np.array([0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 767.0])  # toward an anchor, in log
_FINE_GRADES, _FINEST_GRADING = 4, 16
_CAP_FLOATS, _LEAST_CAP = 2.0**20, 2.0**-960
_SNAP = 0.3  # of its panels' widths: an edge this near an anchor gives way to it
_EXTENSION = 12.0  # the bend of a panel that is added to an open end
_LEAST_BEND = 0.1  # below this a panel is straight, since its nodes would lose digits


class Mesh(NamedTuple):
    """Panels, in the order of their members and then of x."""

    member: Indices
    left: Floats
    right: Floats
    bend: Floats
    marks: Indices
    depth: Indices  # how often a first panel was halved to give this one

    def take(self, index: Indices | Flags | slice) -> "Mesh":
        return Mesh._make(column[index] for column in self)


def offset_at(t: Floats, bend: Floats) -> Floats:
    """The share of a panel's width that lies below t."""
    return np.where(bend == 0, t, np.expm1(bend * t) / np.expm1(bend))


def place_of(share: Floats, bend: Floats) -> Floats:
    """The inverse of `offset_at`."""
    return np.where(bend == 0, share, np.log1p(share * np.expm1(bend)) / bend)


def straightened(bend: Floats) -> Floats:
    """With the slight bends as none."""
    return np.where(np.abs(bend) >= _LEAST_BEND, bend, 0.0)


def _divided(edges: Floats, count: int, parts: int) -> Floats:
    """The edges, with each of the first `count` gaps cut into equal parts."""
    fine = np.interp(np.arange(count * parts) / parts, np.arange(len(edges)), edges)
    return np.r_[fine, edges[count:]]


@functools.cache
def _distances(fineness: int) -> Floats:
    return np.sinh(_divided(_BANDS, _FINE_BANDS, fineness))


def first_mesh(members: Members, peaks: Peaks, fineness: int) -> Mesh:
    """Panels that widen away from each peak, and are cut at the anchors."""
    low, high = members.ends[..., None]
    center, width = peaks.center[:, None], peaks.width[:, None]
    distances = _distances(fineness)
    last = distances[_OPEN_BAND * fineness] * width
    lowest = np.where(np.isfinite(low), low, center - last)
    highest = np.where(np.isfinite(high), high, center + last)
    shared = np.broadcast_to(members.shared, (members.size, len(members.shared)))
    anchors = np.c_[members.anchors.T, shared]
    anchors = np.where((low < anchors) & (anchors < high), anchors, np.nan)
    mirrored = anchors + (anchors - center)  # an open end lies well beyond every anchor
    lowest = np.fmax(low, np.fmin.reduce(np.c_[lowest, mirrored], axis=1, keepdims=True))
    highest = np.fmin(high, np.fmax.reduce(np.c_[highest, mirrored], axis=1, keepdims=True))
    farthest = (np.maximum(center - lowest, highest - center) / width).max()
    distances = distances[: distances.searchsorted(farthest * (1 - 1e-9))]
    steps = np.r_[-distances[:0:-1], distances]
    edges = (center + width * steps).clip(lowest, highest)
    gaps = np.diff(_distances(fineness), prepend=-_distances(fineness)[1])[: len(distances)]
    near = _SNAP * width * np.r_[gaps[:0:-1], gaps]
    walls = np.c_[low, anchors[:, : len(members.anchors)], high]
    walls = walls[:, np.isfinite(walls).any(axis=0)]
    for wall in walls.T[..., None]:
        edges = np.where(np.abs(edges - wall) < near, wall, edges)
    if members.shared.size:
        wall = members.shared[((members.shared[1:] + members.shared[:-1]) / 2).searchsorted(edges)]
        edges = np.where((np.abs(edges - wall) < near) & (low < wall) & (wall < high), wall, edges)
    edges = np.sort(np.c_[lowest, edges, highest, anchors])

    member, column = np.nonzero(edges[:, :-1] < edges[:, 1:])
    left, right = edges[member, column], edges[member, column + 1]
    marks = LEFT_ANCHOR * np.isin(left, members.shared)
    marks |= RIGHT_ANCHOR * np.isin(right, members.shared)
    for wall in walls.T:
        marks |= LEFT_ANCHOR * (left == wall[member]) | RIGHT_ANCHOR * (right == wall[member])
    marks |= LEFT_OPEN * (left == np.where(np.isinf(low), lowest, np.nan)[member, 0])
    marks |= RIGHT_OPEN * (right == np.where(np.isinf(high), highest, np.nan)[member, 0])
    middle, scale = peaks.center[member], peaks.width[member]
    bend = np.log(np.hypot(scale, right - middle) / np.hypot(scale, left - middle))
    return Mesh(member, left, right, straightened(bend), marks, np.zeros_like(marks))


def divided(mesh: Mesh, parts: Indices) -> tuple[Mesh, Indices]:
    """Each panel in 2 or 4 parts, and how many of those have a width."""
    shares = np.minimum(np.arange(1, parts.max())[:, None] / parts, 1.0)
    width = mesh.right - mesh.left
    from_left = mesh.left + width * offset_at(shares, np.abs(mesh.bend))
    from_right = mesh.right - width * offset_at(1 - shares, np.abs(mesh.bend))
    inner = np.where(mesh.bend < 0, from_right, from_left).clip(mesh.left, mesh.right)
    cuts = np.vstack([mesh.left, np.where(shares < 1, inner, mesh.right), mesh.right]).T
    children, parent = between(mesh, cuts)
    bend = straightened(mesh.bend / parts)[parent]
    depth = (mesh.depth + parts // 2)[parent]
    return children._replace(bend=bend, depth=depth), np.bincount(parent, minlength=len(parts))


def graded(mesh: Mesh, fineness: int) -> tuple[Mesh, Indices]:
    """Panels with an anchor at one end, each as ever shorter ones and then a cap."""
    rising = mesh.marks & LEFT_ANCHOR > 0
    anchor = np.where(rising, mesh.left, mesh.right)[:, None]
    width = (mesh.right - mesh.left)[:, None]
    cap = np.maximum(_CAP_FLOATS * np.spacing(np.abs(anchor)), _LEAST_CAP)
    grades = _divided(_GRADES, _FINE_GRADES, min(fineness, _FINEST_GRADING))
    distances = width * np.exp(-grades[1:])
    distances = np.where(distances > 2 * cap, distances, cap)
    inner = np.where(rising[:, None], anchor + distances[:, ::-1], anchor - distances)
    children, parent = between(mesh, np.c_[mesh.left, inner, mesh.right])
    origin = anchor[parent, 0]
    bend = np.log((children.right - origin) / (children.left - origin))
    is_cap = (children.left == origin) | (children.right == origin)
    children = children._replace(
        bend=np.where(is_cap, 0, bend), marks=children.marks | CAP * is_cap
    )
    return children, np.bincount(parent, minlength=len(rising))


def has_room_to_grade(mesh: Mesh) -> Flags:
    """Which panels are many times as wide as a cap."""
    floats = ulp(np.maximum(-mesh.left, mesh.right))
    return mesh.right - mesh.left > 16 * np.maximum(_CAP_FLOATS * floats, _LEAST_CAP)


def extended(mesh: Mesh, centers: Floats) -> tuple[Mesh, Indices]:
    """Panels at an open end, each with one more beyond it."""
    upward = mesh.marks & RIGHT_OPEN > 0
    center = centers[mesh.member]
    far = center + (np.where(upward, mesh.right, mesh.left) - center) * np.exp(_EXTENSION)
    cuts = np.where(upward, [mesh.left, mesh.right, far], [far, mesh.left, mesh.right]).T
    is_new = np.c_[~upward, upward].ravel()
    parent = np.arange(len(far)).repeat(2)
    old = mesh.take(parent)
    children = Mesh(
        member=old.member,
        left=cuts[:, :2].ravel(),
        right=cuts[:, 1:].ravel(),
        bend=np.where(is_new, np.where(upward, _EXTENSION, -_EXTENSION)[parent], old.bend),
        marks=old.marks & np.where(is_new, OPEN, ~OPEN),
        depth=old.depth * ~is_new,
    )
    return children, np.full(len(far), 2)


def between(mesh: Mesh, cuts: Floats) -> tuple[Mesh, Indices]:
    """The panels between each row's cuts, with the marks that they inherit; and their rows."""
    parent, column = np.nonzero(cuts[:, :-1] < cuts[:, 1:])
    left, right = cuts[parent, column], cuts[parent, column + 1]
    old = mesh.take(parent)
    kept = _AT_LEFT * (left == old.left) | _AT_RIGHT * (right == old.right)
    return old._replace(left=left, right=right, marks=old.marks & kept), parent
