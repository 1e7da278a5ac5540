"""The slices of a density of two variables, and what is known of those that were looked at."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import PinvError, held_warnings, warn
from ...tools.floats import Flags, Floats, Indices
from ..models import FunctionModel

# Advice that setup gives, in the terms of `joint`; and that for which it has no option.
_REWORDED = (
    (r"use from_logpdf", "pass log=True"),
    (r"give center or ", "give "),
    (r"\b(Restrict|restrict|give) domain\b", r"\1 domains"),
)
_OF_Y = "as a function of y"  # after this, what setup calls x is y
LANDMARKS = 3  # of a slice: those of its shortest steps, which are the next to vanish
_MOST_WARNINGS = 3  # many slices may have the same to say
_NO_SUCH_OPTION = re.compile(r"\bbreakpoints\b|\bcenter\b|\bnegative=|\bfrom_[a-z]")


def reworded(message: str) -> str:
    """A message of setup, less the advice that does not work in `joint`."""
    for pattern, text in _REWORDED:
        message = re.sub(pattern, text, message)
    start, of_y, rest = message.partition(_OF_Y)
    message = start + of_y + re.sub(r"\bx\b", "y", rest)
    first, *sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    kept = [first]
    for sentence in sentences:
        clauses = re.split(r"(, or |; )", "; " + sentence.rstrip("."))[1:]
        pairs = zip(clauses[::2], clauses[1::2], strict=True)
        usable = [part for pair in pairs if not _NO_SUCH_OPTION.search(pair[1]) for part in pair]
        if text := "".join(usable[1:]):
            kept.append(f"{text[0].upper()}{text[1:]}.")
    return " ".join(kept)


@contextmanager
def in_terms_of_joint() -> Iterator[None]:
    """Reword the errors and the warnings of setup."""
    try:
        with held_warnings() as held:
            yield
    except PinvError as error:
        raise type(error)(reworded(str(error))) from error.__cause__
    for message in held[:_MOST_WARNINGS]:
        warn(reworded(message))


@dataclass(frozen=True)
class Swapped:
    """`pdf(x, y)`, as a function of y with the parameter x."""

    pdf: Callable[..., Any]

    def __call__(self, y: Any, x: Any) -> Any:
        try:
            return self.pdf(x, y)
        except ValueError:
            if np.shape(x) == np.shape(y):
                raise
            return self.pdf(np.broadcast_to(x, np.shape(y)).copy(), y)  # it may stack the two


@dataclass(frozen=True, eq=False)
class SliceModel(FunctionModel):
    """Where the limits of y cannot be computed, a slice is empty."""

    def name(self, point: Sequence[float]) -> str:
        return f"x = {point[0]:.12g}, {_OF_Y}"

    def _domain_at(self, point: Sequence[Any]) -> Any:
        try:
            return super()._domain_at(point)
        except (ArithmeticError, ValueError):
            if np.ndim(point[0]):
                raise
            return np.nan, np.nan


class Guide:
    """The slices that were looked at, in order, and where each has a peak. NaN if it has none.

    A slice's mass lies near its neighbour's, so a sliver at the tip of a region is still found.
    So is the tip of a hole or of a second part, by the *landmarks* between its neighbours' jumps.
    """

    def __init__(self) -> None:
        self.x, self.centers, self.widths = np.empty((3, 0))
        self._marked = np.empty(0)  # the slices that have been integrated
        self._landmarks = np.empty((LANDMARKS, 0))

    def add(self, x: Floats, centers: Floats, widths: Floats) -> None:
        """These replace what was known at the same x."""
        self.x, first = np.unique(np.r_[x, self.x], return_index=True)
        self.centers = np.r_[centers, self.centers][first]
        self.widths = np.r_[widths, self.widths][first]

    def mark(self, x: Floats, landmarks: Floats) -> None:
        """`landmarks` has a column for each x, padded with NaN."""
        self._marked, first = np.unique(np.r_[x, self._marked], return_index=True)
        self._landmarks = np.c_[landmarks, self._landmarks][:, first]

    def landmarks(self, x: Floats) -> Floats:
        """Those of the next marked slice on each side, in a column for each x."""
        if not self._marked.size:
            return np.empty((0, len(x)))
        beside = self._marked.searchsorted(x) - 1, self._marked.searchsorted(x, "right")
        found = np.concatenate([self._landmarks.take(k, axis=1, mode="clip") for k in beside])
        return found[~np.isnan(found).all(axis=1)]

    @property
    def has_mass(self) -> Flags:
        return ~np.isnan(self.centers)

    def nearest(self, x: Floats) -> Indices:
        """The nearest slices that have mass. There must be one."""
        full = np.flatnonzero(self.has_mass)
        after = self.x[full].searchsorted(x)
        before, after = full.take([after - 1, after], mode="clip")
        return np.where(x - self.x[before] <= self.x[after] - x, before, after)

    def is_empty(self, x: Floats) -> Flags:
        """Whether the next slices on both sides have no mass, and x has none if it is known."""
        before, after = self.x.searchsorted(x) - 1, self.x.searchsorted(x, "right")
        around = self.has_mass.take([before, before + 1, after], mode="clip")
        return ~np.logical_or.reduce(around)
