"""Tiles to a file, and from one. Their kind is "tiles" in format 3, and "family" in format 2."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..law.engine import Contents
from ..options import check_accuracy
from ..table.archive import Archive, read_errors, require
from ..tools.floats import Floats, Indices, ulp
from .boxes import MAX_AXES, ORDER, box_grid, has_logarithm, middle_and_radius, powers
from .frame import MAX_IN_TABLE, Frame
from .tiles import (
    BOUNDED,
    FORM,
    HALF_FIELDS,
    LIMIT_SLOPES,
    MAX_BYTES,
    MAX_COUNT,
    MAX_OCTAVES,
    MAX_PIECES,
    OCTAVES,
    RECEDING,
    SCALE,
    STRETCH,
    Arrays,
    Tiles,
    frame_of_format_2,
    ranges_of,
    starts_of,
)

Reader = Callable[..., Floats]  # (name, *shape)

_IN_HEADER = ("ends_move", "floors", "u_error", "tail_error", "evaluations", "calls")
_MAX_BITS = 10  # in format 2, the logarithm of a count
_MAX_LOGIT = 705.0  # that cells reach; q is still a normal float there
_MAX_STRETCH = 1e3
_JOINT_ROUNDING = 1e-7  # of a cell's largest coefficient; two changes of basis amplify rounding
_MISMATCH = 1e-2  # of the spread of a piece: far above any error of a fit
_FLOATS = 16


def contents_of(tiles: Tiles) -> Contents:
    """Tiles that came in format 2 are written in it."""
    header = {name: getattr(tiles, name) for name in _IN_HEADER} | {"options": vars(tiles.accuracy)}
    arrays = tiles.arrays._asdict() | {"support": np.array(tiles.support)}
    if tiles.arrays.is_logit:
        arrays["parameters"] = np.column_stack(tiles.frame[:-1])
        return Contents("tiles", header | {"pivot": tiles.frame.pivot}, arrays)
    arrays["log_areas"] = arrays["log_areas"][:, 0]
    arrays["halves"] = arrays["halves"][:, :STRETCH]
    arrays["bits"] = np.log2(arrays.pop("counts"))
    return Contents("family", header, arrays)


def _counts(values: Floats, least: int, most: int, name: str) -> Indices:
    is_sound = (least <= values) & (values <= most) & (values % 1 == 0)
    require(is_sound.all(), f"{name} is out of range")
    return values.astype(np.intp)


def _read_frame(floats: Reader, header: dict[str, Any], boxes: Floats) -> Frame:
    rows = floats("parameters", None, 6)
    require(0 < len(rows) <= MAX_IN_TABLE, "parameters has the wrong size")
    is_log, is_free = _counts(rows[:, 2:4], 0, 1, "parameters").T > 0
    frame = Frame(rows[:, :2], is_log, is_free, rows[:, 4], rows[:, 5], float(header["pivot"]))
    require((rows[:, 0] < rows[:, 1]).all(), "parameters is out of order")
    require(not rows[~is_free, 4:].any(), "parameters lets a shape shift or scale the law")
    has_no_zero = np.sign(rows[:, 0]) * np.sign(rows[:, 1]) > 0
    may_be_log = np.where(is_free, has_no_zero, has_logarithm(frame.ranges))
    require(may_be_log[is_log].all(), "parameters takes the logarithm of 0")
    require(np.array_equal(frame.axes, ranges_of(boxes)), "parameters contradicts boxes")
    least, most = frame._replace(shifts=0 * frame.shifts, pivot=0.0).hull(1, 1)
    is_finite = np.isfinite([most, *frame.hull(0, 0)]).all()
    require(least > 0 and is_finite, "parameters is out of range")
    return frame


def _read_arrays(floats: Reader, boxes: Floats, frame: Frame, is_old: bool) -> Arrays:
    terms = len(powers(boxes.shape[1]))
    pieces = floats("pieces", len(boxes))
    count = int(_counts(pieces, 1, MAX_PIECES, "pieces").sum())
    halves = floats("halves", 2 * count, STRETCH if is_old else HALF_FIELDS)
    require(halves[:, SCALE].all(), "halves is out of range")
    octaves = int(_counts(halves[:, OCTAVES], 1, MAX_OCTAVES, "halves").sum())
    if is_old:
        areas = floats("log_areas", len(boxes), terms)
        counts = floats("bits", octaves)
        cells = int((1 << _counts(counts, 0, _MAX_BITS, "bits")).sum())
    else:
        _check_stretches(halves)
        areas = floats("log_areas", len(boxes), 1 + int(frame.is_free.sum()), terms)
        counts = floats("counts", octaves)
        cells = int(_counts(counts, 1, MAX_COUNT, "counts").sum())
    require(cells * terms * (ORDER + 1) <= MAX_BYTES // 4, "cells is too large")
    arrays = Arrays(
        boxes,
        pieces,
        areas,
        floats("splits", count - len(boxes), terms),
        halves,
        floats("anchors", 2 * count, terms),
        floats("limits", 2 * count, terms),
        counts,
        floats("cells", cells, terms, ORDER + 1),
    )
    return Arrays.of_format_2(arrays) if is_old else arrays


def read_tiles(archive: Archive, prefix: str = "") -> Tiles:
    """Read and check them, so that no kernel meets a fault, and no array contradicts another."""
    header = archive.header[prefix] if prefix else archive.header
    is_old = header["kind"] == "family"

    def floats(name: str, *shape: int | None) -> Floats:
        values = archive.floats(prefix + name, *shape, most=MAX_BYTES // 4)
        sound = ~np.isnan(values) if name in ("limits", "support") else np.isfinite(values)
        require(sound.all(), f"{name} holds NaN or inf")
        return values

    boxes = floats("boxes", None, None, 2)
    require(len(boxes) and 0 < boxes.shape[1] <= MAX_AXES, "boxes has the wrong size")
    _check_cover(boxes)
    frame = frame_of_format_2(boxes) if is_old else _read_frame(floats, header, boxes)
    arrays = _read_arrays(floats, boxes, frame, is_old)
    low, high = floats("support", 2).tolist()
    lower, upper = map(float, header["floors"])
    require(low < high, "support is out of order")
    require(0 < lower <= 0.5 and 0 < upper <= 0.5, "floors is out of range")
    u_error, tail_error = read_errors(header)
    tiles = Tiles(
        arrays,
        frame,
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


def _check_stretches(halves: Floats) -> None:
    stretches = halves[:, STRETCH]
    deepest = (2.0 ** halves[:, OCTAVES] - 1) / stretches
    is_sound = (stretches > 0) & (stretches <= _MAX_STRETCH) & (deepest <= _MAX_LOGIT)
    is_bounded = _counts(halves[:, FORM], 0, RECEDING, "halves") == BOUNDED
    require(is_sound.all() and (halves[is_bounded, SCALE] > 0).all(), "halves is out of range")


def _check_joints(arrays: Arrays) -> None:
    """Neighbouring cells were fitted through a shared node, so they differ there by rounding."""
    spans = arrays.spans()
    order = spans.rising
    goes_on = np.diff(spans.half[order]) == 0
    before, after = order[:-1][goes_on], order[1:][goes_on]
    gaps = arrays.cells.sum(axis=2)[before] - arrays.cells[after, :, 0]
    sizes = 1 + np.abs(arrays.cells).max(axis=(1, 2))[before, None]
    require((np.abs(gaps) <= _JOINT_ROUNDING * sizes).all(), "cells do not join")


def _check_halves(tiles: Tiles) -> None:
    """In the middle of each box, the pieces are in order, and each one's halves meet."""
    arrays, frame = tiles.arrays, tiles.frame
    pieces = arrays.pieces.astype(int)
    middle = middle_and_radius(arrays.boxes, frame.log_axes)[0][arrays.box_of_half]
    at = np.zeros_like(middle), middle
    anchors, limits = arrays.ends_at(*at)
    medians = arrays.y_at(arrays.tops, *at)
    first_cells = starts_of(arrays.counts.astype(int))[starts_of(arrays.depths)]
    outer = arrays.y_at(arrays.cells[first_cells, :, 0], *at)  # where the first octaves end
    spread = outer[1::2] - outer[::2]
    slack = _MISMATCH * np.abs(spread) + _FLOATS * ulp(np.abs(anchors[::2]) + np.abs(medians[::2]))
    rises = np.minimum(medians[::2] - outer[::2], outer[1::2] - medians[1::2])
    require((np.minimum(spread, rises) >= -slack).all(), "cells runs backward")
    # A median in a valley that is no split has no sharp place.
    require((medians[::2] - medians[1::2] <= slack + spread / 2).all(), "its halves overlap")
    is_inside = (limits[::2] <= outer[::2] + slack) & (outer[1::2] <= limits[1::2] + slack)
    require(is_inside.all(), "limits cuts through the law")

    is_cut = np.ones(pieces.sum(), bool)
    is_cut[pieces.cumsum() - 1] = False
    logits = np.full(len(is_cut), np.nan)
    logits[is_cut] = arrays.splits[:, -1]
    require(not (np.diff(logits) < -_MISMATCH).any(), "splits is out of order")
    low, high = tiles.support
    is_fixed = ~np.c_[arrays.limits[:, :-1], arrays.halves[:, LIMIT_SLOPES:STRETCH]].any(axis=1)
    reached = np.where(is_fixed, limits, outer)
    first, last = frame.hull((reached[::2] + slack).min(), (reached[1::2] - slack).max())
    ends = limits[2 * starts_of(pieces)], limits[2 * pieces.cumsum() - 1]
    is_shared = all(
        frame.hull(each.min(), each.max()) == (end, end)
        for each, end in zip(ends, (low, high), strict=True)
    )
    holds = low <= first and last <= high and (tiles.ends_move or is_shared)
    require(holds, "support contradicts limits")
