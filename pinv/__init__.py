"""Fast, accurate sampling from any density, by numerical inversion.

Names load on first use, so that `import pinv` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import (
    AccuracyError,
    AccuracyWarning,
    DensityError,
    PerformanceWarning,
    PinvError,
    TableFormatError,
)
from .version import __version__ as __version__

if TYPE_CHECKING:
    from . import compat, dask, family, rqs
    from .constructors import (
        from_cdf,
        from_cdf_points,
        from_distribution,
        from_expression,
        from_file,
        from_histogram,
        from_logpdf,
        from_logpmf,
        from_pdf,
        from_pmf,
        from_points,
        from_ppf,
        from_samples,
        from_weights,
        load,
        max_of,
        min_of,
        mixture,
        product_of,
        sum_of,
    )
    from .diagnostics import Report
    from .discrete import Discrete
    from .distribution import Distribution
    from .family import Family, Joint
    from .hazard import Hazard, from_hazard
    from .proof import Proof, prove
    from .warmup import compile

__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "DensityError",
    "Discrete",
    "Distribution",
    "Family",
    "Hazard",
    "Joint",
    "PerformanceWarning",
    "PinvError",
    "Proof",
    "Report",
    "TableFormatError",
    "compat",
    "compile",
    "dask",
    "family",
    "from_cdf",
    "from_cdf_points",
    "from_distribution",
    "from_expression",
    "from_file",
    "from_hazard",
    "from_histogram",
    "from_logpdf",
    "from_logpmf",
    "from_pdf",
    "from_pmf",
    "from_points",
    "from_ppf",
    "from_samples",
    "from_weights",
    "load",
    "max_of",
    "min_of",
    "mixture",
    "product_of",
    "prove",
    "rqs",
    "sum_of",
]

_HOMES = {
    "Proof": "proof",
    "prove": "proof",
    "Family": "family",
    "Joint": "family",
    "Hazard": "hazard",
    "from_hazard": "hazard",
    "Discrete": "discrete",
    "Distribution": "distribution",
    "Report": "diagnostics",
    "compile": "warmup",
}
_OPTIONAL = ("jax", "numpyro", "torch")  # not in __all__, as importing them needs an extra


def __getattr__(name: str) -> Any:
    if name not in __all__ and name not in _OPTIONAL:
        raise AttributeError(f"module 'pinv' has no attribute {name!r}")
    if name in ("compat", "dask", "family", "rqs", *_OPTIONAL):
        return importlib.import_module(f"{__name__}.{name}")
    home = importlib.import_module(f"{__name__}.{_HOMES.get(name, 'constructors')}")
    globals()[name] = getattr(home, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
