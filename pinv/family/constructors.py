"""The functions that make a `Family`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import AccuracyError
from ..law.arguments import counted
from ..options import LINE, Accuracy, Negative, check_accuracy, real
from ..sources.function import as_arguments
from ..sources.pmf import COUNTS
from .choice import check_direct, in_its_place, table_or_none
from .counts.engine import DirectCounts
from .counts.law import DiscreteFamily
from .counts.making import as_pairs, ranged_counts
from .counts.model import CountModel, FunctionCounts, ObjectCounts, gives_counts
from .direct.answers import Answers
from .direct.engine import DirectEngine, ShiftedEngine
from .law import Family
from .models import MAX_PARAMETERS, FunctionModel, Model, ObjectModel
from .names import names_of
from .setup import Members, build_tiles
from .tiles_engine import TileEngine

Ranges = Sequence[tuple[float, float]]


def _check_ranges(ranges: Any, direct: bool | None) -> tuple[tuple[float, float], ...]:
    try:
        pairs = np.array(ranges, object, ndmin=2)  # a bare pair will do
    except ValueError:
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not 0 < len(pairs) <= MAX_PARAMETERS:
        raise ValueError(f"ranges must hold a pair (low, high) for each parameter, not {ranges!r}")
    ends = [[real("each end of ranges", end) for end in pair] for pair in pairs]
    if not all(low < high and (direct or high - low < math.inf) for low, high in ends):
        raise ValueError(
            f"each of ranges must be finite, with low < high, not {ranges!r}. Only with "
            "direct=True may an end be infinite."
        )
    return tuple((low, high) for low, high in ends)


def _direct(model: Model, accuracy: Accuracy, ranges: Ranges | None) -> DirectEngine:
    counts = model.counts if ranges is None else range(len(ranges), len(ranges) + 1)
    if ranges is None:
        ranges = [LINE] * (counts[0] if counts[-1] == MAX_PARAMETERS else counts[-1])
    if isinstance(model, CountModel):
        return DirectCounts(model, accuracy, tuple(ranges), counts)
    known = Answers(model, accuracy), tuple(ranges), counts
    if isinstance(model, ObjectModel) and model.shapes is not None and model.has_no_hints:
        return ShiftedEngine(*known, model.shapes)
    return DirectEngine(*known)


def _build(model: Model, ranges: Any, direct: bool | None, options: dict[str, Any]) -> Family:
    family = _unnamed(model, ranges, direct, options)
    return family._named(names_of(model, len(family.ranges)))


def _unnamed(model: Model, ranges: Any, direct: bool | None, options: dict[str, Any]) -> Family:
    accuracy = check_accuracy(**options)
    direct = check_direct(direct)
    model.check()
    if not (counts := model.counts):
        raise TypeError("the function takes no parameters; pinv.from_pdf builds a single law")
    if ranges is None:
        if direct is False:
            raise ValueError("a table needs ranges: give (low, high) for each parameter")
        kind = DiscreteFamily if isinstance(model, CountModel) else Family
        return kind(_direct(model, accuracy, None))
    ranges, named = as_pairs(ranges) if isinstance(model, CountModel) else (ranges, [])
    checked = _check_ranges(ranges, direct)
    if len(checked) not in counts:
        raise TypeError(f"the family takes {counted(counts)}, but ranges has {len(checked)}")
    if isinstance(model, CountModel):
        return ranged_counts(model, accuracy, checked, named, direct)

    def table(budget: float) -> TileEngine:
        return TileEngine(build_tiles(Members(model, accuracy, budget), np.array(checked)))

    engine = table_or_none(table, direct, "family", AccuracyError)
    return Family(engine or in_its_place(_direct(model, accuracy, checked), table, direct))


def _function_model(name: str, function: Any, args: Any, **hints: Any) -> Model:
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
    kind = FunctionCounts if name.endswith("pmf") else FunctionModel
    return kind(function, name.startswith("log"), as_arguments(args), **hints)


def from_pdf(
    pdf: Callable[..., Any],
    ranges: Ranges | None = None,
    *,
    direct: bool | None = None,
    domain: Any = LINE,
    center: Any = None,
    breakpoints: Any = (),
    args: tuple[Any, ...] = (),
    negative: Negative = "error",
    **options: Any,
) -> Family:
    """Invert a density that has any number of parameters, for all their values at once.

    Args:
        pdf: Called as `pdf(x, *parameters, *args)`. It is quickest if all those may be arrays
            that broadcast.
        ranges: `(low, high)` for each parameter. Both ends belong to it. With none, the family is
            direct: it builds no table, and integrates each member when that is asked for.
        direct: True builds no table. False builds one, or raises. None builds one if that takes
            under about ten seconds' work, and else gives a `PerformanceWarning`.
        domain: As for `pinv.from_pdf`, or a function of the parameters that gives it. So are
            `center` and `breakpoints`.
        **options: The accuracy options. `order` is that of the tables that `Family.at` gives.

    Raises:
        DensityError: Some member is no density. The message names its parameters. A direct family
            raises this when that member is asked for.
        AccuracyError: With `direct=False`, the law jumps with a parameter, or the table would be
            too large.

    Examples:
        >>> import numpy as np, pinv
        >>> decay = pinv.family.from_pdf(lambda x, k: np.exp(-k * x), domain=(0, np.inf))
        >>> decay.isf(np.exp(-8), [2, 4]).round(6)
        array([4., 2.])
    """
    hints = {"domain": domain, "center": center, "breakpoints": breakpoints, "negative": negative}
    return _build(_function_model("pdf", pdf, args, **hints), ranges, direct, options)


def from_logpdf(
    logpdf: Callable[..., Any],
    ranges: Ranges | None = None,
    *,
    direct: bool | None = None,
    domain: Any = LINE,
    center: Any = None,
    breakpoints: Any = (),
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Family:
    """The same for a density that is given by its logarithm."""
    hints = {"domain": domain, "center": center, "breakpoints": breakpoints}
    return _build(_function_model("logpdf", logpdf, args, **hints), ranges, direct, options)


def from_pmf(
    pmf: Callable[..., Any],
    ranges: Sequence[tuple[float, float] | range] | None = None,
    *,
    direct: bool | None = None,
    domain: Any = COUNTS,
    center: Any = None,
    args: tuple[Any, ...] = (),
    negative: Negative = "error",
    **options: Any,
) -> Family:
    """Invert a function on whole numbers that has parameters, for all their values at once.

    The family has `pmf` and `logpmf`, and its draws are int64.

    Args:
        pmf: Called as `pmf(k, *parameters, *args)`. It need not be normalised.
        ranges: As for `from_pdf`, and so is `direct`. A Python `range` names a parameter that is
            a whole number, such as a number of trials.
        domain: As for `pinv.from_pmf`, or a function of the parameters that gives it. So is
            `center`.
        **options: The accuracy options.

    Examples:
        >>> import pinv
        >>> failures = pinv.family.from_pmf(lambda k, q: q**k)
        >>> failures.isf(0.002, [0.1, 0.5])
        array([2., 8.])
    """
    hints = {"domain": domain, "center": center, "negative": negative}
    return _build(_function_model("pmf", pmf, args, **hints), ranges, direct, options)


def from_logpmf(
    logpmf: Callable[..., Any],
    ranges: Sequence[tuple[float, float] | range] | None = None,
    *,
    direct: bool | None = None,
    domain: Any = COUNTS,
    center: Any = None,
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Family:
    """The same for a pmf that is given by its logarithm."""
    hints = {"domain": domain, "center": center}
    return _build(_function_model("logpmf", logpmf, args, **hints), ranges, direct, options)


def from_distribution(
    scipy_family: Any,
    ranges: Ranges | None = None,
    *,
    direct: bool | None = None,
    domain: Any = None,
    center: Any = None,
    breakpoints: Any = (),
    **options: Any,
) -> Family:
    """Invert one of SciPy's families. A discrete one gives what `from_pmf` gives.

    Args:
        scipy_family: Such as `stats.gamma`, whose parameters are its shapes, then `loc` and
            `scale`, which may be left out; or such as `stats.Normal`; or any function from the
            parameters to a distribution object.
        ranges: As for `from_pdf`, and so are the options.
    """
    if not callable(scipy_family):
        raise TypeError(f"scipy_family must be a family such as stats.gamma, not {scipy_family!r}")
    model = ObjectModel(scipy_family, domain=domain, center=center, breakpoints=breakpoints)
    if gives_counts(model, ranges):
        model = ObjectCounts(scipy_family, domain=domain, center=center, breakpoints=breakpoints)
    return _build(model, ranges, direct, options)
