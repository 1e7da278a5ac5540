"""What pinv raises and warns of."""

import os
import sys
import warnings


class PinvError(Exception):
    """Base class of pinv's own errors."""


class DensityError(PinvError, ValueError):
    """The function, formula or data given does not describe a density."""


class AccuracyError(PinvError, RuntimeError):
    """The accuracy asked for cannot be reached."""


class TableFormatError(PinvError, ValueError):
    """A file is not a whole table that this release can read."""


class AccuracyWarning(UserWarning):
    """A result holds over less than the range asked for. The message says how far."""


def warn(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
