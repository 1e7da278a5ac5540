"""Tiles from a file."""

import numpy as np

from ..options import check_accuracy
from ..table.archive import Archive, read_errors, require
from ..tools.floats import Floats, ulp
from .kernels.layout import middle_and_radius
from .tiles import (
    ANCHOR_SLOPES,
    HALF_FIELDS,
    LIMIT_SLOPES,
    MAX_BITS,
    MAX_BYTES,
    MAX_OCTAVES,
    MAX_PIECES,
    OCTAVES,
    ORDER,
    SCALE,
    Arrays,
    Tiles,
    box_grid,
    powers,
)

_JOINT_ROUNDING = 1e-7  # of a cell's largest coefficient; two changes of basis amplify rounding
_MISMATCH = 1e-2  # of a piece's interquartile range: far above any error of a fit
_FLOATS = 16


def _counts(values: Floats, least: int, most: int, name: str) -> np.ndarray:
    require(
        ((least <= values) & (values <= most) & (values % 1 == 0)).all(), f"{name} is out of range"
    )
    return values.astype(np.int64)


def read_tiles(archive: Archive, prefix: str = "") -> Tiles:
    """Read and check them, so that no kernel meets a fault, and no array contradicts another."""
    header = archive.header[prefix] if prefix else archive.header

    def floats(name: str, *shape: int | None) -> Floats:
        values = archive.floats(prefix + name, *shape, most=MAX_BYTES // 4)
        sound = ~np.isnan(values) if name in ("limits", "support") else np.isfinite(values)
        require(sound.all(), f"{name} holds NaN or inf")
        return values

    boxes = floats("boxes", None, None, 2)
    require(len(boxes) and boxes.shape[1] in (1, 2), "boxes has the wrong size")
    _check_cover(boxes)
    terms = len(powers(boxes.shape[1]))
    pieces = floats("pieces", len(boxes))
    count = int(_counts(pieces, 1, MAX_PIECES, "pieces").sum())
    halves = floats("halves", 2 * count, HALF_FIELDS)
    require(halves[:, SCALE].all(), "halves is out of range")
    bits = floats("bits", int(_counts(halves[:, OCTAVES], 1, MAX_OCTAVES, "halves").sum()))
    cells = int((1 << _counts(bits, 0, MAX_BITS, "bits")).sum())
    require(cells * terms * (ORDER + 1) <= MAX_BYTES // 4, "cells is too large")
    arrays = Arrays(
        boxes,
        pieces,
        floats("log_areas", len(boxes), terms),
        floats("splits", count - len(boxes), terms),
        halves,
        floats("anchors", 2 * count, terms),
        floats("limits", 2 * count, terms),
        bits,
        floats("cells", cells, terms, ORDER + 1),
    )
    low, high = floats("support", 2).tolist()
    lower, upper = map(float, header["floors"])
    require(low < high, "support is out of order")
    require(0 < lower <= 0.5 and 0 < upper <= 0.5, "floors is out of range")
    u_error, tail_error = read_errors(header)
    tiles = Tiles(
        arrays,
        check_accuracy(**header["options"]),
        (low, high),
        bool(header["ends_move"]),
        (lower, upper),
        u_error,
        tail_error,
        int(header["evaluations"]),
        int(header["calls"]),
    )
    _check_joints(arrays)
    _check_halves(tiles)
    return tiles


def _check_cover(boxes: Floats) -> None:
    require((np.diff(boxes) > 0).all(), "boxes is out of order")
    edges, grid = box_grid(boxes)
    spans = [np.diff(edges[axis].searchsorted(boxes[:, axis])) for axis in range(boxes.shape[1])]
    require(grid.min() >= 0, "boxes leaves a hole")
    require(np.prod(spans, axis=0).sum() == grid.size, "boxes overlap")


def _check_joints(arrays: Arrays) -> None:
    """Neighbouring cells were fitted through a shared node, so they differ there by rounding."""
    counts = 1 << arrays.bits.astype(int)
    firsts = counts.cumsum() - counts
    octaves = arrays.halves[:, OCTAVES].astype(int)
    following = np.arange(1, len(arrays.cells) + 1)  # the cell in which each one's z goes on
    following[firsts + counts - 1] = np.roll(firsts, 1)
    goes_on = np.ones(len(following), bool)
    goes_on[(firsts + counts - 1)[octaves.cumsum() - octaves]] = False
    ends = arrays.cells.sum(axis=2)[goes_on]
    starts = arrays.cells[following[goes_on], :, 0]
    sizes = 1 + np.abs(arrays.cells).max(axis=(1, 2))[goes_on, None]
    require((np.abs(ends - starts) <= _JOINT_ROUNDING * sizes).all(), "cells do not join")


def _check_halves(tiles: Tiles) -> None:
    """In the middle of each box, the pieces are in order, and each one's halves meet."""
    arrays = tiles.arrays
    pieces = arrays.pieces.astype(int)
    middle = np.zeros((2 * pieces.sum(), 2))
    middle[:, : arrays.boxes.shape[1]] = middle_and_radius(arrays.boxes)[0].repeat(2 * pieces, 0)

    def in_middle(terms: Floats, slopes: int) -> Floats:
        return terms[:, -1] + (arrays.halves[:, slopes : slopes + 2] * middle).sum(axis=1)

    counts = 1 << arrays.bits.astype(int)
    octaves = arrays.halves[:, OCTAVES].astype(int)
    top = octaves.cumsum() - octaves
    anchors = in_middle(arrays.anchors, ANCHOR_SLOPES)
    scales = arrays.halves[:, SCALE]
    medians = anchors + scales * np.exp(arrays.cells[counts.cumsum()[top] - 1, -1].sum(axis=1))
    quartiles = anchors + scales * np.exp(arrays.cells[(counts.cumsum() - counts)[top], -1, 0])
    limits = in_middle(arrays.limits, LIMIT_SLOPES)
    spread = quartiles[1::2] - quartiles[::2]
    slack = _MISMATCH * np.abs(spread) + _FLOATS * ulp(np.abs(anchors[::2]) + np.abs(medians[::2]))
    require((spread >= -slack).all(), "cells runs backward")
    # A median in a valley that is no split has no sharp place.
    require((medians[::2] - medians[1::2] <= slack + spread / 2).all(), "its halves overlap")
    is_inside = (limits[::2] <= quartiles[::2] + slack) & (quartiles[1::2] <= limits[1::2] + slack)
    require(is_inside.all(), "limits cuts through the law")

    is_cut = np.ones(pieces.sum(), bool)
    is_cut[pieces.cumsum() - 1] = False
    logits = np.full(len(is_cut), np.nan)
    logits[is_cut] = arrays.splits[:, -1]
    require(not (np.diff(logits) < -_MISMATCH).any(), "splits is out of order")
    lowest = limits[2 * (pieces.cumsum() - pieces)]
    highest = limits[2 * pieces.cumsum() - 1]
    low, high = tiles.support
    holds = (low <= quartiles[::2] + slack) & (quartiles[1::2] <= high + slack)
    is_shared = tiles.ends_move or ((lowest == low).all() and (highest == high).all())
    require(holds.all() and is_shared, "support contradicts limits")
