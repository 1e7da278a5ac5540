"""Stage 2: decide how far the density is integrated, and account for the mass beyond."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..errors import DensityError
from ..options import TAIL_SHARE, Accuracy, Floats
from ..sources.density import Density
from .asymptotes import FarTail, far_tail
from .grid import TINY, ulp
from .locate import Scan, log_weights, merged, spans_anchor
from .poles import Pole, pole

_MARGIN = 1e-4  # the mass left out is at most about this share of the smallest tolerance
_UNDERFLOW = math.log(TINY) + 2
_SQUARE_OVERFLOWS = 1e154
_RISING = 0.02  # a level that gains this much over the last three decades of distance is a pole
_NEGLIGIBLE_WEIGHT = -740.0


@dataclass(frozen=True)
class Extent:
    """The part of a scan that is integrated. Masses are in units of the heaviest point's."""

    scan: Scan
    inside: NDArray[np.bool_]
    share: Floats  # rough mass below each point, as a share of all
    unit_level: float  # the unit of mass is exp(unit_level) * 2**unit_exponent
    unit_exponent: int
    poles: list[Pole]
    beyond: tuple[float, float]  # mass below and above all that
    doubts: list[tuple[float, float]]  # (x, mass that may be wrong there)
    cut_short: tuple[bool, bool]  # whether `beyond` is extrapolated, with nothing to check it by
    support: tuple[float, float]
    limits: tuple[float, float]  # the function is zero from here on

    @property
    def log_unit(self) -> float:
        return self.unit_level + self.unit_exponent * math.log(2)


@dataclass
class _Openings:
    """What lies past the places where the scan's finite values stop."""

    poles: list[Pole] = field(default_factory=list)
    tails: dict[int, FarTail] = field(default_factory=dict)  # by direction, -1 or 1
    doubts: list[tuple[float, float]] = field(default_factory=list)  # (x, log mass)


def cut_off_tails(density: Density, scan: Scan, accuracy: Accuracy) -> Extent:
    """Cut each tail where what is left is far below the tolerance, or where the function ends."""
    weights = log_weights(scan.x, scan.levels)
    top = int(weights.argmax())
    unit_level = float(scan.levels[top])
    unit_exponent = round((weights[top] - unit_level) / math.log(2))
    log_unit = unit_level + unit_exponent * math.log(2)
    negligible = log_unit + math.log(accuracy.smallest_tolerance) + math.log(_MARGIN)
    harmless = log_unit + math.log(TAIL_SHARE * accuracy.u_resolution)
    found = _examine(density, scan, negligible, harmless)
    support, limits = _ends(density, scan, found)

    cuts = [p.cut for p in found.poles] + [tail.cut for tail in found.tails.values()]
    if cuts:
        scan = merged(scan, np.array(cuts), density.levels_at(np.array(cuts)))
        weights = log_weights(scan.x, scan.levels)
    inside = np.isfinite(scan.levels)
    weights -= log_unit
    mass = np.exp(weights, out=np.zeros(len(weights)), where=weights > _NEGLIGIBLE_WEIGHT)
    below, above = mass.cumsum(), mass[::-1].cumsum()
    least = math.exp(negligible - log_unit)
    first = max(int(below.searchsorted(least)) - 1, 0)
    last = min(len(mass) - int(above.searchsorted(least)), len(mass) - 1)
    inside[:first] = inside[last + 1 :] = False
    beyond = [float(below[first] - mass[first]), float(above[::-1][last] - mass[last])]
    for direction, tail in found.tails.items():
        inside &= direction * scan.x <= direction * tail.cut
        beyond[direction > 0] = math.exp(tail.log_mass - log_unit)
    for cap in found.poles:
        side = math.copysign(1, cap.cut - cap.origin)
        inside &= (side * scan.x < side * cap.origin) | (side * scan.x >= side * cap.cut)
    return Extent(
        scan=scan,
        inside=inside,
        share=below / below[-1],
        unit_level=unit_level,
        unit_exponent=unit_exponent,
        poles=found.poles,
        beyond=(beyond[0], beyond[1]),
        doubts=[(x, math.exp(min(log_mass - log_unit, 700))) for x, log_mass in found.doubts],
        cut_short=(-1 in found.tails, 1 in found.tails),
        support=support,
        limits=limits,
    )


