"""What pinv raises and warns of."""

import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_STEEPEST_POWER = 1e3  # that a message names


class PinvError(Exception):
    """Base class of pinv's own errors."""


class DensityError(PinvError, ValueError):
    """The function, formula or data given does not describe a density."""


class NoMassFound(DensityError):
    """No point that was tried has mass. A hint where to look may help."""


class NegativeDensity(DensityError):
    """The function is below zero somewhere."""


class UndefinedDensity(DensityError):
    """The function is NaN where that cannot be passed over."""


class TailNotIntegrable(DensityError):
    """Toward one end, which the sign of `direction` names, the function goes like |x|**power."""

    direction = 1.0
    power = math.inf

    def growth(self, variable: str) -> str:
        """That power, in words."""
        if self.power < _STEEPEST_POWER:
            return f"goes like |{variable}|^{round(self.power, 6) + 0.0:.3g}"
        return "grows faster than any power"


class AccuracyError(PinvError, RuntimeError):
    """The accuracy asked for cannot be reached."""


class TableFormatError(PinvError, ValueError):
    """A file is not a whole table that this release can read."""


class AccuracyWarning(UserWarning):
    """A result holds over less than the range asked for. The message says how far."""


class PerformanceWarning(UserWarning):
    """A result is as accurate as was asked, but comes by a slower way. The message says why."""


_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's accuracy warnings, for a caller that knows what they are about."""
    messages: list[str] = []
    token = _HELD.set(messages)
    try:
        yield messages
    finally:
        _HELD.reset(token)


def _is_ours(frame: FrameType, package: str) -> bool:
    """NumPy's `errstate` and `contextlib` put frames of their own between ours."""
    name = frame.f_code.co_filename
    return name.startswith(package) or name.endswith(("_ufunc_config.py", "contextlib.py"))


def _outermost() -> tuple[FrameType, int]:
    """The frame of the function of ours that the user called, and how far above the caller's."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe(1)
    level = 0
    while frame.f_back is not None and _is_ours(frame.f_back, package):
        frame = frame.f_back
        level += 1
    return frame, level


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    if category is AccuracyWarning and (held := _HELD.get()) is not None:
        held.append(message)
        return
    warnings.warn(message, category, stacklevel=_outermost()[1] + 2)


def unknown_option(name: str, options: Iterable[str]) -> TypeError:
    """The error for a keyword that the function which the user called has passed on in vain."""
    import difflib

    code = _outermost()[0].f_code
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    similar = difflib.get_close_matches(name, {*own, *options} - {name}, n=1)
    advice = f". Did you mean {similar[0]!r}?" if similar else ""
    return TypeError(f"{code.co_name}() got an unexpected keyword argument {name!r}{advice}")
