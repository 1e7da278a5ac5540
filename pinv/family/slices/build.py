"""From slices to the table of x, and to the family of y given x."""

import math
from dataclasses import replace

import numpy as np

from ...distribution import Distribution
from ...errors import AccuracyError, PinvError, held_warnings, warn
from ...options import TAIL_SHARE, Accuracy, Domain, Region
from ...setup import build_table
from ...sources.density import Density
from ...sources.function import quietly
from ...table.arrays import Table
from ...tools.floats import EPSILON, beside, ulp
from ...tools.progress import progress
from ..direct.engine import DirectEngine
from ..models import Model
from ..setup import Members, OverBudget, build_tiles
from ..tiles_engine import TileEngine
from .areas import Areas, ScanMadeFiner

_MARGINAL_SHARE = 0.5  # of the tolerance; the rest is for the areas that it is built from
_NEGLIGIBLE = 1e-2  # of the floor: the probability of x that the range of the slices leaves out
_HIGHEST_FLOOR = 0.1
_FEWEST_FLOATS = 2.0**16  # nearer to an end with no slice, a table cannot follow the slices
_FLOATS_OF_SLACK = 16
_TABLE_SHARE = 0.7  # of a family's budget, since the marginal has taken the rest
_SHARE_IF_CUT = 0.15  # if a condition ends the slices: each needs a setup of its own, and a search


class Sliced:
    """`marginal` is the law of x. The conditional's parameter lies in `reach`."""

    def __init__(self, model: Model, domain: Domain, accuracy: Accuracy) -> None:
        self._model = model
        self._accuracy = accuracy
        with quietly(), progress("integrating the slices") as advance:
            self._areas = Areas(model, Region(*domain, None, ()), accuracy, advance)
            self.marginal = Distribution(self._marginal(domain))
            self.reach = self._end(domain[0], 1), self._end(domain[1], -1)

    def _marginal(self, domain: Domain) -> Table:
        areas, accuracy = self._areas, self._accuracy
        density = Density(areas, Region(*domain, None, ()), is_log=True)
        while True:  # the scan's fineness has a limit
            floor = min(max(accuracy.tail_floor, areas.floor), _HIGHEST_FLOOR)
            own = replace(accuracy.tightened(_MARGINAL_SHARE), tail_floor=floor)
            try:
                with held_warnings() as held:
                    table = build_table(density, own)
                break
            except ScanMadeFiner:
                areas.survey()
            except PinvError as error:
                if error is areas.failure:
                    raise
                raise type(error)(f"as a function of x, integrated over y, {error}") from None
        for message in held:
            warn(f"for x, {message}")
        if accuracy.tail_resolution and areas.floor > accuracy.tail_floor:
            warn(
                f"in the tails of x the error bound holds only down to p = {areas.floor:.2g}, not "
                f"to {accuracy.tail_floor:g}, which a higher tail_floor accepts: {areas.cause}"
            )
        left, right = (replace(half, floor=max(half.floor, areas.floor)) for half in table.halves)
        return replace(table, left=left, right=right, accuracy=accuracy)

    def _end(self, edge: float, inward: int) -> float:
        """The domain's end, if the slice there is like the others. Or else a far quantile."""
        accuracy = self._accuracy
        floor = accuracy.tail_floor if accuracy.tail_resolution else accuracy.u_resolution
        quantile = self.marginal.ppf if inward > 0 else self.marginal.isf
        x = float(quantile(_NEGLIGIBLE * floor))
        if math.isinf(edge):
            return x
        inside = float(beside(np.array([edge]), inward)[0])
        is_reached = abs(x - edge) <= math.sqrt(EPSILON) * abs(float(quantile(0.5)) - edge)
        if is_reached and self._areas.is_continuous(edge, x if x != edge else inside):
            return edge
        return inward * max(inward * x, inward * inside)

    def direct(self) -> DirectEngine:
        """The law of y given x, with no table."""
        answers = self._areas.answers
        with quietly():
            answers.fineness = self._areas.sufficient_fineness(*self.reach)
        return DirectEngine(answers, (self.reach,), range(1, 2))

    def tiles(self, budget: float) -> TileEngine:
        """The same as a table, which must give the area of every slice that is known."""
        low, high = self._range_of_table()
        x, (levels, errors) = self._areas.known_x, self._areas.known
        sound = (low <= x) & (x <= high) & (errors == 0)
        x, levels = x[sound], levels[sound]
        if np.isinf(levels).any():
            raise AccuracyError(f"the mass has a gap at x = {x[levels.argmin()]:.6g}.")
        engine = self._table(low, high, budget)
        step = _FLOATS_OF_SLACK * ulp(x)
        below, found, above = (
            engine.log_areas([(x + k * step).clip(low, high)]) for k in (-1, 0, 1)
        )
        slack = np.abs(above - below) + 64 * EPSILON * np.abs(levels)
        misses = np.abs(found - levels) - slack
        if misses.max(initial=0) > self._accuracy.u_resolution:
            raise AccuracyError(
                f"the slices near x = {x[misses.argmax()]:.6g} have a feature that is too narrow "
                "for a table."
            )
        return engine

    def _table(self, low: float, high: float, budget: float) -> TileEngine:
        answers = self._areas.answers
        supports = np.array([pilot.support for pilot in answers.pilots()]).T
        is_cut = bool((supports != self._model.ends(answers.pilot_x[None])).any())
        share = _SHARE_IF_CUT if is_cut else _TABLE_SHARE
        members = Members(self._model, self._accuracy, share * budget)
        try:
            return TileEngine(build_tiles(members, np.array([[low, high]]), loose=True))
        except OverBudget:
            if not is_cut:
                raise
            raise OverBudget(
                "the slices end inside the domain of y, which makes a table slow to build. Give "
                "their limits in domains."
            ) from None

    def _range_of_table(self) -> tuple[float, float]:
        """`reach`, less the last floats before a tip, if they hold next to no mass."""
        ends = []
        tails = self.marginal.cdf, self.marginal.sf
        for inward, x, edge, tail in zip(
            (1, -1), self.reach, self.marginal.support, tails, strict=True
        ):
            short = edge + inward * _FEWEST_FLOATS * math.ulp(edge) if math.isfinite(edge) else x
            is_light = tail(short) < _NEGLIGIBLE * TAIL_SHARE * self._accuracy.u_resolution
            ends.append(short if inward * (short - x) > 0 and is_light else x)
        return ends[0], ends[1]
