"""A method's arguments: checked, broadcast, and cut into the flat chunks that an engine takes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robust_uniform.outputs import chunks, part_of

from ..options import LINE
from ..tools.arrays import plain
from ..tools.floats import Floats
from .engine import Engine


def check_count(engine: Engine, parameters: Sequence[Any]) -> None:
    """Refuse too few parameters, or too many."""
    counts = engine.counts
    if len(parameters) in counts:
        return
    if not counts[-1]:
        raise TypeError(f"this law takes no parameters, but was given {len(parameters)}")
    advice = ""
    if engine.whole_parameters and not parameters:
        count = int(engine.ranges[0][1]) + 1
        advice = f". Pass the numbers of the rows last: for all of them, np.arange({count})."
    raise TypeError(f"the family takes {counted(counts)}, not {len(parameters)}{advice}")


def check_flags(shape: tuple[int, ...], last_row: float) -> None:
    """Refuse booleans as the numbers of rows, unless they can only be a choice between two rows."""
    if shape and (last_row != 1 or math.prod(shape) == 2):
        raise TypeError(
            "rows are chosen by their numbers, not by booleans. For the rows of a mask, pass "
            "np.flatnonzero(mask); for rows 0 and 1, convert the booleans to integers."
        )


def by_position(
    defaults: Sequence[tuple[str, float]], parameters: Sequence[Any], named: dict[str, Any]
) -> tuple[Any, ...]:
    """An adapter's parameters, followed by those that were named or have a default."""
    rest = dict(defaults[len(parameters) :])
    if unknown := named.keys() - rest.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    given = {name: value for name, value in named.items() if value is not None}
    return *parameters, *(rest | given).values()


def counted(counts: range) -> str:
    """So many parameters, in words."""
    fewest = f"{counts[0]} to " if counts[1:] else ""
    return f"{fewest}{counts[-1]} parameter{'s' * (counts[-1] > 1)}"


def checked_parameters(engine: Engine, parameters: Sequence[Any]) -> list[Floats]:
    """As arrays of floats. The first value that is out of its range is an error."""
    check_count(engine, parameters)
    arrays = [plain("a parameter", given) for given in parameters]
    if engine.whole_parameters and _holds_flags(parameters[0], arrays[0]):
        check_flags(arrays[0].shape, engine.ranges[0][1])
    for number, values in enumerate(arrays):
        low, high = engine.ranges[number] if number < len(engine.ranges) else LINE
        may_be_broken = engine.is_whole(number) and not _holds_integers(parameters[number])
        is_whole = values == values.round() if may_be_broken else np.True_
        if values.size and not (low <= values.min() and values.max() <= high and is_whole.all()):
            first = int(((low <= values) & (values <= high) & is_whole).argmin())
            kind = "a whole number" if engine.is_whole(number) else "in its range,"
            rule = "a number" if (low, high) == LINE else f"{kind} from {low:g} to {high:g}"
            raise ValueError(
                f"{engine.names[number]} is {float(values.flat[first])!r}"
                f"{at_index(first, values.shape)}, and must be {rule}"
            )
    return arrays


def _holds_flags(given: Any, values: Floats) -> bool:
    """Among pandas' objects too. `values` are the same as floats, which rule most arrays out."""
    if not (values.ndim and values.size and values.flat[0] in (0, 1)):
        return False
    return isinstance(np.asarray(given).flat[0], (bool, np.bool_))


def _holds_integers(given: Any) -> bool:
    return isinstance(given, np.ndarray) and given.dtype.kind in "iu"


def checked_point(engine: Engine, parameters: Sequence[Any]) -> list[float]:
    """The parameters of one member."""
    given = checked_parameters(engine, parameters)
    if any(values.ndim for values in given):
        raise TypeError("this method takes one number for each parameter")
    return [float(values) for values in given]


def at_index(place: int, shape: tuple[int, ...]) -> str:
    """Where in an array of this shape a flat place lies, in words for a message."""
    index = tuple(map(int, np.unravel_index(place, shape)))
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def chunk_of(values: Floats, shape: tuple[int, ...], place: slice) -> Floats:
    """One chunk of an array that is broadcast to `shape` and flattened. It may be a view."""
    if values.shape == shape and values.flags.writeable:  # numba compiles apart for the others
        return values.reshape(-1)[place]
    return part_of(values, shape, place)


def by_chunks(work: Callable[[list[Floats], Floats], None], arrays: Sequence[Floats]) -> Floats:
    """Broadcast the arrays, and let `work` fill each chunk of the result from theirs."""
    out = np.empty(np.broadcast_shapes(*(values.shape for values in arrays)))
    for _, place in chunks(out.size):
        work([chunk_of(values, out.shape, place) for values in arrays], out.reshape(-1)[place])
    return out