def _examine(density: Density, scan: Scan, negligible: float, harmless: float) -> _Openings:
    """Look past both ends of each run of finite levels."""
    alive = np.isfinite(scan.levels)
    linked = alive[1:] & alive[:-1] & ~spans_anchor(scan)
    bonds = np.concatenate([(False,), linked, (False,)])
    starts, stops = ((alive & ~side).nonzero()[0].tolist() for side in (bonds[:-1], bonds[1:]))
    found = _Openings()
    for run, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        before = scan.x[stops[run - 1]] if run else density.region.low
        after = scan.x[starts[run + 1]] if run + 1 < len(starts) else density.region.high
        for end, other, direction, resumes in ((start, stop, -1, before), (stop, start, 1, after)):
            edge = _Edge(density, scan, end, other, direction, float(resumes))
            matters = edge.level + math.log(max(abs(edge.x), TINY)) >= negligible - 10
            if matters or (abs(edge.x) < 1e-30 and math.isnan(edge.past)):
                edge.account(found, negligible, harmless)
    for x in scan.spikes.tolist():
        _examine_spike(density, scan, x, found, negligible)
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

    @property
    def past(self) -> float:
        """The next level outside the run."""
        following = self.at + self.direction
        return (
            float(self.scan.levels[following]) if 0 <= following < len(self.scan.x) else -math.inf
        )

    @property
    def center(self) -> float:
        """A point in the mass, even of a function that has ever more of it further out."""
        x = self.scan.x
        return float(x[(log_weights(x, self.scan.levels) - np.log1p(np.abs(x))).argmax()])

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

    def account(self, found: _Openings, negligible: float, harmless: float) -> None:
        scan, x, following = self.scan, self.x, self.at + self.direction
        past = self.past
        next_x = float(scan.x[following]) if 0 <= following < len(scan.x) else self.resumes
        failed = not past < math.inf
        ahead = self.direction * (scan.anchors - x)
        ahead = scan.anchors[(ahead > 0) & (ahead <= abs(self.resumes - x))][:: self.direction]
        on_anchor = ahead.size > 0 and abs(ahead[0] - x) <= abs(next_x - x)
        origin = (
            float(ahead[0]) if ahead.size and (on_anchor or self._fails_up_to(ahead[0])) else next_x
        )
        near = abs(origin - x) <= 8 * float(ulp(np.array(x))) or abs(x) < 1e-30
        overflows = past == math.inf and abs(origin - x) < self.room / 100
        if math.isfinite(origin) and (near or overflows) and self.rises_toward(origin):
            if self.level + math.log(abs(origin - x)) > negligible - 10:
                self._add_pole(found, origin, near, harmless)
            return
        if past == -math.inf and math.isfinite(next_x):
            if on_anchor or not _out_of_range(self.density, x, self.level, next_x):
                return  # the density itself ends here
        elif not failed and math.isfinite(next_x):
            return  # it goes on across an anchor
        lost = self._log_lost()
        if lost < negligible:
            return
        toward_infinity = math.isinf(self.resumes) and self.room > 0
        if failed and lost > harmless and not (toward_infinity and self._ends_far_out(past)):
            raise _failure(next_x, x, past)
        if toward_infinity and not on_anchor:
            self._add_tail(found, past)
        else:
            found.doubts.append((x, lost))

    def _ends_far_out(self, past: float) -> bool:
        """Whether the failure is one of range: x is huge, or the density has grown to overflow."""
        distance = abs(self.x) / max(abs(self.center), 1)
        if distance > 1e30 or (past == math.inf and self._grown()):
            return True
        return distance > 1e6 and self.density.function.starts_to_overflow(self.center, 2 * self.x)

    def _grown(self) -> bool:
        levels = self._inward()[1]
        return len(levels) > 1 and self.level > levels[len(levels) // 2] + 10

    def _add_tail(self, found: _Openings, past: float) -> None:
        inner, center = float(self.scan.x[self.other_end]), self.center
        # Measure from the mass, or from the run's other end if the mass piles up at this one.
        within = 0 < self.direction * (self.x - center) <= 2 * self.room
        origin = center if within and abs(self.x - center) > self.room / 1000 else inner
        if abs(origin) < 1e-6 * abs(self.x) or abs(self.x) > 1e30:
            origin = 0.0 if self.x * self.direction > 0 else origin
        room = min(2 * self.room, abs(self.x - origin))
        tail = far_tail(self.density, origin, self.x, room, past == math.inf and self._grown())
        found.tails[self.direction] = tail
        found.doubts.append((tail.cut, tail.log_mass + math.log(tail.relative_error)))

    def _add_pole(self, found: _Openings, origin: float, near: bool, harmless: float) -> None:
        cap = pole(self.density, origin, self.x, self.room / 2)
        doubt = cap.log_mass() + math.log(cap.relative_error)
        if not near and doubt > harmless:
            raise _failure(float(self.scan.x[self.at + self.direction]), self.x, math.inf)
        found.poles.append(cap)
        found.doubts.append((cap.cut, doubt))


def _failure(x: float, last: float, value: float) -> DensityError:
    if value == math.inf:
        return DensityError(
            f"the density overflows or is infinite at x = {x:.6g}, beside real mass. If it is only "
            "too large for float64, use from_logpdf; if it has a pole there, it is not integrable "
            "as given: name the pole in breakpoints."
        )
    side, last = "above" if x > last else "below", last * (abs(last) > TINY) + 0.0
    return DensityError(
        f"the density is NaN just {side} x = {last:.6g}, beside real mass. Restrict domain to "
        "where it is defined, or return 0 elsewhere."
    )


def _examine_spike(
    density: Density, scan: Scan, x: float, found: _Openings, negligible: float
) -> None:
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


def _ends(
    density: Density, scan: Scan, found: _Openings
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The support, and the points from which the function is zero."""
    alive = np.isfinite(scan.levels)
    support, limits = [], []
    for direction, at, end in (
        (-1, int(alive.argmax()), density.region.low),
        (1, len(alive) - 1 - int(alive[::-1].argmax()), density.region.high),
    ):
        x, following = float(scan.x[at]), at + direction
        next_x = float(scan.x[following]) if 0 <= following < len(alive) else end
        ahead = scan.anchors[direction * (scan.anchors - x) > 0][::direction].tolist()
        origins = [cap.origin for cap in found.poles if direction * (cap.origin - x) > 0]
        if origins:
            edge = limit = origins[0]
        elif ahead and (abs(ahead[0] - x) <= abs(next_x - x) or (ahead[0] == 0 and abs(x) < 1e-30)):
            edge = limit = ahead[0]
        elif direction in found.tails:
            edge = limit = end
        elif _fades(density, scan, at, direction):
            edge, limit = 0.0 if _undefined_past_zero(scan, x, direction) else end, next_x
        else:
            edge = limit = x if math.isfinite(next_x) else end
        support.append(edge)
        limits.append(limit)
    return (support[0], support[1]), (limits[0], limits[1])


def _undefined_past_zero(scan: Scan, x: float, direction: int) -> bool:
    """Whether zero lies ahead of x with only NaN beyond it, as for a formula that takes log(x)."""
    if direction * x >= 0:
        return False
    zero = int(scan.x.searchsorted(0.0))
    past = scan.levels[zero:] if direction > 0 else scan.levels[:zero]
    return bool(past.size and np.isnan(past).all())


def _fades(density: Density, scan: Scan, at: int, direction: int) -> bool:
    """Whether the scan's last finite value is the end of float64 rather than of the density."""
    following = at + direction
    if not 0 <= following < len(scan.x):
        return True
    x, next_x = float(scan.x[at]), float(scan.x[following])
    unrefined = abs(next_x - x) > 2 * max(math.ulp(x), TINY)
    return unrefined or _out_of_range(density, x, scan.levels[at], next_x)


def _out_of_range(density: Density, x: float, level: float, next_x: float) -> bool:
    """Whether the density turns zero between x and next_x by an underflow or an overflow."""
    if not density.is_log and level < _UNDERFLOW:
        return True
    return abs(x) > _SQUARE_OVERFLOWS or density.function.starts_to_overflow(x, next_x)
