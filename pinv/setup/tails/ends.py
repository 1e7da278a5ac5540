"""What lies past each place where the scan's finite values stop: a pole, a tail, or a fault."""

import functools
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from ...errors import DensityError, UndefinedDensity
from ...sources.density import Density
from ...tools.floats import TINY, Floats, ulp
from ..locate.grid import FAR
from ..locate.scan import Scan
from .asymptotes import FarTail, far_tail
from .hidden import ends_by_rounding, mass_past_overflow, mass_past_underflow, rises_to_its_end
from .poles import Pole, misfit_inside, pole, unseen_at_anchor

_UNDERFLOW = math.log(TINY) + 2
_FADED = math.log(1e-280)  # between two points of the scan, a density may underflow from here
_LASTING = 0.01  # of |x|: values that fail for a shorter stretch fail at a pole or a 0 / 0
_SOON = 1.25  # times x: factors that leave float64 further apart leave a negligible product
_NEAR_OVERFLOW = math.log(1e250)
_SQUARE_OVERFLOWS = 1e154
_RISING = 0.02  # a level that gains this much over the last three decades of distance is a pole


@dataclass
class Ends:
    """What lies past the places where the scan's finite values stop."""

    poles: list[Pole] = field(default_factory=list)
    tails: dict[int, FarTail] = field(default_factory=dict)  # by direction, -1 or 1
    doubts: list[tuple[float, float]] = field(default_factory=list)  # (x, log mass)


def examine_ends(density: Density, scan: Scan, negligible: float, harmless: float) -> Ends:
    """Look past both ends of each run of finite levels."""
    x, alive = scan.x, np.isfinite(scan.levels)
    breaks = np.ones(len(x) + 1, bool)  # before each point, and after the last
    np.not_equal(alive[1:], alive[:-1], out=breaks[1:-1])
    breaks[x.searchsorted(scan.anchors)] = True
    runs = [(a, b - 1) for a, b in itertools.pairwise(breaks.nonzero()[0].tolist()) if alive[a]]
    found = Ends()
    for run, (start, stop) in enumerate(runs):
        before = x[runs[run - 1][1]] if run else density.region.low
        after = x[runs[run + 1][0]] if run + 1 < len(runs) else density.region.high
        for end, other, direction, resumes in ((start, stop, -1, before), (stop, start, 1, after)):
            edge = _Edge(density, scan, end, other, direction, float(resumes))
            size = max(abs(edge.x), TINY)
            undefined = size < 1 / FAR and math.isnan(scan.past(end, direction, resumes)[1])
            if undefined or edge.level + math.log(size) >= negligible - 10:
                edge.account(found, negligible, harmless)
            else:
                edge.refuse_rise_to_overflow()
    for spike in scan.spikes.tolist():
        _examine_spike(density, scan, spike, found, negligible)
    return found


