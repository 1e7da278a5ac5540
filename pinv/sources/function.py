"""A user's function, called on whole batches whether it takes arrays or only scalars."""

import math
import numbers
import struct
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..errors import DensityError, NegativeDensity, NoMassFound, UndefinedDensity
from ..tools.floats import Floats
from .native import in_own_arrays
from .watched import is_round_edge, overflows_between, underflows_between

# A function that broadcasts against its own data needs memory for each point. No machine fills
# much more than 200 MB in _CALL_SECONDS, so the time of one call sets the size of the next.
BATCH, _LEAST_BATCH, _CALL_SECONDS = 8192, 4, 0.03
_IMAGINARY, _IMAGINARY_OF_PEAK = 1e-12, 1e-15  # shares of a value, and of the largest: rounding
_PROBE = 7  # points in the trial call; no likely length of such data
_DOMAIN_ERRORS = ("math domain error", "expected a ", "negative number cannot be raised")
_MOST_VALUES = ContextVar("most_values", default=math.inf)


class TooManyValues(Exception):
    """A function has used up what `limited_to` allows. No stage of setup recovers from this."""


@contextmanager
def limited_to(values: float) -> Iterator[None]:
    """Let no `Function` be evaluated further, once it has given so many values."""
    token = _MOST_VALUES.set(values)
    try:
        yield
    finally:
        _MOST_VALUES.reset(token)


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


def as_arguments(args: Any) -> tuple[Any, ...]:
    """The option `args`, which may be one bare value."""
    return tuple(args) if isinstance(args, (tuple, list)) else (args,)


