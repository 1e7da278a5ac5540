"""A cumulative hazard as polynomial pieces, and their file. See docs/format.md."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..options import Accuracy, Domain, check_accuracy, check_domain
from ..table.archive import Archive, require
from ..tools.floats import Floats

KIND = "hazard"
TERMS = 8  # of a piece's polynomial, at most
MAX_PIECES = 1 << 20
MAX_TOTAL = 1e300  # of the cumulative hazard, so that no sum overflows
_CHECKED = np.linspace(0, 1, 9)  # where in each piece a file's rate must not be negative


def rate_tolerance(accuracy: Accuracy) -> float:
    """The relative error that the rate may have at any time.

    It is then that of L = -log(survival) from any start. The u-error is L exp(-L) times as large,
    and the tail error L times.
    """
    in_body = math.e * accuracy.u_resolution
    if accuracy.tail_resolution is None:
        return in_body
    return min(in_body, accuracy.tail_resolution / depth_of(accuracy))


def depth_of(accuracy: Accuracy) -> float:
    """The largest L that the promise covers."""
    return -math.log(min(accuracy.tail_floor, accuracy.u_resolution))


@dataclass(frozen=True, eq=False)
class Pieces:
    """They touch, and cover the times at which the rate may be positive, or else one period."""

    edges: Floats
    terms: Floats  # the integral over the first z of piece i is z * sum(terms[i, k] * z**k)
    doubts: Floats  # what each integral may be off by, where the function had too few digits
    domain: Domain
    accuracy: Accuracy
    repeats: bool = False  # then the edges run from 0 to the period
    beyond: float = 0.0  # at most this much lies past the last edge, where the function failed
    cause: str = ""  # of that failure
    is_certain: bool = False  # whether the integral turns infinite at the last edge
    error: float = 0.0  # the largest relative one of the rate, in the pieces without doubt
    calls: int = 0
    evaluations: int = 0

    @property
    def masses(self) -> Floats:
        """The integral over each piece."""
        return self.terms[:, ::-1].sum(axis=1)

    @property
    def period(self) -> float | None:
        return float(self.edges[-1]) if self.repeats else None

    @property
    def span(self) -> Domain:
        """The times that the pieces serve."""
        return self.domain if self.repeats else (float(self.edges[0]), float(self.edges[-1]))

    def piece_at(self, t: Floats) -> Any:
        """The number of the piece that holds each time, or of the nearest."""
        return (self.edges.searchsorted(t, "right") - 1).clip(0, len(self.terms) - 1)

    def rates_at(self, t: Floats) -> Floats:
        """For times within the edges."""
        at = self.piece_at(t)
        widths = self.edges[at + 1] - self.edges[at]
        return _slopes(self.terms[at], (t - self.edges[at]) / widths) / widths

    def contents(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """The header and the arrays of its file."""
        header = {name: getattr(self, name) for name in _FIELDS} | {"options": vars(self.accuracy)}
        arrays = {"edges": self.edges, "terms": self.terms, "doubts": self.doubts}
        return header, arrays | {"domain": np.array(self.domain), "beyond": np.array([self.beyond])}


_FIELDS = {
    "repeats": bool,
    "cause": str,
    "is_certain": bool,
    "error": float,
    "calls": int,
    "evaluations": int,
}


def _slopes(terms: Floats, z: Floats | float) -> Floats:
    """The rate times the width."""
    slopes = np.zeros(len(terms))
    for power in range(terms.shape[1], 0, -1):
        slopes = slopes * z + power * terms[:, power - 1]
    return slopes


def read_pieces(archive: Archive) -> Pieces:
    """From a file, whose arrays must agree with each other."""
    edges = archive.floats("edges", None, most=MAX_PIECES + 1)
    count = len(edges) - 1
    widths = np.diff(edges)
    require(count and ((widths > 0) & (widths < math.inf)).all(), "its edges do not rise")
    terms = archive.floats("terms", count, None, most=MAX_PIECES * TERMS)
    require(1 <= terms.shape[1] <= TERMS, "terms has the wrong size")
    require(np.abs(terms).max() <= MAX_TOTAL, "its terms are not finite")
    require(all((_slopes(terms, z) >= 0).all() for z in _CHECKED), "its rate is negative")
    doubts = archive.floats("doubts", count)
    require(((doubts >= 0) & (doubts <= MAX_TOTAL)).all(), "its doubts are out of range")
    fields = {name: archive.header[name] for name in _FIELDS}
    require(all(type(fields[name]) is kind for name, kind in _FIELDS.items()), "a field is wrong")
    pieces = Pieces(
        edges,
        terms,
        doubts,
        check_domain(archive.floats("domain", 2).tolist()),
        check_accuracy(**archive.header["options"]),
        beyond=float(archive.floats("beyond", 1)[0]),
        **fields,
    )
    masses = pieces.masses
    require(masses.min() >= 0 and masses.sum() <= MAX_TOTAL, "its integrals are out of range")
    require(pieces.beyond >= 0 and pieces.error >= 0, "its errors are out of range")
    if pieces.repeats:
        is_closed = not (pieces.beyond or pieces.is_certain)
        require(edges[0] == 0 and masses.any() and is_closed, "its pieces are not one period")
    else:
        low, high = pieces.domain
        require(low <= edges[0] and edges[-1] <= high, "its edges leave the domain")
    return pieces
