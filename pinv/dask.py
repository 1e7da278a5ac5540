"""Lazy arrays of draws, for work beyond one machine. Needs the extra `pinv-sampling[dask]`."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng, key_from
from robust_uniform.outputs import Output, Size, float_type, shape_of

from .distribution import Distribution
from .extras import require

__all__ = ["sample"]


def sample(
    dist: Distribution,
    size: Size,
    *,
    chunks: Any = "auto",
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
) -> Any:
    """A Dask array of draws. Each chunk has its own stream, the same on any scheduler.

    Args:
        dist: The distribution. It is sent to each worker once.
        size: The shape of the array.
        chunks: As for `dask.array`. Other chunks give other draws.
        rng: None, a seed, or a `Generator`, which advances now.
        dtype: float64 or float32.

    Examples:
        >>> import pinv
        >>> dist = pinv.from_expression("1", domain=(0, 1))
        >>> draws = pinv.dask.sample(dist, 10**6, chunks=10**5, rng=1)
        >>> print(f"{draws.mean().compute():.2f}")
        0.50
    """
    dask, kind = require("dask.array", "dask", "pinv.dask"), float_type(dtype)
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be a pinv.Distribution, not {type(dist).__name__}")
    sizes = dask.array.core.normalize_chunks(chunks, shape_of(size), dtype=kind)
    meta = np.empty((0,) * len(sizes), kind)
    shared, key = dask.delayed(dist, pure=True), tuple(key_from(rng).tolist())
    return dask.array.map_blocks(
        _draw_block, shared, key, kind, chunks=sizes, dtype=kind, meta=meta
    )


def _draw_block(
    dist: Distribution, key: tuple[int, ...], dtype: Any, block_info: Any = None
) -> Output:
    block = block_info[None]
    seed = np.random.SeedSequence(key, spawn_key=block["chunk-location"])
    return dist.sample(block["chunk-shape"], rng=seed, dtype=dtype)
