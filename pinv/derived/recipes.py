"""From the tables that a user names to the table of the result."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import AccuracyError, warn
from ..options import Accuracy, check_accuracy
from ..sources.function import Function, quietly
from ..table.affine import affine
from ..table.arrays import Table
from ..tools.progress import progress
from . import advice
from .doubt import Doubt
from .extremes import largest
from .lattices import MAX_COPIES, MAX_VALUES, listed, rounded, shared_lattice
from .maps import image_of, inverse_of_quantiles
from .operations import Operation
from .part import Part
from .plan import Plan
from .repeats import Count, repeated, tables_needed
from .source import Source
from .tables import TooCoarse, table_from
from .work import Work

MAX_TIMES = 1_000_000
MAX_NUMBERS = 1 << 16  # that a random count may take
_UNLIKELY = 1e-3  # of the smallest tolerance: a count's tails are cut off there
_SWINGS = 2  # a probability of the result may rise and then fall as the count grows
_ONCE = Count.fixed(1)
_WITHOUT_ISF = "u has no digits left so near 1. Pass isf to go further"

Options = Mapping[str, Any]


@np.errstate(all="ignore")
def combined(
    operation: Operation, tables: Mapping[str, Table], times: int | Table, options: Options
) -> Table:
    """The sum or the product of the named tables, taken `times` times."""
    count, counted = _count(times, check_accuracy(**options))
    is_discrete = all(table.atoms is not None for table in tables.values())
    most = MAX_VALUES if is_discrete else MAX_COPIES
    parts = {name: listed(table, name, most) for name, table in tables.items()}
    return _built(
        f"the {operation.name}",
        lambda plan: repeated(operation, list(parts.values()), count, plan),
        parts | counted,
        options,
        count,
        tables_needed(len(parts), count),
    )


@np.errstate(all="ignore")
def extreme(sign: int, tables: Mapping[str, Table], times: int | Table, options: Options) -> Table:
    """The largest (sign 1) or the smallest (-1), which is the largest mirrored."""
    count, counted = _count(times, check_accuracy(**options))
    name = "the maximum" if sign > 0 else "the minimum"
    if not count.support[0]:
        raise ValueError(
            f"{name} of no terms has no value, so times must not be 0. Truncate the count at 1, "
            "and add that case with mixture."
        )
    tables = {name: table if sign > 0 else affine(table, -1, 0) for name, table in tables.items()}
    lattice = shared_lattice(list(tables.values()))
    parts = {
        name: Part(table.unrounded) if lattice and table.lattice else listed(table, name)
        for name, table in tables.items()
    }

    def finished(table: Table) -> Table:
        table = table if lattice is None else rounded(table, lattice)
        return table if sign > 0 else affine(table, -1, 0)

    return _built(
        name,
        lambda plan: largest(list(parts.values()), count, plan.work),
        parts | counted,
        options,
        count,
        finished=finished,
    )


@np.errstate(all="ignore")
def mapped(table: Table, f: Callable[..., Any], options: Options) -> Table:
    """The law of f(x)."""
    check_accuracy(**options)
    function = Function("f", f)
    part = listed(table, "the law")
    found = _built(
        "the map", lambda plan: image_of(part, function, plan), {"the law": part}, options
    )
    return replace(found, evaluations=function.evaluations, calls=function.calls)


def of_quantiles(ppf: Function, isf: Function | None, options: Options) -> Table:
    """The law with this quantile function."""
    found = _built(
        "from_ppf",
        lambda plan: inverse_of_quantiles(ppf, isf, plan),
        {},
        options,
        upper_cause=_WITHOUT_ISF if isf is None else "",
    )
    functions = [ppf] if isf is None else [ppf, isf]
    return replace(
        found,
        evaluations=sum(function.evaluations for function in functions),
        calls=sum(function.calls for function in functions),
    )


def _built(
    name: str,
    source: Callable[[Plan], Source],
    parts: Mapping[str, Part],
    options: Options,
    count: Count = _ONCE,
    tables: int = 1,
    finished: Callable[[Table], Table] = lambda table: table,
    upper_cause: str = "",
) -> Table:
    """Make the source and its table, and say which of the named parts hold it back."""
    asked = check_accuracy(**options)
    try:
        with quietly(), progress(name) as advance:
            plan = Plan(asked, Work(name, tables, advance), count.mean, int(count.numbers[-1]))
            table, by_rounding = table_from(source(plan), plan)
    except TooCoarse as error:
        raise AccuracyError(advice.refusal(error.doubt, parts, count.mean)) from None
    table = finished(table)
    lower, upper, body = (advice.BY_ROUNDING if is_cause else "" for is_cause in by_rounding)
    causes = lower, upper_cause or upper, body
    if words := advice.shortfall(table, asked, options, parts, count.mean, causes):
        warn(words)
    return table


def _count(times: int | Table, asked: Accuracy) -> tuple[Count, dict[str, Part]]:
    """The count; and as a named part too, if it is random."""
    if isinstance(times, int):
        return Count.fixed(times), {}
    part = listed(times, "times", MAX_TIMES)
    values, masses = part.atoms
    if (values % 1).any() or values[0] < 0:
        wrong = values[(values % 1 != 0) | (values < 0)][0]
        raise ValueError(f"times must take only whole numbers from 0 up, not {wrong:g}")
    below, above = masses.cumsum(), masses[::-1].cumsum()[::-1]
    kept = np.minimum(below, above) > _UNLIKELY * asked.smallest_tolerance
    kept &= (values <= MAX_TIMES) & (kept.cumsum() <= MAX_NUMBERS)
    lost = float(masses[~kept].sum())
    if lost > _UNLIKELY * asked.u_resolution:
        raise AccuracyError(
            f"times has mass above {MAX_TIMES:,}, or on more than {MAX_NUMBERS:,} numbers. "
            "Truncate it first."
        )
    own = part.doubt.on_both_sides()
    doubt = Doubt(_SWINGS * own.largest, _SWINGS * own.relative, own.deep)
    doubt = doubt.plus(Doubt(lost, 0.0, (lost, lost)))
    chances = masses[kept] / masses[kept].sum()
    count = Count(values[kept].astype(np.intp), chances, doubt, times.support, part.shapes[1])
    return count, {"times": part}
