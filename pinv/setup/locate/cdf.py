"""Stages 1 and 2 for a distribution function: check it, and find where it rises."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import DensityError
from ...options import TAIL_SHARE, Accuracy
from ...sources.density import Cumulative
from ...table.arrays import Atoms
from ...tools.floats import EPSILON, TINY, Floats
from ..panels import Side
from .grid import FAR, MAX_DIVISIONS, SECTIONS, anchors_of, before_overflow, first_grid

_SETTLED = 1e-9  # a CDF may fall, or fail, only where it has come this near its limit
_STEEP = 4.0  # a cell across which the tail probability grows this many times is divided
_UNDERFLOWS = 1e-280
_CLEAR = 16  # times the noise: a probability that is more than rounding
_FEWEST_IN_TAIL = 3  # distinct probabilities, within twice the last


@dataclass(frozen=True)
class CdfScan:
    """A distribution function on a sorted grid."""

    x: Floats
    cdf: Floats
    rising: Floats  # as `Cumulative.rising`
    limits: tuple[float, float]  # of `cdf` at the lower end, and of `rising` at the upper

    @property
    def total(self) -> float:
        return float(self.cdf[-1] - self.limits[0] + (self.limits[1] - self.rising[-1]))

    @property
    def below(self) -> Floats:
        return np.maximum.accumulate(self.cdf - self.limits[0]) / self.total

    @property
    def above(self) -> Floats:
        return np.maximum.accumulate(self.limits[1] - self.rising[::-1])[::-1] / self.total

    def noise(self, upper: bool) -> float:
        """The rounding in a tail that is a difference, of ours or inside the formula."""
        mass = self.limits[1] - self.rising if upper else self.cdf - self.limits[0]
        faint = mass[(mass > 0) & (mass < 1e-6 * self.total)]
        stepped = faint.size > 4 and not (faint * 2.0**57 % 1).any()
        return EPSILON / 2 * max(abs(self.limits[upper]), float(stepped)) / self.total

    def faint_cells(self, upper: bool, floor: float) -> Atoms:
        """The masses of the cells below the floor that are more than noise, at their inner ends."""
        x, mass = (self.x[::-1], self.above[::-1]) if upper else (self.x, self.below)
        first = max(int(mass.searchsorted(0.0, "right")), 1)
        stop = max(int(mass.searchsorted(floor)), first)
        cells = np.diff(mass[first - 1 : stop])
        if cells.size:
            cells[cells < _CLEAR * self.noise(upper)] = 0.0
        return Atoms(x[first:stop], cells)

    def side(self, upper: bool, end: float) -> Side:
        """The support ends where the CDF stops, unless it merely runs out of digits there."""
        x, mass = (self.x[::-1], self.above[::-1]) if upper else (self.x, self.below)
        zero = int(mass.searchsorted(0.0, "right")) - 1
        if zero < 0:
            return Side(end, end, floor=float(mass[0]), cause="x leaves the range of float64")
        edge = 0.0 if abs(x[zero]) < 1 / FAR and abs(x[zero + 1]) < 1 / FAR else float(x[zero])
        noise = self.noise(upper)
        if noise:  # toward a true edge, equal ratios of probability take ever shorter steps
            at = x[mass.searchsorted(np.minimum(noise * np.array([1e1, 1e6, 1e11]), 0.5))]
            ends_here = abs(at[0] - at[1]) <= abs(at[1] - at[2]) / 10
            near_end = abs(edge - end) <= abs(at[1] - edge)
            return Side(edge, edge) if ends_here and not near_end else Side(end, end)
        return Side(end if edge and mass[zero + 1] < _UNDERFLOWS else edge, edge)


def scan_cdf(source: Cumulative, least: float) -> CdfScan:
    """Scan, then divide each cell in which a tail above `least` grows steeply, or begins."""
    scan = _first_scan(source)
    for _ in range(MAX_DIVISIONS):
        x, steep = scan.x, np.zeros(len(scan.x) - 1, bool)
        for upper, mass in ((False, scan.below), (True, scan.above[::-1])):
            matters = mass[1:] > max(least, _CLEAR * scan.noise(upper))
            grows = (mass[1:] > _STEEP * mass[:-1]) & (matters | (mass[:-1] == 0))
            steep |= grows[::-1] if upper else grows
        new = x[:-1][steep, None] * (1 - SECTIONS) + x[1:][steep, None] * SECTIONS
        new = np.setdiff1d(new[np.abs(new) >= TINY], x)
        if not new.size:
            break
        cdf = source.cdf(new)
        rising = source.rising(new) if source.sf else cdf
        if not np.isfinite(cdf + rising).all():
            raise not_a_number(float(new[~np.isfinite(cdf + rising)][0]))
        at = x.searchsorted(new)
        scan = replace(
            scan,
            x=np.insert(x, at, new),
            cdf=np.insert(scan.cdf, at, cdf),
            rising=np.insert(scan.rising, at, rising),
        )
    _refuse_falls(scan)
    return scan


def _first_scan(source: Cumulative) -> CdfScan:
    region, anchors = source.region, anchors_of(source.region)
    x = np.union1d(first_grid(region, anchors), anchors)
    cdf = source.cdf(x)
    rising = source.rising(x) if source.sf else cdf
    works = np.isfinite(cdf + rising)
    for at in (0, -1):
        if np.isinf(cdf[at]) and x[at] in (region.low, region.high):
            raise DensityError(
                f"the CDF is infinite at x = {x[at]:g}, so the density is not integrable."
            )
    if np.count_nonzero(works) < 2:
        raise DensityError(
            "the CDF is NaN or infinite at all points tried. Check it, or its domain."
        )
    failed, x, cdf, rising = x[~works], x[works], cdf[works], rising[works]
    kept = before_overflow(source.cdf, x, np.where(x < 0, cdf, -cdf), _SETTLED * np.ptp(cdf))
    x, cdf, rising = x[kept], cdf[kept], rising[kept]

    # A tail that is still falling at the end of float64 goes on to 0, or to 1.
    lowest, highest, top = float(cdf[0]), float(rising[-1]), 0.0 if source.sf else 1.0
    if math.isinf(region.low) and 0 < cdf[0] < cdf[1]:
        lowest = 0.0
    if math.isinf(region.high) and rising[-2] < rising[-1] < top:
        highest = top
    scan = CdfScan(x, cdf, rising, (lowest, highest))
    _refuse_falls(scan)
    if not scan.total > 0:
        raise DensityError(f"the CDF is {cdf[0]:g} everywhere, so the density is zero.")
    _refuse_open_end(scan, region.low, failed, 1)
    _refuse_open_end(scan, region.high, failed, -1)
    return scan


def _refuse_falls(scan: CdfScan) -> None:
    allowed = _SETTLED * np.ptp(scan.cdf)
    for name, values, verb in (("cdf", scan.cdf, "falls"), ("sf", scan.rising, "rises")):
        fallen = np.maximum.accumulate(values) - values > allowed
        if fallen.any():
            raise DensityError(
                f"{name} {verb} near x = {scan.x[fallen.argmax()]:.6g}, so the density is negative "
                "there. Restrict domain to where the formula holds."
            )
    mismatch = np.abs((scan.cdf - scan.cdf[0]) - (scan.rising - scan.rising[0]))
    if mismatch.max() > allowed:
        raise DensityError(
            f"cdf + sf is not constant: it is off near x = {scan.x[mismatch.argmax()]:.6g}."
        )


def _refuse_open_end(scan: CdfScan, end: float, failed: Floats, inward: int) -> None:
    """Refuse a CDF that is still moving where its finite values stop."""
    x, cdf, allowed = scan.x[::inward], scan.cdf[::inward], _SETTLED * scan.total
    moving = abs(cdf[0] - cdf[np.abs(x - x[0] / 1e10).argmin()]) > allowed
    if math.isinf(end) and abs(x[0]) > FAR and moving and not -_SETTLED <= cdf[0] <= 1 + _SETTLED:
        raise DensityError(
            f"the CDF has no limit toward x = {end}, so the density is not integrable. "
            "Give a finite domain."
        )
    lost = failed[(inward * (x[0] - failed) > 0) & (failed != end)]
    if not (lost.size and abs(cdf[0] - cdf[1]) > allowed) or cdf[0] == (inward < 0):
        return
    at = float(lost[np.abs(lost - x[0]).argmin()])
    if 0 <= cdf[0] <= 1:
        raise not_a_number(at)
    raise DensityError(
        f"the CDF has no limit in sight: it is {cdf[0]:.3g} and still moving at x = {x[0]:.6g}, "
        f"and NaN or infinite at x = {at:.6g}. Restrict domain to where the formula holds."
    )


def lost_to_overflow(source: Cumulative, scan: CdfScan, upper: bool, accuracy: Accuracy) -> float:
    """The mass of a last step that is no atom, but a factor's failure. Raises if that is much."""
    x, mass = (scan.x[::-1], scan.above[::-1]) if upper else (scan.x, scan.below)
    last = int(mass.searchsorted(0.0, "right"))
    if not (last and mass[last] > max(accuracy.smallest_tolerance, _CLEAR * scan.noise(upper))):
        return 0.0
    function = source.sf if upper and source.sf else source.cdf
    points = x[last], x[last - 1]
    if abs(x[last]) < 1 / FAR:  # x itself is what underflows
        return 0.0
    if not (function.starts_to_overflow(*points) or function.starts_to_underflow(*points)):
        return 0.0
    # A sharp step, as 1 / (1 + exp(-1e30 * x)) is, overflows too, but has no tail before it.
    if len(np.unique(mass[last : mass.searchsorted(2 * mass[last])])) < _FEWEST_IN_TAIL:
        return 0.0
    if mass[last] > TAIL_SHARE * accuracy.u_resolution:
        raise DensityError(
            f"the CDF leaps to its limit at x = {x[last]:.6g}, just where a factor leaves float64, "
            f"with {mass[last]:.2g} of the mass still to come. Rewrite it with logarithms, such "
            "as np.logaddexp. If the law does end there, say so in domain."
        )
    return float(mass[last])


def not_a_number(x: float) -> DensityError:
    """The error for a CDF that fails where it matters."""
    return DensityError(
        f"the CDF is NaN or infinite at x = {x:.6g}, beside real mass. Restrict domain to where "
        "it is defined."
    )
