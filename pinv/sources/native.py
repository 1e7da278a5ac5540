"""Users' functions that are written in PyTorch or JAX, called with that library's float64 arrays.

Neither library is imported here: a function cannot use one that its user has not imported.
"""

import contextlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import warn

# How a function is called. PLAIN takes NumPy's arrays, and may still give a tensor.
PLAIN, TORCH, JAX = "plain", "torch", "jax"

_SIZE_STEP = 8  # JAX compiles each step of a formula for each size, so sizes are powers of this


def is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_jax_array(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("jax"), "Array", ()))


def in_numpy(value: Any) -> Any:
    """A tensor or a JAX array as NumPy's; all else as it is."""
    if is_tensor(value):
        return value.numpy(force=True)
    return np.asarray(value) if is_jax_array(value) else value


def jax_float64() -> Any:
    """A context in which this thread's JAX has float64."""
    jax = sys.modules.get("jax")
    if jax is None:
        return contextlib.nullcontext()
    return (jax.enable_x64 if hasattr(jax, "enable_x64") else jax.experimental.enable_x64)(True)


def as_tensors(values: Sequence[Any]) -> list[Any]:
    return [sys.modules["torch"].from_numpy(np.array(each, float)) for each in values]


def _in_torch(function: Callable[..., Any], own: Sequence[Any], extra: Sequence[Any]) -> Any:
    return function(*as_tensors(own), *extra)


def _in_jax(function: Callable[..., Any], own: Sequence[Any], extra: Sequence[Any]) -> Any:
    shape = np.broadcast_shapes(*map(np.shape, own))
    count = int(np.prod(shape))
    size = 1
    while size < count:
        size *= _SIZE_STEP
    padded = [
        np.resize(np.broadcast_to(each, shape), size) if np.ndim(each) else each for each in own
    ]
    with jax_float64():
        given = [sys.modules["jax"].numpy.asarray(np.asarray(each, float)) for each in padded]
        found = np.asarray(function(*given, *extra))
    return found[:count].reshape(shape) if found.shape == (size,) else found


class Native:
    """Takes and gives NumPy's arrays. The first call that succeeds shows how to call the function.

    The last `extra` arguments are the user's own, and are passed on as they are.
    """

    def __init__(self, function: Callable[..., Any], extra: int) -> None:
        self._function = function
        self._extra = extra
        self._way: str | None = None
        self._refusal = ""  # of float64; kept for a later call, which setup makes with one float
        self.__wrapped__ = getattr(function, "pyfunc", function)  # for its signature

    def __call__(self, *arguments: Any) -> Any:
        if self._way == PLAIN:
            found = self._function(*arguments)
            return found if isinstance(found, (float, np.ndarray)) else in_numpy(found)
        count = len(arguments) - self._extra
        own, extra = arguments[:count], arguments[count:]
        if self._way is None:
            return self._first_call(own, extra)
        call = _in_torch if self._way == TORCH else _in_jax
        return in_numpy(call(self._function, own, extra))

    def _first_call(self, own: Sequence[Any], extra: Sequence[Any]) -> Any:
        try:
            found = self._function(*own, *extra)
        except (TypeError, ValueError, AttributeError, RuntimeError) as error:
            self._way = self._way_after_refusal(own, extra)
            if self._way is None:
                if self._refusal:
                    raise TypeError(self._refusal) from error
                raise
        else:
            self._way = JAX if is_jax_array(found) else PLAIN
            is_narrow = is_tensor(found) and found.element_size() < 8
            if is_narrow and self._takes_tensors(own, extra):
                self._way = TORCH
            elif is_narrow and self._refusal:  # no error, since a coarse table can be built so
                warn(f"{self._refusal} As it is, setup is very slow and has seven digits.")
            if self._way == PLAIN:
                return in_numpy(found)
        return self(*own, *extra)

    def _takes_tensors(self, own: Sequence[Any], extra: Sequence[Any]) -> bool:
        try:
            return is_tensor(_in_torch(self._function, own, extra))
        except Exception:  # it wants NumPy's arrays
            return False

    def _way_after_refusal(self, own: Sequence[Any], extra: Sequence[Any]) -> str | None:
        """For a function that refused NumPy's arrays."""
        if "torch" not in sys.modules:
            return None
        try:
            return TORCH if is_tensor(_in_torch(self._function, own, extra)) else None
        except Exception as other:
            if isinstance(other, RuntimeError) and "Double" in str(other):
                self._refusal = (
                    f"the function works in float32, and refuses float64 ({other}). "
                    "Convert its model or tensors with .double()."
                )
            return None


def in_own_arrays(function: Any, extra: int = 0) -> Any:
    """`Native`, if a library has been imported that the function may be written in."""
    may_be_native = "torch" in sys.modules or "jax" in sys.modules
    is_new = callable(function) and not isinstance(function, Native)
    return Native(function, extra) if may_be_native and is_new else function
