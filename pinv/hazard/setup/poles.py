"""Find a rate's poles, and fit each as a density's is fitted."""

import math
from dataclasses import replace

import numpy as np

from ...errors import DensityError
from ...setup.locate.grid import FAR
from ...setup.locate.scan import Scan
from ...setup.tails.poles import Pole, misfit_inside, pole
from ...sources.density import Density
from ...tools.floats import Floats, Indices, is_among, ulp

_DISTANCES = 4 * 10.0 ** np.arange(5)  # in units of the nearest point's
_RISING = 0.005  # toward a pole, the level gains at least this in each decade
_STEADY = 0.5  # and in none less than this share of the most
_NEAR = 8  # floats
_LEAP = 2.0  # in level, from one float to the next: more than beside any integrable pole
_MAX_POLES = 1000


def cap_poles(rate: Density, scan: Scan) -> tuple[list[Pole], float | None]:
    """The fits; and the last time, if the integral turns infinite there."""
    origins, nearest = _candidates(scan)
    gaps = scan.x[nearest] - origins
    t = origins[:, None] + gaps[:, None] * _DISTANCES
    fits = (rate.region.low < t[:, -1]) & (t[:, -1] < rate.region.high)
    if not fits.any():
        return [], None
    falls = -np.diff(rate.levels_at(t[fits]))
    is_pole = falls.min(axis=1) > np.maximum(_STEADY * falls.max(axis=1), _RISING)
    origins = origins[fits][is_pole]
    nearest = nearest[fits][is_pole]
    if len(origins) > _MAX_POLES:
        raise DensityError(
            f"the rate has over {_MAX_POLES:,} poles. Give period, or a smaller domain."
        )
    walls = np.r_[scan.anchors, origins, scan.x[[0, -1]]]
    caps = []
    certain = None
    for origin, at in sorted(zip(origins.tolist(), nearest.tolist(), strict=True)):
        side = math.copysign(1, scan.x[at] - origin)
        ahead = side * (walls - origin)
        try:
            caps.append(_cap(rate, origin, float(scan.x[at]), float(ahead[ahead > 0].min()) / 4))
        except DensityError:
            if side > 0 or np.isfinite(scan.levels[scan.x > origin]).any():
                raise _not_integrable(origin, side) from None
            certain = origin
    return caps, certain


def _cap(rate: Density, origin: float, nearest: float, room: float) -> Pole:
    """The fit, whose error includes how far the function's own values lie from it."""
    cap = pole(rate, origin, nearest, room)
    misfit = float(np.exp(misfit_inside(rate, cap, nearest).log_mass - cap.log_mass()))
    return replace(cap, relative_error=cap.relative_error + misfit)


def _candidates(scan: Scan) -> tuple[Floats, Indices]:
    """Anchors, spikes and ends of finite values, each with the nearest point on one side."""
    alive = np.flatnonzero(np.isfinite(scan.levels))
    is_dead = ~np.isfinite(scan.levels)
    at_edge = is_dead & ~(np.r_[True, is_dead[:-1]] & np.r_[is_dead[1:], True])
    places = np.union1d(scan.x[at_edge], _feet(scan))
    places = np.union1d(places[np.abs(places) > 1 / FAR], scan.anchors)
    before = scan.x[alive].searchsorted(places) - 1
    after = scan.x[alive].searchsorted(places, "right")
    origins = np.r_[places[before >= 0], places[after < len(alive)]]
    nearest = alive[np.r_[before[before >= 0], after[after < len(alive)]]]
    gaps = np.abs(scan.x[nearest] - origins)
    # Toward an anchor the function may overflow, or divide 0 by 0, long before the last float.
    is_near = gaps <= _NEAR * ulp(origins)
    passed = scan.x.searchsorted(origins) - (scan.x[nearest] < origins)
    is_hidden = is_among(origins, scan.anchors) & (scan.levels[passed] != -math.inf)
    is_hidden |= (origins == 0) & (gaps < 1 / FAR)
    return origins[is_near | is_hidden], nearest[is_near | is_hidden]


def _feet(scan: Scan) -> Floats:
    """Each spike; but where the rate leaps to it, the float from which it leaps."""
    at = scan.x.searchsorted(scan.spikes)
    at = at[(at > 0) & (at < len(scan.x) - 1)]
    is_low = [scan.levels[at + side] < scan.levels[at] - _LEAP for side in (-1, 1)]
    sides = is_low[1].astype(int) - is_low[0]
    return np.where(sides, np.nextafter(scan.x[at], np.copysign(math.inf, sides)), scan.x[at])


def _not_integrable(origin: float, side: float) -> DensityError:
    advice = "Let domain start after that" if side > 0 else "Let domain end there"
    return DensityError(
        f"the rate is not integrable at its pole at t = {origin:.6g}, so no one would outlive that "
        f"time. {advice}."
    )
