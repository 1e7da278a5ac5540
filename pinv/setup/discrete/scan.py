"""The first look at a function on whole numbers: outward from 0 and from the center.

Which numbers are tried depends on what the function takes and returns, never on its speed. The
clock only ends a scan that would not finish, and then an error or a warning says so.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyError, NoMassFound, warn
from ...options import Accuracy
from ...sources.pmf import WHOLE, Pmf, Takes
from ...tools.floats import Floats
from .overflow import USE_LOGARITHMS
from .survey import MAX_LISTED, Survey


class _Plan(NamedTuple):
    """The budget of a scan."""

    dense: float  # every number this near to the start is tried
    step: float  # beyond that, in the logarithm of the distance


# Exact integers get slower as k grows: 10,000! takes 3 ms, and 1,000,000! takes 10 s.
_THIN = _Plan(2**11, 1 / 16)
_PLANS = {Takes.ARRAYS: _Plan(2**17, 1 / 1024), Takes.FLOATS: _Plan(2**15, 1 / 256)}
INTS_REACH = 2.0**14  # a function of exact integers is followed at least so far,
_INTS_PAST_MASS = 4  # and this many times as far as its mass goes,
_INTS_SEARCH = 2.0**17  # or so far if it has shown neither mass nor a failure
_FINER = 64  # times as many numbers are tried if no mass was found
_FIRST_BATCH = 64.0
_FAR_OCTAVES = 32  # in each batch beyond 2**53
_FAR_STEP = 1 / 2
_FARTHEST = 1e300
_ROUND = np.outer(10.0 ** np.arange(3, 14), np.arange(10, 100)).ravel()  # where people put atoms
_NEGLIGIBLE = 1e-6  # of the smallest tolerance
_SECONDS_PAST_MASS = 6.0  # of the processor's time, as is the next
_MAX_SECONDS = 60.0


def scan(pmf: Pmf, accuracy: Accuracy) -> Survey:
    """The survey of the first points, some of which have mass."""
    margin = math.log(_NEGLIGIBLE * accuracy.smallest_tolerance)
    survey = Survey(pmf, np.empty(0), np.empty(0), margin)
    starts = {min(max(0.0, pmf.low), pmf.high), *([] if pmf.center is None else [pmf.center])}
    for zoom in (1,) if pmf.takes is Takes.INTS else (1, _FINER):
        for start in sorted(starts, key=lambda start: start != pmf.center):
            for direction in (1, -1):
                survey = survey.joined(*_outward(survey, start, direction, zoom))
        if survey.levels.max() > -np.inf:
            return survey.plus(_ends_in_reach(survey))
    raise _no_mass(survey)


def _ends_in_reach(survey: Survey) -> Floats:
    """The domain's ends, but for one short of which the scan stopped, with no mass in sight."""
    ends = np.array([survey.pmf.low, survey.pmf.high])
    is_near = np.abs(ends - survey.j[[0, -1]]) <= np.abs(ends) / 2
    return ends[(np.abs(ends) < WHOLE) & (is_near | survey.heavy[[0, -1]])]


def _no_mass(survey: Survey) -> NoMassFound:
    tried = f"at all {len(survey.j):,} whole numbers tried"
    if survey.failed.any():
        k = survey.pmf.point(survey.j[survey.failed])
        return NoMassFound(
            f"the pmf is zero, NaN or infinite {tried}: it fails first at k = "
            f"{k[np.abs(k).argmin()]:.0f}. That happens when one factor overflows as another "
            f"underflows: {USE_LOGARITHMS}."
        )
    if not survey.pmf.is_log and survey.values.min() < 0:
        return NoMassFound(
            f"the pmf is negative or zero {tried}. If it is a logarithm, use from_logpmf; "
            "otherwise check its sign."
        )
    return NoMassFound(
        f"the pmf is zero {tried}. If its mass is narrow or far away, give center or a smaller "
        "domain; if it underflows, use from_logpmf."
    )


def _outward(survey: Survey, start: float, direction: int, zoom: int) -> tuple[Floats, Floats]:
    """Points at growing distances from the start, and the values there."""
    pmf = survey.pmf
    room = min((pmf.high - start) if direction > 0 else (start - pmf.low), _FARTHEST)
    round_ones = _ROUND - direction * start
    top = survey.levels.max(initial=-np.inf)
    mass_reaches = 0.0
    has_faded = False  # zeros alone do not count: an atom may follow them
    found = []
    began = time.thread_time()
    for near, far in _batches(room):
        plan = _plan(pmf, room, zoom, has_faded)
        d = _distances(plan, near, far)
        if pmf.takes is not Takes.INTS:
            d = np.r_[d, round_ones[(near <= round_ones) & (round_ones < far)]]
        j = start + direction * np.unique(d.clip(near, room))
        values = pmf.values(j)
        found.append((j, values))

        levels = pmf.levels(values)
        highest = levels.max(where=levels < np.inf, initial=-np.inf)
        top = max(top, highest)
        is_past = highest + math.log(far) < top + survey.margin
        has_faded |= (is_past and highest > -np.inf) or not (levels < np.inf).all()
        if highest > -np.inf and not is_past:
            mass_reaches = far
        if far > room or (is_past and far > WHOLE):
            break
        if pmf.takes is Takes.INTS and room >= MAX_LISTED:
            least = INTS_REACH if has_faded or top > -np.inf else _INTS_SEARCH
            if far >= max(least, _INTS_PAST_MASS * mass_reaches):
                break
        if _is_too_slow(time.thread_time() - began, is_past, pmf.point(j[-1])):
            break
    return np.concatenate([j for j, _ in found]), np.concatenate([values for _, values in found])


def _plan(pmf: Pmf, room: float, zoom: int, has_faded: bool) -> _Plan:
    """SciPy's laws may be slow too, and their sum shows whether any mass was missed."""
    is_short = room < MAX_LISTED
    if has_faded and zoom == 1 and (pmf.takes is Takes.INTS or pmf.is_support):
        return _THIN
    plan = _PLANS.get(pmf.takes, _THIN)
    return _Plan(MAX_LISTED if is_short else min(plan.dense * zoom, MAX_LISTED), plan.step / zoom)


def _distances(plan: _Plan, near: float, far: float) -> Floats:
    if near < plan.dense:
        return np.arange(near, far)
    step = _FAR_STEP if far > WHOLE else plan.step
    return np.exp(np.arange(math.log(near), math.log(far), step)).round()


def _batches(room: float) -> Iterator[tuple[float, float]]:
    """Each ends on a power of 2, or half way to the next."""
    near, far = 0.0, _FIRST_BATCH
    while near <= room:
        yield near, min(far, room * (1 + 1e-15) + 1 if room > WHOLE else room + 1)
        near = far
        far = far + 2.0 ** (math.frexp(far)[1] - 2) if far < WHOLE else far * 2.0**_FAR_OCTAVES


def _is_too_slow(seconds: float, is_past_mass: bool, k: float) -> bool:
    """Warn if the scan must stop short, or raise if the mass is not yet behind it."""
    if is_past_mass and seconds > _SECONDS_PAST_MASS:
        warn(
            f"the pmf is slow, so the search for further mass stopped at k = {k:.0f}. If it has "
            "none beyond, end domain there."
        )
        return True
    if seconds > _MAX_SECONDS:
        raise AccuracyError(
            f"the pmf is slow: in {_MAX_SECONDS:g} s the scan came to k = {k:.0f}, and not to the "
            "end of the mass. Give center and a smaller domain, or use from_logpmf."
        )
    return False
