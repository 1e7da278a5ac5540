"""Fit a box from the members at its nodes."""

import numpy as np

from ...tools.floats import Floats
from ..tiles import Arrays, logistic
from .box import Box
from .half import Piece, fit_half
from .lot import Lot
from .member import Member
from .splits import FAINT, common_splits

_FAINT_ORDER = 4  # a faint kink's place is rough, and any smooth curve near it will do


def masses_beside(logits: Floats) -> tuple[Floats, Floats]:
    """The probabilities below and above each end of a piece, with a row for each member."""
    outermost = np.full((len(logits), 1), np.inf)
    logits = np.concatenate([-outermost, logits, outermost], axis=1)
    return logistic(logits), logistic(-logits)


def _splits(box: Box, lot: Lot) -> tuple[Floats, Floats, Floats]:
    """Their logits, where the piece below each ends, and where the next starts."""
    singles = [member for member in lot.members if isinstance(member, Member)]
    if len(singles) < len(lot.members):  # a batch is used only where some member has none
        none = np.empty((len(lot.members), 0))
        return none, none, none
    splits = common_splits([member.splits for member in singles], lot.accuracy.tail_floor)
    found, before, after, kinds, _ = np.array(splits).swapaxes(0, 1)
    logits = found.copy()
    for k in np.flatnonzero((kinds == FAINT).all(axis=0)):
        logits[:, k] = box.smoothed(logits[:, k], _FAINT_ORDER)
    logits = np.sort(logits)
    if (moved := logits != found).any():
        x = lot.distances(np.where(logits < 0, logistic(logits), -logistic(-logits)))
        return logits, np.where(moved, x, before), np.where(moved, x, after)
    return logits, before, after


def _pieces(lot: Lot, logits: Floats, before: Floats, after: Floats) -> list[Piece]:
    """Two for each piece: seen from below, and from above."""
    below, above = (masses.T for masses in masses_beside(logits))
    lows, highs = [lot.edges[:, 0], *after.T], [*before.T, lot.edges[:, 1]]
    pieces = []
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        mass = np.where(below[k] < above[k + 1], below[k + 1] - below[k], above[k] - above[k + 1])
        pieces.append(Piece(lot, 1.0, low, below[k], above[k], mass))
        pieces.append(Piece(lot, -1.0, high, above[k + 1], below[k + 1], mass))
    return pieces


def fit_box(box: Box, lot: Lot, areas: Floats, like: Arrays | None, aim: float) -> Arrays:
    """The arrays of a family that has this box alone. Its cells are first laid out `like` those.

    `areas` has a row for each node, and a column for each polynomial of `Arrays.log_areas`.
    `aim` is the share of the tolerance that the cells may use.
    """
    logits, before, after = _splits(box, lot)
    pieces = _pieces(lot, logits, before, after)
    guesses: list[Floats | None] = [None] * len(pieces)
    if like and len(like.halves) == len(pieces):
        guesses = [*np.split(like.counts, like.depths[:-1].cumsum())]
    fits = [
        fit_half(box, piece, pieces[k ^ 1].end, guesses[k], aim) for k, piece in enumerate(pieces)
    ]
    fields, anchors, limits, counts, cells = zip(*fits, strict=True)
    return Arrays(
        boxes=box.ends[None],
        pieces=np.array([len(fits) / 2]),
        log_areas=box.fit(areas).T[None],
        splits=box.fit(logits).T,
        halves=np.array(fields),
        anchors=np.array(anchors),
        limits=np.array(limits),
        counts=np.concatenate(counts),
        cells=np.concatenate(cells),
    )
