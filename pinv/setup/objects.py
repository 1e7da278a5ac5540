"""The table of an object that has a `cdf` too, which tells whether all its mass was found."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import NoMassFound, warn
from ..options import Accuracy
from ..sources.density import Density
from ..sources.function import Function, quietly
from ..tools.floats import LARGEST, Floats
from .panels import Panels

_MAX_SEARCHES = 8
_SHARES = (np.arange(8) + 0.5) / 8  # of the missing mass, at which it is sought
_ROUNDING = 1e-12  # in an object's own normalisation


def panels_with_all_mass(
    build: Callable[[Density, Accuracy], Panels],
    density: Density,
    accuracy: Accuracy,
    cdf: Function,
    normalised: bool,
) -> Panels:
    """Integrate, and look again wherever `cdf` rises by more than the panels do.

    That needs a density on the scale of `cdf`: one that is known to be `normalised`, or seen to be.
    """
    low, high = density.region.low, density.region.high
    with quietly():
        start, stop = (
            float(cdf(np.array([x]))[0]) if math.isfinite(x) else limit
            for x, limit in ((low, 0.0), (high, 1.0))
        )
    try:
        panels = build(density, accuracy)
    except NoMassFound:
        density = _with_hints(density, cdf, start + (stop - start) * _SHARES)
        panels = build(density, accuracy)
    if not (stop - start > 0 and (normalised or _shares_its_scale(panels, cdf))):
        return panels
    allowed = accuracy.u_resolution * (stop - start) + _ROUNDING
    for _ in range(_MAX_SEARCHES):
        area = math.exp(min(panels.log_area, 700))
        if stop - start - area <= allowed:
            break
        below = np.r_[0, panels.mass.cumsum()] * (area / panels.mass.sum())

        def missing(x: Floats, found: Panels = panels, below: Floats = below) -> Floats:
            k = (found.left.searchsorted(x, "right") - 1).clip(0)
            t = ((x - found.left[k]) / (found.right[k] - found.left[k])).clip(0, 1)
            part = t * np.polynomial.polynomial.polyval(t, found.from_left[k].T, tensor=False)
            return cdf(x) - below[k] - part * (below[-1] / found.mass.sum())

        density = _with_hints(density, missing, start + (stop - start - area) * _SHARES)
        panels = build(density, accuracy)
        if math.exp(min(panels.log_area, 700)) - area <= allowed:
            break
    area = math.exp(min(panels.log_area, 700))
    if abs(stop - start - area) > allowed:
        warn(
            f"the density has the area {area:.12g}, but the object's cdf says {stop - start:.12g}. "
            "The table follows the density. If mass was missed, name its place in breakpoints."
        )
    return panels


def _shares_its_scale(panels: Panels, cdf: Function) -> bool:
    """Whether `cdf` rises by the mass of the heaviest panel, so that the density is normalised."""
    k = int(panels.mass.argmax())
    mass = panels.mass[k] / panels.total * math.exp(min(panels.log_area, 700))
    with quietly():
        before, after = cdf(np.array([panels.left[k], panels.right[k]]))
    return bool(abs(after - before - mass) <= _ROUNDING * mass)


def _with_hints(density: Density, rising: Callable[[Floats], Floats], levels: Floats) -> Density:
    """The density, with hints where `rising` passes each level: by bisection on x's bits."""
    region = density.region

    def value(ranks: np.ndarray) -> Floats:
        return np.copysign(np.abs(ranks).view(float), ranks)

    ends = np.clip([region.low, region.high], -LARGEST, LARGEST)
    ranks = np.abs(ends).view(np.int64) * np.sign(ends).astype(np.int64)
    low, high = (np.full(len(levels), rank) for rank in ranks)
    with quietly(), contextlib.suppress(Exception):  # a hint is not worth a failure
        for _ in range(64):
            middle = (low >> 1) + (high >> 1)
            found = rising(value(middle))
            above = np.where(np.isnan(found), middle > 0, found >= levels)
            low, high = np.where(above, low, middle), np.where(above, middle, high)
    hints = {*region.hints, *value(high).tolist()} - {0.0}
    return replace(density, region=replace(region, hints=tuple(sorted(hints))))
