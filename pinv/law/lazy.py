"""A law's functions on lazy arrays."""

from typing import Any

import numpy as np

from ..tools.extras import require


def apply_lazily(law: Any, method: str, *values: Any) -> Any:
    """One of a law's functions on arrays that broadcast, of which some are Dask's."""
    dask = require("dask.array", "dask", "a lazy array")
    arrays = dask.array.broadcast_arrays(*values) if len(values) > 1 else values
    shared, meta = dask.delayed(law, pure=True), np.empty((0,) * arrays[0].ndim)
    return dask.array.map_blocks(_apply_to_block, shared, method, *arrays, dtype=float, meta=meta)


def _apply_to_block(law: Any, method: str, *blocks: Any) -> Any:
    return getattr(law, method)(*blocks)
