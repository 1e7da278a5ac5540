"""What the adapters derive from a law, kept while it lives: a model wraps it at every step."""

import functools
import math
import weakref
from typing import Any

import numpy as np

from ..law.univariate import Univariate
from ..tools.floats import Floats
from . import arrays_of, engine_of, form_of
from .tools import Arrays

WHOLE_IN_FLOAT32 = 2.0**24  # it holds every whole number up to here

_NAMES = ("first", "second", "third", "fourth")  # of parameters that are no keywords
_HELD: "weakref.WeakKeyDictionary[Any, Held]" = weakref.WeakKeyDictionary()


class Held:
    """It has NumPy's arrays only, which no framework's tracing can spoil."""

    def __init__(self, law: Any) -> None:
        self.engine = engine = engine_of(law)
        self.law = Univariate(engine)  # the user's own would never leave `_HELD`
        self.form = form = form_of(self.law)
        self.names = tuple(dict(form.defaults)) or _NAMES[: len(form.ranges)]
        self.whole = form.whole
        self.is_wide = WHOLE_IN_FLOAT32 < form.reach < math.inf
        # Whether every member has a finite lower end, and a finite upper one.
        low, high = form.support
        self.is_bounded = low > -math.inf or engine.may_be_infinite, high < math.inf
        self._arrays: dict[np.dtype[Any], Arrays] = {}

    def arrays(self, dtype: Any) -> Arrays:
        """As `arrays_of`. They must not be changed."""
        key = np.dtype(dtype)
        if key not in self._arrays:
            self._arrays[key] = arrays_of(self.law, key.type)
        return self._arrays[key]

    @functools.cached_property
    def listed(self) -> Floats | None:
        return self.engine.listed()

    def reach_of(self, p: float) -> float:
        """The size beyond which no tail has more than p, at the corners of the ranges."""
        corners = np.meshgrid(*self.form.ranges)
        return float(np.abs([self.law.ppf(p, *corners), self.law.isf(p, *corners)]).max())

    def check_count(self, count: int) -> None:
        """Refuse too few parameters, or too many."""
        if count != len(self.names):
            raise TypeError(f"the law takes {len(self.names)} parameters, not {count}")


def held_of(law: Any) -> Held:
    """Or an error, if this is no law that can be wrapped."""
    found = _HELD.get(law) if isinstance(law, Univariate) else None
    if found is None:
        found = Held(law)
        found = _HELD.setdefault(law, found)
    return found
