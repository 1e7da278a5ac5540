"""A family's quantile function, as polynomials that tile the space of (p, parameters).

The shapes' ranges are cut into *boxes*. In a box the law is cut into *pieces* at its kinks and
valleys, and each piece into two halves. With q the tail probability within a piece, a half is

    y = anchor + scale * exp(z(q)),

or, if it is *bounded*, (y - limit) / (anchor - y) = scale * exp(z(q)). That keeps the digits at two
ends that are decades apart. The `Frame` then moves y to x.

z is a polynomial of order 7 on each *cell*. The cells are even in the logit of q, within each
*octave* of 1 + stretch * |logit|. With a stretch of 0, as in format 2, they are even in q within
each octave of q. Every other quantity is a polynomial across the box.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..options import Accuracy
from ..tools.floats import Flags, Floats, Indices
from .boxes import terms_at
from .frame import Frame

MAX_COUNT, MAX_OCTAVES, MAX_PIECES = 2048, 1010, 32  # the count is that of an octave's cells
MAX_BYTES = 1 << 28

# In a row of `halves`. An anchor and a limit are a polynomial plus a multiple of each shape,
# which keeps an end that simply is a parameter exact.
SCALE, OCTAVES, ANCHOR_SLOPES, LIMIT_SLOPES, STRETCH, FORM, HALF_FIELDS = 0, 1, 2, 4, 6, 7, 8
# The forms. A receding half is a plain one that ends at anchor + scale / nearness. `limits` holds
# the nearness, and the end is infinite unless that is clear of rounding.
PLAIN, BOUNDED, RECEDING = range(3)
LEAST_NEARNESS = 1e-13


def starts_of(counts: Indices) -> Indices:
    """Where each of some runs of these lengths starts."""
    return counts.cumsum() - counts


class Spans(NamedTuple):
    """Where each cell lies in its half's *coordinate*: the logit of q, or q itself."""

    half: Indices
    octave: Indices  # among those of all the halves
    start: Floats
    width: Floats

    @property
    def rising(self) -> Indices:
        """The cells, half after half, in the order of q."""
        return np.lexsort((self.start, self.half))


def spans_of(counts: Indices, depths: Indices, stretches: Floats) -> Spans:
    """For halves that have so many octaves, with so many cells in each."""
    octave = np.arange(len(counts)).repeat(counts)
    half = np.arange(len(depths)).repeat(depths)[octave]
    number = octave - starts_of(depths)[half]
    if stretches.any():
        length = np.ldexp(1 / stretches[half], number)
        first = 1 / stretches[half] - 2 * length
    else:
        first = length = np.ldexp(1.0, -2 - number)
    width = length / counts[octave]
    within = np.arange(len(octave)) - starts_of(counts)[octave]
    return Spans(half, octave, first + within * width, width)


def logistic(logit: Floats) -> Floats:
    """The probability that has this logit."""
    return 1 / (1 + np.exp(-logit))


class Arrays(NamedTuple):
    """Those of one box, or of all, box after box. `terms` is the length of `boxes.powers`."""

    boxes: Floats  # (boxes, axes, 2) their ends
    pieces: Floats  # (boxes,) how many each has
    log_areas: Floats  # (boxes, 1 + free parameters, terms) the rest multiply their measures
    splits: Floats  # (pieces - boxes, terms) the logit of the probability below each split
    halves: Floats  # (2 pieces, HALF_FIELDS), the lower half of each piece first
    anchors: Floats  # (2 pieces, terms)
    limits: Floats  # (2 pieces, terms) where the half ends; the constant term may be infinite
    counts: Floats  # (octaves,) of cells, from q = 1/2 downward
    cells: Floats  # (cells, terms, ORDER + 1), rising within an octave; in powers of t from 0 to 1

    @staticmethod
    def joined(parts: list["Arrays"]) -> "Arrays":
        return Arrays._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    @staticmethod
    def of_format_2(old: "Arrays") -> "Arrays":
        """From arrays with one area, six fields of a half, and the counts' logarithms."""
        return old._replace(
            log_areas=old.log_areas[:, None],
            halves=np.pad(old.halves, [(0, 0), (0, HALF_FIELDS - STRETCH)]),
            counts=2.0**old.counts,
        )

    @property
    def is_logit(self) -> bool:
        """Whether the coordinate is the logit. All halves agree on that."""
        return bool(self.halves[0, STRETCH])

    @property
    def is_bounded(self) -> Flags:
        return self.halves[:, FORM] == BOUNDED

    @property
    def is_receding(self) -> Flags:
        return self.halves[:, FORM] == RECEDING

    @property
    def depths(self) -> Indices:
        """How many octaves each half has."""
        return self.halves[:, OCTAVES].astype(int)

    @property
    def box_of_half(self) -> Indices:
        return np.arange(len(self.boxes)).repeat(2 * self.pieces.astype(int))

    @property
    def tops(self) -> Floats:
        """For each half, the terms of z at its median."""
        return self.cells[self.counts.astype(int).cumsum()[starts_of(self.depths)] - 1].sum(axis=-1)

    def spans(self) -> Spans:
        return spans_of(self.counts.astype(int), self.depths, self.halves[:, STRETCH])

    def q_at(self, coordinate: Floats) -> Floats:
        return logistic(np.minimum(coordinate, 0)) if self.is_logit else coordinate

    @np.errstate(all="ignore")
    def ends_at(self, places: Floats, shapes: Floats) -> tuple[Floats, Floats]:
        """The anchors and the limits, at some shapes for each half: (..., halves, axes).

        `places` holds the same shapes, scaled.
        """
        terms, axes = terms_at(places), shapes.shape[-1]
        anchors, limits = (
            (terms * c).sum(axis=-1) + (shapes * self.halves[:, at : at + axes]).sum(axis=-1)
            for c, at in ((self.anchors, ANCHOR_SLOPES), (self.limits, LIMIT_SLOPES))
        )
        receding = anchors + self.halves[:, SCALE] / np.where(limits > LEAST_NEARNESS, limits, 0.0)
        return anchors, np.where(self.is_receding, receding, limits)

    @np.errstate(all="ignore")
    def y_at(self, z: Floats, places: Floats, shapes: Floats) -> Floats:
        """Likewise y, where each half's z has these terms."""
        anchors, limits = self.ends_at(places, shapes)
        odds = self.halves[:, SCALE] * np.exp((terms_at(places) * z).sum(axis=-1))
        between = anchors + (limits - anchors) / (1 + odds)
        return np.where(self.is_bounded, between, anchors + odds)


def ranges_of(boxes: Floats) -> Floats:
    """Those that the boxes cover."""
    return np.c_[boxes.min(axis=(0, 2)), boxes.max(axis=(0, 2))]


def frame_of_format_2(boxes: Floats) -> Frame:
    return Frame.plain(ranges_of(boxes), np.zeros(boxes.shape[1], bool))


@dataclass(frozen=True, eq=False)
class Tiles:
    """All that a family is."""

    arrays: Arrays
    frame: Frame
    accuracy: Accuracy
    support: tuple[float, float]  # that holds every member's
    ends_move: bool
    floors: tuple[float, float]
    u_error: float
    tail_error: float | None
    evaluations: int
    calls: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "frame" not in state:  # a pickle of 0.2
            old = state["arrays"]
            state |= {"arrays": Arrays.of_format_2(old), "frame": frame_of_format_2(old.boxes)}
        vars(self).update(state)
