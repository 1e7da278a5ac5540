"""What pinv raises and warns of."""

import os
import sys
import warnings
from types import FrameType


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


class AccuracyError(PinvError, RuntimeError):
    """The accuracy asked for cannot be reached."""


class TableFormatError(PinvError, ValueError):
    """A file is not a whole table that this release can read."""


class AccuracyWarning(UserWarning):
    """A result holds over less than the range asked for. The message says how far."""


def _is_ours(frame: FrameType, package: str) -> bool:
    """NumPy's `errstate` puts a frame of its own around the functions that it decorates."""
    name = frame.f_code.co_filename
    return name.startswith(package) or name.endswith("_ufunc_config.py")


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and _is_ours(frame, package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
