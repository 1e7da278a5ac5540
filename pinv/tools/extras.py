"""Libraries that only some users need."""

import importlib
import sys
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module` and return its top package, or raise an error that names the extra."""
    package = module.partition(".")[0]
    try:
        importlib.import_module(package)
        importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"{purpose} needs {package}. Install the extra pinv-sampling[{extra}]: in a checkout, "
            f'pip install ".[{extra}]"'
        ) from None
    return sys.modules[package]
