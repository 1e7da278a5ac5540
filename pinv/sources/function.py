"""A user's function, called on whole batches whether it takes arrays or only scalars."""

import math
import numbers
import struct
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from ..floats import Floats

BATCH = 8192  # the most points in one call, for functions that broadcast against their own data
_PROBE = 7  # points in the trial call; no likely length of such data
_DOMAIN_ERRORS = ("math domain error", "expected a ", "negative number cannot be raised")


class _Silence:
    """Warning filters are global, so builds in several threads must share one change to them."""

    def __init__(self) -> None:
        self._lock, self._users, self._change = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._change.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", RuntimeWarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._change.close()


_SILENCE = _Silence()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the overflows and NaNs that scanning a formula far from its mass provokes."""
    with np.errstate(all="ignore"), _SILENCE:
        yield


def _has_no_value(error: Exception) -> bool:
    """Whether `math` raised this where NumPy would have returned NaN or inf."""
    return isinstance(error, ArithmeticError) or (
        type(error) is ValueError and str(error).startswith(_DOMAIN_ERRORS)
    )


class Function:
    """Maps a flat array to a flat array. Where the function fails to compute, the value is NaN."""

    def __init__(self, name: str, function: Callable[..., Any], args: Any = ()) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")
        extra = tuple(args) if isinstance(args, (tuple, list)) else (args,)
        self.name = name
        self.evaluations = self.calls = 0
        self._function = (lambda x: function(x, *extra)) if extra else function
        self._takes_arrays: bool | None = None

    def __call__(self, x: Floats) -> Floats:
        if self._takes_arrays is None:
            self._takes_arrays = self._accepts(x[np.arange(1, _PROBE + 1) * len(x) // (_PROBE + 1)])
        if not self._takes_arrays:
            return self._one_by_one(x)
        if len(x) <= BATCH:
            return self._batch(x)
        return np.concatenate([self._batch(x[i : i + BATCH]) for i in range(0, len(x), BATCH)])

    def mixes_points(self, x: float, value: float) -> bool:
        """Whether a batch gave `value` at x although x alone gives another.

        `np.sum`, `np.max` or `norm` in a scalar formula do that. From then on the function is
        called point by point.
        """
        if not self._takes_arrays:
            return False
        try:
            alone = self._one_by_one(np.array([x]))[0]
            if not 1e-5 * abs(value) < abs(alone - value) < math.inf:
                return False
            self._takes_arrays = self._one_by_one(np.array([x]))[0] != alone  # noise is no mixing
        except Exception:  # it takes nothing but arrays
            return False
        return not self._takes_arrays

    def starts_to_overflow(self, inner: float, outer: float) -> bool:
        """Whether some step of the formula overflows at `outer`, and none does at `inner`."""
        return self._overflows_at(outer) and not self._overflows_at(inner)

    def _overflows_at(self, x: float) -> bool:
        self.evaluations += 1
        self.calls += 1
        try:
            with np.errstate(over="raise"):
                self._function(np.array([x]) if self._takes_arrays else np.float64(x))
        except Exception as error:
            return isinstance(error, (FloatingPointError, OverflowError))
        return False

    def _accepts(self, x: Floats) -> bool:
        self.evaluations += len(x)
        self.calls += 1
        try:
            return np.shape(self._function(x)) == x.shape
        except Exception:  # a real fault is raised again by the scalar calls
            return False

    def _batch(self, x: Floats) -> Floats:
        self.evaluations += len(x)
        self.calls += 1
        try:
            values = self._function(x.copy())
        except (ArithmeticError, ValueError) as error:
            if not _has_no_value(error):
                raise
            return self._one_by_one(x)  # `math` under `np.vectorize`
        if hasattr(values, "mask") and hasattr(values, "filled"):
            values = values.astype(float).filled(np.nan)
        values = np.asarray(values)
        if values.dtype.kind in "OSU":
            values = np.array([self._number(value) for value in values.ravel().tolist()])
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        return np.array(values, float).reshape(x.shape)

    def _one_by_one(self, x: Floats) -> Floats:
        self.evaluations += len(x)
        self.calls += len(x)
        values: list[Any] = []
        rest = map(self._function, x.tolist())
        while len(values) < len(x):
            try:
                values.extend(rest)
                break
            except (ArithmeticError, ValueError) as error:
                if not _has_no_value(error):
                    raise
                values.append(math.inf if isinstance(error, OverflowError) else math.nan)
        with suppress(struct.error, OverflowError):
            if type(values[0]) in (float, int):
                return np.frombuffer(struct.pack(f"{len(x)}d", *values)).copy()  # the fastest way
        return np.array([v if isinstance(v, float) else self._number(v) for v in values])

    def _number(self, value: Any) -> float:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
            return float(value.real) if value.imag == 0 else math.nan
        if isinstance(value, str) or not hasattr(value, "__float__") or np.ndim(value):
            raise TypeError(
                f"the value of {self.name} must be real number, not {type(value).__name__}"
            )
        try:
            return float(value)
        except OverflowError:
            return math.inf