@dataclass(frozen=True)
class _Edge:
    """The last point of a run of finite levels, seen from inside the run."""

    density: Density
    scan: Scan
    at: int
    other_end: int
    direction: int
    resumes: float  # where finite levels go on, or the domain ends

    @property
    def x(self) -> float:
        return float(self.scan.x[self.at])

    @property
    def level(self) -> float:
        return float(self.scan.levels[self.at])

    @functools.cached_property
    def center(self) -> float:
        """A point in the mass, even of a function that has ever more of it further out."""
        x = self.scan.x
        return float(x[(self.scan.weights.logs - np.log1p(np.abs(x))).argmax()])

    @property
    def room(self) -> float:
        return abs(self.x / 2 - float(self.scan.x[self.other_end]) / 2)

    def _inward(self) -> tuple[Floats, Floats]:
        """Distances and levels of the run's points, from this end."""
        low, high = sorted((self.at, self.other_end))
        x, levels = (a[low : high + 1][:: -self.direction] for a in (self.scan.x, self.scan.levels))
        return np.abs(x - self.x), levels

    def rises_toward(self, origin: float) -> bool:
        distance, levels = self._inward()
        far = min(int(distance.searchsorted(1000 * abs(self.x - origin))), len(distance) - 1)
        return far > 2 and self.level > levels[far] + _RISING

    def _fails_up_to(self, anchor: float) -> bool:
        """Whether the function is NaN or infinite all the way from here to the anchor."""
        there = int(self.scan.x.searchsorted(anchor))
        between = slice(self.at + 1, there) if self.direction > 0 else slice(there, self.at)
        return not (self.scan.levels[between] < math.inf).any()

    def _log_lost(self) -> float:
        """The mass that the run would add if it went on as it ends."""
        distance, levels = self._inward()
        changed = np.abs(levels - self.level) > 1
        length = distance[changed.argmax()] if changed.any() else distance[-1]
        return self.level + math.log(max(min(length, abs(self.resumes - self.x)), TINY))

    def account(self, found: Ends, negligible: float, harmless: float) -> None:
        scan, x = self.scan, self.x
        next_x, past = scan.past(self.at, self.direction, self.resumes)
        failed = not past < math.inf
        ahead = self.direction * (scan.anchors - x)
        ahead = scan.anchors[(ahead > 0) & (ahead <= abs(self.resumes - x))][:: self.direction]
        on_anchor = ahead.size > 0 and abs(ahead[0] - x) <= abs(next_x - x)
        origin = (
            float(ahead[0]) if ahead.size and (on_anchor or self._fails_up_to(ahead[0])) else next_x
        )
        near = abs(origin - x) <= 8 * float(ulp(np.array(x))) or abs(x) < 1 / FAR
        overflows = past == math.inf and abs(origin - x) < self.room / 100
        if math.isfinite(origin) and (near or overflows) and self.rises_toward(origin):
            if self.level + math.log(abs(origin - x)) > negligible - 10:
                self._add_pole(found, origin, near, harmless)
            return
        if past == -math.inf and math.isfinite(next_x):
            if on_anchor:
                return
            if not out_of_range(self.density, x, self.level, next_x):
                self._account_for_rounding(found, harmless, next_x)
                return  # otherwise the density itself ends here
        elif not failed and math.isfinite(next_x):
            return  # it goes on across an anchor
        lost = self._log_lost()
        if lost < negligible:
            self.refuse_rise_to_overflow()
            return
        toward_infinity = math.isinf(self.resumes) and self.room > 0
        if failed and lost > harmless and not (toward_infinity and self._ends_far_out(past)):
            raise self._factor_overflows() if self._leaps(past) else _failure(next_x, x, past)
        if toward_infinity and not on_anchor:
            self._add_tail(found, past)
        else:
            self.refuse_rise_to_overflow()
            found.doubts.append((x, lost))

    def refuse_rise_to_overflow(self) -> None:
        """However faint the density is there, nothing bounds what it rises to."""
        if not 1 / FAR < abs(self.x) < FAR:
            return
        next_x, past = self.scan.past(self.at, self.direction, self.resumes)
        if math.isfinite(past) or (past == -math.inf and self.level < _FADED):
            return
        is_lasting = abs(self.resumes - self.x) > max(abs(next_x - self.x), _LASTING * abs(self.x))
        if not (is_lasting and rises_to_its_end(self.x, *self._inward())):
            return
        if past == math.inf or self.density.function.starts_to_overflow(self.x, next_x):
            raise mass_past_overflow(self.x)

    def _account_for_rounding(self, found: Ends, harmless: float, next_x: float) -> None:
        """At the outermost end, a factor may have underflowed while the others are still large."""
        region, inner = self.density.region, float(self.scan.x[self.other_end])
        is_outermost = self.direction * self.x > 0 and self.resumes in (region.low, region.high)
        if not is_outermost:
            return
        is_false = (
            self._overflows_soon()
            or ends_by_rounding(self.density, self.x, inner)
            or (abs(self.x) > 1 / FAR and self.density.function.starts_to_underflow(self.x, next_x))
        )
        if not is_false:
            return
        lost = self._log_lost()
        if lost > harmless + math.log(self.scan.weights.below[-1]):
            raise mass_past_underflow(self.x)
        found.doubts.append((self.x, lost))

    def _overflows_soon(self) -> bool:
        """Whether the zeros soon turn into 0 * inf, as when a Bessel function is flushed to 0."""
        ratios = self.scan.x / self.x
        soon = self.scan.x[(ratios > 1) & (ratios < _SOON) & ~(self.scan.levels < math.inf)]
        return soon.size > 0 and self.density.function.starts_to_overflow(self.x, soon[0])

    def _ends_far_out(self, past: float) -> bool:
        """Whether the failure is one of range: x is huge, or the density has grown to overflow."""
        distance = abs(self.x) / max(abs(self.center), 1)
        if distance > FAR or (past == math.inf and self._grown()):
            return True
        return distance > 1e6 and self.density.function.starts_to_overflow(self.center, 2 * self.x)

    def _grown(self) -> bool:
        levels = self._inward()[1]
        large = self.density.is_log or self.level > _NEAR_OVERFLOW
        return large and len(levels) > 1 and self.level > levels[len(levels) // 2] + 10

    def _leaps(self, past: float) -> bool:
        """Whether the function turns infinite from a value that is far from overflowing."""
        return past == math.inf and not self.density.is_log and self.level < _NEAR_OVERFLOW

    def _factor_overflows(self) -> DensityError:
        levels = self._inward()[1]
        change = self.level - levels[(np.abs(levels - self.level) > _RISING).argmax()]
        trend = "rising" if change > 0 else "falling" if change < 0 else "level"
        return DensityError(
            f"the density is {math.exp(self.level):.3g} and {trend} at x = {self.x:.6g}, but "
            "infinite just beyond, beside real mass. That happens when one factor overflows as "
            "another underflows: write its logarithm, and use from_logpdf."
        )

    def _add_tail(self, found: Ends, past: float) -> None:
        inner, center = float(self.scan.x[self.other_end]), self.center
        # Measure from the mass, or from the run's other end if the mass piles up at this one.
        within = 0 < self.direction * (self.x - center) <= 2 * self.room
        origin = center if within and abs(self.x - center) > self.room / 1000 else inner
        if abs(origin) < 1e-6 * abs(self.x) or abs(self.x) > FAR:
            origin = 0.0 if self.x * self.direction > 0 else origin
        room = min(2 * self.room, abs(self.x - origin))
        tail = far_tail(self.density, origin, self.x, room, past == math.inf and self._grown())
        found.tails[self.direction] = tail
        found.doubts.append((tail.cut, tail.log_mass + math.log(tail.relative_error)))

    def _add_pole(self, found: Ends, origin: float, near: bool, harmless: float) -> None:
        cap = pole(self.density, origin, self.x, self.room / 2)
        misfit = misfit_inside(self.density, cap, self.x)
        if misfit.is_plain and near and origin:  # no pole, or not that one: the values must do
            found.doubts.append((self.x, unseen_at_anchor(self.density, origin, self.x)))
            return
        doubt = float(np.logaddexp(cap.log_mass() + math.log(cap.relative_error), misfit.log_mass))
        if not near and doubt > harmless:
            raise _failure(float(self.scan.x[self.at + self.direction]), self.x, math.inf)
        found.poles.append(cap)
        found.doubts.append((cap.cut, doubt))


def _failure(x: float, last: float, value: float) -> DensityError:
    if value == math.inf:
        return DensityError(
            f"the density overflows or is infinite at x = {x:.6g}, beside real mass. If it is only "
            "too large for float64, use from_logpdf; if it has a pole there, name the pole in "
            "breakpoints."
        )
    side, last = "above" if x > last else "below", last * (abs(last) > TINY) + 0.0
    return UndefinedDensity(
        f"the density is NaN just {side} x = {last:.6g}, beside real mass. Restrict domain to "
        "where it is defined, or return 0 elsewhere, with np.where: a mask leaves inf * 0. If its "
        "factors overflow, use from_logpdf."
    )


def _examine_spike(density: Density, scan: Scan, x: float, found: Ends, negligible: float) -> None:
    """Cap a pole that lies between two floats, so that no value near it fails."""
    at = int(scan.x.searchsorted(x))
    if not (at > 0 and np.isfinite(scan.levels[at - 1 : at + 2]).all()):
        return
    walls = np.r_[scan.anchors, scan.spikes, scan.x[~np.isfinite(scan.levels)], scan.x[[0, -1]]]
    for direction in (-1, 1):
        ahead = direction * (walls - x)
        wall = x + direction * ahead[ahead > 0].min(initial=abs(x))
        other = min(max(int(scan.x.searchsorted(wall)) - direction, 0), len(scan.x) - 1)
        edge = _Edge(density, scan, at + direction, other, -direction, x)
        matters = edge.level + math.log(abs(edge.x - x)) > negligible - 10
        if matters and direction * (other - edge.at) > 0 and _is_power_law(density, x, edge):
            edge._add_pole(found, x, True, math.inf)


def _is_power_law(density: Density, origin: float, edge: _Edge) -> bool:
    """Tell a pole from noise or a jump: its level falls steadily over many decades."""
    step = float(ulp(np.array(origin)))
    if not edge.rises_toward(origin) or edge.room < 1e7 * step:
        return False
    falls = -np.diff(density.levels_at(origin - edge.direction * step * 10.0 ** np.arange(2, 8)))
    return bool(falls.min() > max(0.5 * falls.max(), _RISING / 3))


def out_of_range(density: Density, x: float, level: float, next_x: float) -> bool:
    """Whether the density turns zero between x and next_x by an underflow or an overflow."""
    if not density.is_log and level < _UNDERFLOW:
        return True
    return abs(x) > _SQUARE_OVERFLOWS or density.function.starts_to_overflow(x, next_x)
