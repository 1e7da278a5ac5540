"""The `size`, `dtype` and `out` arguments that every sampler takes."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .stream import CHUNK

Size: TypeAlias = int | np.integer | Sequence[int] | None
Floats: TypeAlias = NDArray[np.float64]
Output: TypeAlias = NDArray[np.floating]


def shape_of(size: Any) -> tuple[int, ...]:
    """`size` as a shape."""
    try:
        shape = tuple(map(operator.index, size if np.iterable(size) else (size,)))
    except TypeError:
        raise TypeError(f"size must be an integer or a tuple of integers, not {size!r}") from None
    if min(shape, default=0) < 0:
        raise ValueError(f"size must not be negative, but is {size!r}")
    return shape


def float_type(dtype: DTypeLike) -> np.dtype[Any]:
    """`dtype` as float64 or float32."""
    try:
        kind = np.dtype(dtype)
    except TypeError:
        kind = np.dtype(object)
    if kind not in (np.float64, np.float32):
        raise TypeError(f"dtype must be float64 or float32, not {dtype!r}")
    return kind


def prepare(size: Size, dtype: DTypeLike, out: Any, **parameters: Any) -> Output:
    """The array to fill: `out` once checked, or a new one. `parameters` must broadcast to it."""
    if out is None and dtype is np.float64 and type(size) is int and size >= 0 and not parameters:
        return np.empty(size)
    return array_of(float_type(np.float64 if dtype is None else dtype), size, out, parameters)


def array_of(kind: np.dtype[Any], size: Size, out: Any, parameters: dict[str, Any]) -> Any:
    """`prepare`, for a dtype of any kind."""
    if out is not None:
        _check_out(out, size, kind)
    shape = out.shape if out is not None else () if size is None else shape_of(size)
    for name, value in parameters.items():
        shape = _broadcast(shape, name, np.shape(value), fixed=size is not None or out is not None)
    return np.empty(shape, kind) if out is None else out


def _check_out(out: Any, size: Size, kind: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != kind:
        raise TypeError(f"out holds {out.dtype}, but dtype is {kind}")
    if not (out.flags.c_contiguous and out.flags.writeable and out.flags.aligned):
        raise ValueError("out must be writable, aligned and C-contiguous")
    if size is not None and shape_of(size) != out.shape:
        raise ValueError(f"out has shape {out.shape}, but size is {size!r}")


def _broadcast(
    shape: tuple[int, ...], name: str, other: tuple[int, ...], fixed: bool
) -> tuple[int, ...]:
    if not other:
        return shape
    try:
        both = np.broadcast_shapes(shape, other)
    except ValueError:
        both = None
    if both is None or (fixed and both != shape):
        raise ValueError(f"{name} has shape {other}, which does not broadcast to {shape}")
    return both


def flat(array: Output) -> Output:
    """A one-dimensional view of an array from `prepare`."""
    return np.asarray(array).reshape(-1)


def result(array: Output, size: Size, out: Any) -> Any:
    """What a sampler returns: a scalar if nothing asked for an array."""
    if size is None and out is None and array.ndim == 0:
        return float(array) if array.dtype == np.float64 else array[()]
    return array


def chunks(count: int) -> Iterator[tuple[int, slice]]:
    """The number and the place of each chunk in an output of `count` draws."""
    for number in range(-(-count // CHUNK)):
        yield number, slice(number * CHUNK, min((number + 1) * CHUNK, count))


def part_of(parameter: Floats, shape: tuple[int, ...], place: slice) -> Floats:
    """One chunk of a parameter that is broadcast to `shape` and flattened."""
    if parameter.size == 1:
        return np.full(place.stop - place.start, parameter.item())
    if parameter.shape == shape and parameter.flags.c_contiguous:
        return parameter.reshape(-1)[place].copy()
    return np.broadcast_to(parameter, shape).flat[place]


@functools.lru_cache(maxsize=64)
def inner_bounds(low: float, high: float, dtype: Any) -> tuple[float, float]:
    """The lowest and the highest finite value of `dtype` in [low, high]. They cross if none is."""
    kind, largest = np.dtype(dtype).type, float(np.finfo(dtype).max)
    first, last = kind(min(max(low, -largest), largest)), kind(max(min(high, largest), -largest))
    if float(first) < low:
        first = np.nextafter(first, kind(largest)) if low < largest else math.inf
    if float(last) > high:
        last = np.nextafter(last, kind(-largest)) if high > -largest else -math.inf
    return float(first), float(last)
