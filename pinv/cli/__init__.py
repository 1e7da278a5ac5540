"""The `pinv` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import PinvError
from .arguments import parse_arguments
from .messages import with_flags

_INTERRUPTED = 130


def _say(kind: str, message: object) -> None:
    print(f"pinv: {kind}: {with_flags(str(message))}", file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A failure is one line on standard error."""
    arguments = parse_arguments(argv)
    try:
        from . import commands  # only now, so that --help answers at once

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nothing is left to flush
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (PinvError, ValueError, TypeError, MemoryError, ImportError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    return 0