class Function:
    """Maps a flat array to a flat array. Where the function fails to compute, the value is NaN."""

    # Defaults, which older pickles rely on too.
    masked_value = math.nan
    zeroes_negatives = met_negative = False
    _batch_size, _largest = BATCH, 0.0
    _complex: tuple[float, complex] | None = None  # the largest such value, and its x

    def __init__(self, name: str, function: Callable[..., Any], args: Any = ()) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")
        extra = as_arguments(args)
        function = in_own_arrays(function, len(extra))
        self.name = name
        self.masked_value = {"pdf": 0.0, "logpdf": -math.inf}.get(name, math.nan)
        self.evaluations = self.calls = 0
        self._function = (lambda x: function(x, *extra)) if extra else function
        self._takes_arrays: bool | None = None

    def __call__(self, x: Floats) -> Floats:
        if self.evaluations > _MOST_VALUES.get():
            raise TooManyValues
        if self._takes_arrays is None:
            self._takes_arrays = self._accepts(x[np.arange(1, _PROBE + 1) * len(x) // (_PROBE + 1)])
        values = self._in_batches(x) if self._takes_arrays else self._one_by_one(x)
        if self.zeroes_negatives and (values < 0).any():
            self.met_negative, values = True, np.maximum(values, 0)
        return values

    @property
    def takes_arrays(self) -> bool:
        """As far as its calls have shown."""
        return self._takes_arrays is not False

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Let an error about NaN or a sign say so if the function was complex."""
        try:
            yield
        except (NegativeDensity, UndefinedDensity, NoMassFound):
            if self._complex is None:
                raise
            x, value = self._complex
            raise DensityError(
                f"the value of {self.name} is complex: f({x:.6g}) = {value:.3g}. Take abs(psi)**2 "
                "of an amplitude, or restrict domain to where the function is real."
            ) from None

    def _in_batches(self, x: Floats) -> Floats:
        parts: list[Floats] = []
        done = 0
        while done < len(x) or not parts:
            part, start = x[done : done + self._batch_size], time.perf_counter()
            parts.append(self._batch(part))
            if len(part) == self._batch_size:
                self._pace(len(part), start)
            done += len(part)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _pace(self, count: int, start: float) -> None:
        affordable = count * _CALL_SECONDS / max(time.perf_counter() - start, 1e-9)
        self._batch_size = int(min(max(affordable, _LEAST_BATCH), BATCH))

    def _add_place(self, error: Exception, x: float) -> None:
        error.add_note(
            f"pinv called {self.name} at x = {x!r}. It looks far from the mass too: if the "
            "function is not defined there, give domain."
        )

    def _failing_point(self, x: Floats) -> float:
        """One point of a batch that raised, by halving it."""
        while len(x) > 1:
            try:
                self._function(x[: len(x) // 2].copy())
                x = x[len(x) // 2 :]
            except Exception:
                x = x[: len(x) // 2]
        return float(x[0])

    def _real(self, x: Floats, values: Any) -> Floats:
        """The real parts; NaN where the imaginary part is more than rounding."""
        size, imaginary = np.abs(values.real), np.abs(values.imag)
        self._largest = max(self._largest, size.max(where=size < np.inf, initial=0.0))
        truly = imaginary > np.maximum(_IMAGINARY * size, _IMAGINARY_OF_PEAK * self._largest)
        if truly.any():
            at = np.where(truly & (imaginary < np.inf), imaginary, 0).argmax()
            if self._complex is None or imaginary[at] > abs(self._complex[1].imag):
                self._complex = float(x[at]), complex(values[at])
        return np.where(truly, np.nan, values.real)

    def mixes_points(self, x: float, value: float) -> bool:
        """Whether a batch gave `value` at x although x alone gives another.

        `np.sum`, `np.max` or `norm` in a scalar formula do that. From then on the function is
        called point by point.
        """
        if not self._takes_arrays:
            return False
        try:
            alone = self._one_by_one(np.array([x]))[0]
            alone = max(alone, 0.0) if self.zeroes_negatives else alone
            if not 1e-5 * abs(value) < abs(alone - value) < math.inf:
                return False
            self._takes_arrays = self._one_by_one(np.array([x]))[0] != alone  # noise is no mixing
        except Exception:  # it takes nothing but arrays
            return False
        return not self._takes_arrays

    def starts_to_overflow(self, inner: float, outer: float) -> bool:
        """Whether some step of the formula overflows at `outer`, and none does at `inner`."""
        if self._overflows_at(outer):
            return not self._overflows_at(inner)
        if is_round_edge(inner, outer):
            return False
        return overflows_between(self._counted, *self._singly(inner, outer))

    def starts_to_underflow(self, inner: float, outer: float) -> bool:
        """Whether some step drops to 0 at `outer` from the least floats at `inner`, close by."""
        if is_round_edge(inner, outer):
            return False
        return underflows_between(self._counted, *self._singly(inner, outer))

    def _singly(self, *points: float) -> list[Any]:
        return [[x] if self._takes_arrays else x for x in points]

    def _counted(self, x: Any) -> Any:
        self.evaluations += 1
        self.calls += 1
        return self._function(x)

    def _overflows_at(self, x: float) -> bool:
        try:
            with np.errstate(over="raise"):
                self._counted(np.array([x]) if self._takes_arrays else np.float64(x))
        except Exception as error:
            return isinstance(error, (FloatingPointError, OverflowError))
        return False

    def _accepts(self, x: Floats) -> bool:
        self.evaluations += len(x)
        self.calls += 1
        start = time.perf_counter()
        try:
            shape = np.shape(self._function(x))
        except Exception:  # a real fault is raised again by the scalar calls
            return False
        self._pace(len(x), start)
        return shape == x.shape

    def _batch(self, x: Floats) -> Floats:
        self.evaluations += len(x)
        self.calls += 1
        try:
            values = self._function(x.copy())
        except Exception as error:
            if not _has_no_value(error):
                self._add_place(error, self._failing_point(x))
                raise
            return self._one_by_one(x)  # `math` under `np.vectorize`
        if hasattr(values, "mask") and hasattr(values, "filled"):
            values = (values + 0.0).filled(self.masked_value)
        values = np.asarray(values)
        if values.dtype.kind in "OSU":
            values = np.array([self._number(value) for value in values.ravel().tolist()])
        if values.dtype.kind == "c":
            values = self._real(x, values.reshape(x.shape))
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
            except Exception as error:
                if not _has_no_value(error):
                    self._add_place(error, float(x[len(values)]))
                    raise
                values.append(math.inf if isinstance(error, OverflowError) else math.nan)
        with suppress(struct.error, OverflowError):
            if type(values[0]) in (float, int):
                found = np.frombuffer(struct.pack(f"{len(x)}d", *values)).copy()  # the fastest way
                if not any(type(values[i]) is not float for i in np.isnan(found).nonzero()[0]):
                    return found
        found = np.array([v if isinstance(v, float) else self._number(v) for v in values])
        return self._real(x, found) if found.dtype.kind == "c" else found

    def _number(self, value: Any) -> complex:
        if isinstance(value, np.ndarray) and value.size == 1:
            if np.any(getattr(value, "mask", False)):
                return self.masked_value
            value = value.item()
        if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
            return complex(value)
        if isinstance(value, str) or not hasattr(value, "__float__") or np.ndim(value):
            raise TypeError(
                f"the value of {self.name} must be real number, not {type(value).__name__}"
            )
        try:
            return float(value)
        except OverflowError:
            return math.inf
