"""A function on whole numbers -> a list of atoms, or atoms and a density that is rounded."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import AccuracyError, DensityError, PinvError, TailNotIntegrable
from ...options import Accuracy
from ...sources.density import Density
from ...sources.pmf import WHOLE, Pmf
from ...sources.points import share_below_zero
from ...table.affine import affine, on_lattice
from ...table.arrays import Atoms, Lattice, Table
from ...table.faint import LOWER_THE_FLOOR, warn_of_faint_mass
from ...table.steps import End, table_of_atoms
from ...tools.floats import Floats
from ..integrate.atoms import among_atoms
from ..interpolate import interpolate
from ..panels import Panels
from .doubts import Doubt, doubt_of_errors, with_doubts
from .ends import check_values, side_of, tail_shape
from .overflow import USE_LOGARITHMS
from .repair import repaired
from .rounding import lost_to_rounding
from .scan import scan
from .smooth import density_between, is_ragged, spikes_in
from .survey import MAX_LISTED, WINDOW, Survey, around, filled, resolved

_DEEPEST = -690.0  # the logarithm of the least share that is listed
_MOST_WINDOWS = 64
_MOST_HUMPS = 16  # more maxima are those of a ragged or a noisy pmf


def table_of_pmf(
    pmf: Pmf, accuracy: Accuracy, panels_of: Callable[[Density, Accuracy], Panels]
) -> Table:
    """`panels_of` integrates the part that is too long to list."""
    survey = scan(pmf, accuracy)
    check_values(survey)
    if (spaced := _on_own_lattice(survey)) is not None:
        survey = scan(spaced, accuracy)
    if repairs := repaired(survey, accuracy):
        survey = scan(repairs[-1].pmf, accuracy)
    survey, is_whole = filled(resolved(survey))
    check_values(survey)
    low, lower_doubts = side_of(survey, -1, accuracy)
    high, upper_doubts = side_of(survey, 1, accuracy)
    if is_whole:
        table = _listed(survey, (low, high), accuracy)
    else:
        table = _with_smooth_part(survey, (low, high), accuracy, panels_of)

    doubts = lower_doubts + upper_doubts
    doubts += [repair.doubt(survey, accuracy) for repair in repairs]
    if survey.pmf.spacing != 1:
        table = affine(table, survey.pmf.spacing, survey.pmf.origin)
        doubts += _beyond_lattice(survey, accuracy)
    _warn_of_faint_peaks(survey, table)
    if pmf.zeroes_negatives and not survey.pmf.is_log:
        table = replace(table, zeroed=share_below_zero(np.nan_to_num(survey.values, posinf=0)))
    table = replace(table, evaluations=pmf.function.evaluations, calls=pmf.function.calls)
    return with_doubts(table, doubts)


def _warn_of_faint_peaks(survey: Survey, table: Table) -> None:
    peaks = survey.peaks
    if not 1 < len(peaks) <= _MOST_HUMPS:
        return
    seen = Atoms(survey.pmf.point(survey.j[peaks]), survey.shares[peaks])
    for side in (0, 1):
        warn_of_faint_mass(table, side, seen, LOWER_THE_FLOOR)


def _on_own_lattice(survey: Survey) -> Pmf | None:
    """The pmf with a wider spacing, if its mass is only on every second number, say."""
    pmf = survey.pmf
    if not survey.has_holes:
        return None
    survey = survey.plus(around(survey.j[[survey.levels.argmax()]]))
    places = survey.j[(survey.levels > -np.inf) & (np.abs(survey.j) < WHOLE)].astype(np.int64)
    spacing = int(np.gcd.reduce(np.diff(places)))
    if spacing < 2:
        return None
    origin = int(places[0]) % spacing
    low, high = (
        float(np.ceil((pmf.low - origin) / spacing)),
        float(np.floor((pmf.high - origin) / spacing)),
    )
    center = float(round((survey.j[survey.levels.argmax()] - origin) / spacing))
    return pmf._replace(low=low, high=high, center=center, origin=origin, spacing=spacing)


def _beyond_lattice(survey: Survey, accuracy: Accuracy) -> list[Doubt]:
    """Where floats skip the lattice, `Pmf.values` does not ask the function."""
    last = survey.pmf.last_exact
    cause = (
        f"the pmf has mass only on numbers {survey.pmf.spacing:g} apart, which float64 cannot "
        f"tell beyond {WHOLE / 2:.2g}, so a power law stands in there"
    )
    errors = {side: (side * survey.j > last).astype(float) for side in (-1, 1)}
    return [doubt_of_errors(survey, side, errors[side], cause, accuracy) for side in errors]


def _listed(survey: Survey, support: tuple[float, float], accuracy: Accuracy) -> Table:
    """Every run of consecutive numbers that holds real mass."""
    runs = np.r_[0, (survey.gaps > 0).cumsum()]
    kept = np.isin(runs, runs[survey.heavy]) & (survey.levels > survey.levels.max() + _DEEPEST)
    weights, log_unit = survey.weights
    low, high = (
        End(edge, tail_shape(survey, direction) * math.isinf(edge))
        for edge, direction in zip(support, (-1, 1), strict=True)
    )
    return table_of_atoms(survey.j[kept], weights[kept], accuracy, (low, high), log_unit)


def _with_smooth_part(
    survey: Survey,
    support: tuple[float, float],
    accuracy: Accuracy,
    panels_of: Callable[[Density, Accuracy], Panels],
) -> Table:
    if survey.has_holes or is_ragged(survey):
        raise _too_ragged(survey, accuracy)
    pmf = survey.pmf
    low, high = support
    peaks = survey.j[survey.peaks[survey.heavy[survey.peaks]]][:_MOST_WINDOWS]
    marks = np.r_[
        low,
        high,
        min(max(0.0, low), high),
        peaks[:1],
        survey.j[1:][survey.edges],
        _sharp(survey, peaks),
        np.unique(spikes_in(survey) // WINDOW) * WINDOW,
    ]
    listed = np.unique(around(marks[np.abs(marks) < WHOLE / 8]))
    listed = listed[(low <= listed) & (listed <= high)]
    survey = survey.plus(listed)
    check_values(survey)
    levels = survey.levels[survey.j.searchsorted(listed)]
    # The smooth part's own tails need only reach as deep as the whole law's.
    log_share = min(
        survey.log_masses[~np.isin(survey.j, listed)].max() - survey.log_masses.max(), 0
    )
    own = replace(
        accuracy, tail_floor=min(accuracy.tail_floor * math.exp(-max(log_share, -700)) / 1e4, 0.1)
    )
    try:
        panels = panels_of(density_between(pmf, listed, low, high, peaks), own)
    except PinvError as error:
        raise _not_summed(error) from error
    log_unit = panels.log_area - math.log(panels.total)
    masses = np.exp(levels - log_unit)
    panels = among_atoms(panels, listed[masses > 0], masses[masses > 0], (low, high))
    table = interpolate(panels, accuracy)
    halves = [
        half
        if half.tail.scale
        else replace(half, tail=half.tail._replace(shape=tail_shape(survey, direction)))
        for half, direction in zip(table.halves, (-1, 1), strict=True)
    ]
    table = replace(table, left=halves[0], right=halves[1])
    return on_lattice(table, Atoms(listed, masses / panels.total), Lattice(0.0, 1.0))


def _too_ragged(survey: Survey, accuracy: Accuracy) -> AccuracyError:
    rounding = lost_to_rounding(survey, 1, accuracy) or lost_to_rounding(survey, -1, accuracy)
    cause = f" The reason is that {rounding[0].cause}." if rounding else ""
    return AccuracyError(
        f"the pmf has mass on more than {MAX_LISTED:,} numbers, and jumps from one to the next, "
        f"so it can be neither listed nor summed as a curve.{cause} A smaller domain can be listed."
    )


def _not_summed(error: PinvError) -> PinvError:
    """What an error of the density that stands in for a pmf means for the pmf."""
    if isinstance(error, TailNotIntegrable):
        toward, end = ("inf", "upper") if error.direction > 0 else ("-inf", "lower")
        return DensityError(
            f"the pmf is not summable: toward k = {toward} it {error.growth('k')}. Give the domain "
            f"a finite {end} end; if the values are only too large for float64, use from_logpmf."
        )
    if isinstance(error, DensityError):
        return type(error)(
            "the pmf is NaN, infinite or out of digits where its mass has not ended. If it "
            f"overflows, {USE_LOGARITHMS}. Otherwise it is not summable, or domain must be smaller."
        )
    return type(error)(f"the pmf is too long to list, so it is summed as a density; but {error}")


def _sharp(survey: Survey, peaks: Floats) -> Floats:
    """Those peaks from which the pmf falls within a window."""
    at, beside = survey.j.searchsorted(peaks), survey.j.searchsorted(peaks + 1000)
    return peaks[np.abs(survey.levels[at] - survey.levels.take(beside, mode="clip")) > 0.01]
