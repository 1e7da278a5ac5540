"""A function on whole numbers -> a list of atoms, or atoms and a density that is rounded."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import AccuracyError, PinvError
from ...options import Accuracy
from ...sources.density import Density
from ...sources.pmf import WHOLE, Pmf
from ...sources.points import share_below_zero
from ...table.affine import affine, on_lattice
from ...table.arrays import Atoms, Lattice, Table
from ...table.steps import End, table_of_atoms
from ...tools.floats import Floats
from ..integrate.atoms import among_atoms
from ..interpolate import interpolate, warn_of_short_tails
from ..panels import Panels, Side
from .ends import check_values, side_of, tail_shape
from .repair import repaired
from .smooth import density_between, is_ragged
from .survey import MAX_LISTED, Survey, around, filled, resolved, scan

_DEEPEST = -690.0  # the logarithm of the least share that is listed
_MOST_WINDOWS = 64


def table_of_pmf(
    pmf: Pmf, accuracy: Accuracy, panels_of: Callable[[Density, Accuracy], Panels]
) -> Table:
    """`panels_of` integrates the part that is too long to list."""
    survey = scan(pmf, accuracy)
    check_values(survey)
    if (better := _on_own_lattice(survey) or repaired(survey)) is not None:
        survey = scan(better, accuracy)
    survey, is_whole = filled(resolved(survey))
    check_values(survey)
    sides = side_of(survey, -1, accuracy), side_of(survey, 1, accuracy)
    if is_whole:
        table = _listed(survey, sides, accuracy)
    else:
        table = _with_smooth_part(survey, sides, accuracy, panels_of)
    if survey.pmf.spacing != 1:
        table = affine(table, survey.pmf.spacing, survey.pmf.origin)
    zeroed = (
        share_below_zero(np.nan_to_num(survey.values, posinf=0))
        if pmf.zeroes_negatives and not survey.pmf.is_log
        else 0.0
    )
    return replace(
        table, evaluations=pmf.function.evaluations, calls=pmf.function.calls, zeroed=zeroed
    )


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


def _weights(survey: Survey) -> tuple[Floats, float]:
    """The masses, and the logarithm of their unit."""
    if not survey.pmf.is_log:
        return np.where(survey.levels > -np.inf, survey.values, 0), 0.0
    top = float(survey.levels.max())
    return np.exp(survey.levels - top), top


def _listed(survey: Survey, sides: tuple[Side, Side], accuracy: Accuracy) -> Table:
    """Every run of consecutive numbers that holds real mass."""
    runs = np.r_[0, (survey.gaps > 0).cumsum()]
    kept = np.isin(runs, runs[survey.heavy]) & (survey.levels > survey.levels.max() + _DEEPEST)
    weights, log_unit = _weights(survey)
    low, high = (
        End(side.edge, tail_shape(survey, direction) * math.isinf(side.edge), side.floor)
        for side, direction in zip(sides, (-1, 1), strict=True)
    )
    warn_of_short_tails(sides, accuracy)
    return table_of_atoms(survey.j[kept], weights[kept], accuracy, (low, high), log_unit)


def _with_smooth_part(
    survey: Survey,
    sides: tuple[Side, Side],
    accuracy: Accuracy,
    panels_of: Callable[[Density, Accuracy], Panels],
) -> Table:
    if survey.has_holes or is_ragged(survey):
        raise AccuracyError(
            f"the pmf has mass on more than {MAX_LISTED:,} numbers, and jumps from one to "
            "the next, so it can be neither listed nor summed as a curve. Give a smaller domain."
        )
    pmf, (low, high) = survey.pmf, (side.edge for side in sides)
    peaks = survey.j[survey.peaks[survey.heavy[survey.peaks]]][:_MOST_WINDOWS]
    marks = np.r_[
        low,
        high,
        min(max(0.0, low), high),
        peaks[:1],
        survey.j[1:][survey.edges],
        _sharp(survey, peaks),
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
        words = str(error).replace("integrable", "summable").replace("density", "pmf")
        raise type(error)(
            words.replace("logpdf", "logpmf").replace("x = ", "k = ").replace("|x|", "|k|")
        ) from None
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


def _sharp(survey: Survey, peaks: Floats) -> Floats:
    """Those peaks from which the pmf falls within a window."""
    at, beside = survey.j.searchsorted(peaks), survey.j.searchsorted(peaks + 1000)
    return peaks[np.abs(survey.levels[at] - survey.levels.take(beside, mode="clip")) > 0.01]
