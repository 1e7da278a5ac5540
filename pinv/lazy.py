"""A law's functions on lazy arrays."""

from typing import Any

import numpy as np

from .extras import require


def apply_lazily(dist: Any, method: str, values: Any) -> Any:
    """One of a distribution's functions on a Dask array."""
    dask = require("dask.array", "dask", "a lazy array")
    shared, meta = dask.delayed(dist, pure=True), np.empty((0,) * values.ndim)
    return dask.array.map_blocks(_apply_to_block, values, shared, method, dtype=float, meta=meta)


def _apply_to_block(block: Any, dist: Any, method: str) -> Any:
    return getattr(dist, method)(block)
